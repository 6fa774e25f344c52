"""What each course would choose on its own, if slots had a price and no capacity."""

from typing import NamedTuple

import numpy as np

from rtsched.search.model.arrays import NONE, Arrays, Floats, Ints, Plan
from rtsched.search.model.placement import place_each_alone
from rtsched.search.model.random_generator import new_random_state
from rtsched.search.model.state import new_state


class Prices(NamedTuple):
    slots: Floats
    """Of a minute in each slot."""
    multiplier: float
    """Of a unit of reward."""


class LagrangianCut(NamedTuple):
    """A line that no valid plan's cost lies under. Any prices give one, however they were found."""

    reward: int
    cost: float
    slope: float

    def least_cost(self, reward: Ints | int) -> Floats:
        return self.cost + self.slope * (np.asarray(reward) - self.reward)


class SubproblemSolution(NamedTuple):
    plan: Plan
    """Each course's cheapest placement, if its reward is worth that. Slots may be overloaded."""
    costs: Floats
    """Of those placements, without their slots."""
    priced_costs: Floats
    """The same with their slots; for a course that stays out, the worth of its reward."""
    cut: LagrangianCut


class Subproblem:
    """The Lagrangian relaxation: capacities are priced, and chains are let go."""

    def __init__(self, arrays: Arrays) -> None:
        self.arrays = arrays
        self.state = new_state(arrays, new_random_state(0))

    def solve(self, prices: Prices) -> SubproblemSolution:
        slot_states, rewards = self.state.slot_states, self.arrays.courses["reward"]
        slot_states["price"] = slot_states["overload_price"] = prices.slots
        starts, priced_costs = np.zeros(len(rewards), np.int32), float(prices.multiplier) * rewards
        place_each_alone(self.arrays, self.state, starts, priced_costs)
        chosen = starts != NONE
        cost = priced_costs[chosen].sum() - (prices.slots * slot_states["capacity"]).sum()
        cut = LagrangianCut(int(rewards[chosen].sum()), float(cost), prices.multiplier)
        plan = Plan(starts, self.state.slots.copy())
        return SubproblemSolution(plan, self.state.placed["cost"].copy(), priced_costs, cut)
