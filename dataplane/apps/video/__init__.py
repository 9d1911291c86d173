"""Adaptive video: a player, and the rules by which it chooses bitrates. docs/video.md explains them."""
