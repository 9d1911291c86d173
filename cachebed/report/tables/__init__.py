"""Builds a report's tables, for the terminal, the page and CSV files."""
