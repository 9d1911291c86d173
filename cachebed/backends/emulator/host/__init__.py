"""The machine that emulates: what it needs, how much it can carry, and how far a run must slow down."""
