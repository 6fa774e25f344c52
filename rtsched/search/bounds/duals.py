"""What pricing learns about a component: bounds, and prices that steer the search."""

from typing import NamedTuple

import numpy as np

from rtsched.search.bounds.subproblem import LagrangianCut, Prices
from rtsched.search.model.arrays import Arrays, Floats, Ints

ROUNDING = 1e-6
"""A bound is relaxed by this much before it is rounded to a whole number, for the error in its sums."""
_SUM_ERROR = 1e-14
"""The relative error of a sum of floats. Large weights make a cut the small difference of huge sums."""


class DualSolution(NamedTuple):
    """Prices that suit plans of one total reward, and the cut that they prove."""

    reward: int
    prices: Prices
    cut: LagrangianCut

    def least_cost(self, arrays: Arrays, reward: Ints | int) -> Floats:
        """A cost under which no valid plan with this reward lies, less the error of the cut's sums."""
        magnitude = self.prices.slots @ arrays.slots["capacity"] + abs(self.cut.cost)
        magnitude += self.prices.multiplier * (self.cut.reward + np.asarray(reward))
        return self.cut.least_cost(reward) - _SUM_ERROR * magnitude


class DualInfo(NamedTuple):
    """A component with its dual solutions: all that an iteration needs to solve it."""

    indices: Ints
    """Of its courses, in the whole problem."""
    arrays: Arrays
    """Of those courses only, at the component's own rates."""
    most_reward: int
    """No plan has more."""
    duals: tuple[DualSolution, ...]
    """The first is for the reward that iterations try to reach."""

    def dual_for(self, reward: int) -> DualSolution:
        """The one that was found for the nearest reward."""
        return min(self.duals, key=lambda dual: abs(dual.reward - reward))

    def least_cost(self, reward: Ints | int) -> Floats:
        """The best of the cuts' bounds on the cost of a plan with this reward."""
        return np.max([dual.least_cost(self.arrays, reward) for dual in self.duals], axis=0, initial=0.0)


def round_up(bound: Floats | float, grain: float = 1.0) -> Floats:
    """The least multiple of `grain` that a lower bound allows."""
    return np.maximum(0.0, np.ceil((bound - ROUNDING - 1e-12 * np.abs(bound)) / grain) * grain)
