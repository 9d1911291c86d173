"""Watches a running emulation: its processes, counters, flow tables and packets."""
