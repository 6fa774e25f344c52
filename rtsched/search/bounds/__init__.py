"""Prices from the LP relaxation, the bounds that they prove, and the decision that a plan is optimal."""
