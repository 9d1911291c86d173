"""One module for each section of a scenario, or for a group of its keys."""
