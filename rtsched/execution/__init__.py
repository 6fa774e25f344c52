"""Running tasks on workers: the pools, the loop that keeps them busy, and the driver of a search."""
