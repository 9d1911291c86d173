"""Placing chunks by request rate and distance: the problem of `mincost`, and of the bound."""
