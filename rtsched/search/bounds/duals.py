"""What pricing learns about a part: bounds, and advice for the search."""

from typing import NamedTuple

import numpy as np

from rtsched.search.bounds.subproblem import LagrangianCut, Prices
from rtsched.search.model.arrays import Arrays, Floats, Ints

ROUNDING = 1e-6
"""A bound is relaxed by this much before it is rounded to a whole number, for the error in its sums."""


class DualSolution(NamedTuple):
    """Prices that suit plans of one total reward, and what they prove."""

    reward: int
    prices: Prices
    cut: LagrangianCut


class DualInfo(NamedTuple):
    indices: Ints
    arrays: Arrays
    """Of the members only."""
    most_reward: int
    """No plan has more."""
    duals: tuple[DualSolution, ...]
    """The first is the one to aim at."""

    def dual_for(self, reward: int) -> DualSolution:
        return min(self.duals, key=lambda dual: abs(dual.reward - reward))

    def least_cost(self, reward: Ints | int) -> Floats:
        return np.max([dual.cut.least_cost(reward) for dual in self.duals], axis=0, initial=0.0)


def round_up(bound: Floats | float, grain: float = 1.0) -> Floats:
    """The least multiple of `grain` that a lower bound allows."""
    return np.maximum(0.0, np.ceil((bound - ROUNDING - 1e-12 * np.abs(bound)) / grain) * grain)
