"""Randomised greedy construction and simulated annealing. `annealer` has the loop, `moves` the moves."""
