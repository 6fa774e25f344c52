"""The Lagrangian subproblem: what each course would choose alone, if slots had a price and no capacity.

With a price `p[s] >= 0` for a minute of each slot and a multiplier `m >= 0` for a unit of reward, every valid
plan with reward `R` costs at least

    sum over courses of min(0, cheapest priced placement - m * reward) - sum(p * capacity) + m * R

That holds for any prices, however they were found (Fisher, 1981). Where the horizon was only
chosen for the search, a start just after it, at no charge, counts as one more placement.
"""

from typing import NamedTuple

import numpy as np

from rtsched.search.model.arrays import NONE, Arrays, Floats, Ints, Plan
from rtsched.search.model.placement import fits_alone, place_each_alone
from rtsched.search.model.random_generator import new_random_state
from rtsched.search.model.state import new_state


class Prices(NamedTuple):
    """The Lagrangian multipliers, in the kernels' cost."""

    slots: Floats
    """Of a minute in each slot."""
    multiplier: float
    """Of a unit of reward."""


class LagrangianCut(NamedTuple):
    """A line over the reward that no valid plan's cost lies under. It has `cost` at `reward`."""

    reward: int
    cost: float
    slope: float

    def least_cost(self, reward: Ints | int) -> Floats:
        return self.cost + self.slope * (np.asarray(reward) - self.reward)


class SubproblemSolution(NamedTuple):
    """Each course's choice at some prices. The arrays are by course."""

    plan: Plan
    """Each course's cheapest placement, if its reward pays for that. Slots may be overloaded."""
    costs: Floats
    """Of those placements, without their slots."""
    priced_costs: Floats
    """The same with their slots; for a course that stays out, what its reward would bring."""
    cut: LagrangianCut


class Subproblem:
    """Solves the relaxation in which capacities are priced, and chains are let go."""

    def __init__(self, arrays: Arrays) -> None:
        self.arrays = arrays
        self.state = new_state(arrays, new_random_state(0))

    def solve(self, prices: Prices) -> SubproblemSolution:
        """Give each course its cheapest placement at these prices."""
        slot_states = self.state.slot_states
        rewards = self.arrays.courses["reward"]
        slot_states["price"] = slot_states["overload_price"] = prices.slots
        starts = np.zeros(len(rewards), np.int32)
        priced_costs = float(prices.multiplier) * rewards
        place_each_alone(self.arrays, self.state, starts, priced_costs)
        beyond_costs = self.arrays.courses["beyond_cost"]
        chosen = (starts != NONE) | (beyond_costs < priced_costs)
        cost = (
            np.minimum(priced_costs, beyond_costs)[chosen].sum()
            - (prices.slots * slot_states["capacity"]).sum()
        )
        cut = LagrangianCut(int(rewards[chosen].sum()), float(cost), prices.multiplier)
        plan = Plan(starts, self.state.slots.copy())
        return SubproblemSolution(plan, self.state.placed["cost"].copy(), priced_costs, cut)


def could_be_assigned(arrays: Arrays) -> Ints:
    """Whether each course has a placement on empty machines, within the horizon or after it."""
    return fits_alone(arrays) | (arrays.courses["beyond_day"] > 0)


def could_start_beyond(arrays: Arrays, prices: Prices, reward: int, ceiling: float) -> bool:
    """Whether a plan with this reward, and a cost under the ceiling, may have a start after the horizon."""
    beyond_costs = arrays.courses["beyond_cost"]
    solution = Subproblem(arrays).solve(prices)
    reduced_costs = np.maximum(0.0, beyond_costs - solution.priced_costs)
    return bool((solution.cut.least_cost(reward) + reduced_costs < ceiling).any())
