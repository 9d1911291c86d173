"""Reads a scenario's text and input files, and checks single values, remembering where each was written."""
