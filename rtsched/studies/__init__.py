"""Trade-off fronts, experiments, tuning and simulations, which run many searches; and the generator."""
