"""Readers of general graph formats: GraphML, GML, DOT and node-link JSON."""
