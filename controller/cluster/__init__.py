"""Several controllers: who lives, whose switch is whose, and how they plan together."""
