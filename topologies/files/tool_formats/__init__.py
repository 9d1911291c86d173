"""Readers of the formats that belong to one simulator, emulator, generator or data set."""
