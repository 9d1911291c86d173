"""Reads and selects the stored runs, and works out the numbers that figures and tables show."""
