"""Kept for `build`, which drivers of every version ask a node for under this name."""
