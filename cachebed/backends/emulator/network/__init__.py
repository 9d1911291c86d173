"""Builds the emulated network: its nodes, switches and wires, and the controller's process."""
