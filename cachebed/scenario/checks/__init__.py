"""Checks that span several sections: combinations that are refused, and those that get a warning."""
