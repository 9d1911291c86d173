"""Readers of plain tables: edge lists, adjacency lists and adjacency matrices."""
