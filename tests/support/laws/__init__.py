"""Whole scenarios drawn from all features at once, and the laws that every one of them obeys."""
