"""Draws a report's figures: charts, delay distributions, timelines and maps."""
