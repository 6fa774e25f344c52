"""Pricing a component: how much reward there can be, and dual solutions for the rewards near that."""

import math

import numpy as np

from rtsched.problem.objective import Objective
from rtsched.search.bounds.column_generation import ColumnPricer
from rtsched.search.bounds.duals import ROUNDING, DualSolution
from rtsched.search.bounds.machine_pooling import pool_machines
from rtsched.search.bounds.multipliers import ascend
from rtsched.search.bounds.subproblem import Prices, Subproblem, could_be_assigned, could_start_beyond
from rtsched.search.model.arrays import NONE, Arrays, Plan
from rtsched.search.model.costs import Rates, dearest_cost, score_plan, with_own_rates, with_rates
from rtsched.search.tasks import Deadline

MOST_SIMPLEX_ROWS = 1500
"""Courses and slots. The simplex method's time grows with about the cube of this."""
DUALS = 3
"""So many rewards are priced, from the bound down."""
MULTIPLIER_IN_DEAREST = 10
"""Without exact prices, the multiplier of the reward is this many times the dearest placement."""


def price_component(
    components: tuple[Arrays, ...], component: int, floor: int | None, deadline: Deadline
) -> tuple[int, tuple[DualSolution, ...]]:
    """A bound on a component's reward, and dual solutions: from that bound down, or at a lower `floor`."""
    pricer = Pricer(components[component])
    most, top = pricer.most_reward(deadline.portion(0.8 if floor is None else 0.6))
    if floor is not None and floor < most:
        return most, (pricer.dual(floor, top, deadline),)
    duals = []
    for reward in range(most, max(-1, most - DUALS), -1):
        if (prices := pricer.exact_prices(reward, deadline)) is not None:
            duals.append(pricer.proven(reward, prices))
    return most, tuple(duals) or (pricer.proven(most, top),)


def is_horizon_enough(arrays: Arrays, objective: Objective, plan: Plan, deadline: Deadline) -> bool:
    """Whether no plan with a start after the horizon can beat this one, which is the best within it."""
    may_start_beyond = arrays.courses["beyond_day"] > 0
    if not may_start_beyond.any():
        return True
    if (plan.starts[may_start_beyond] == NONE).any():
        return False
    arrays = with_own_rates(arrays, objective)
    rates = Rates.of(objective, arrays)
    score = score_plan(arrays, plan)
    ceiling = rates.cost(score) - rates.grain / 2 + (0.0 if rates.is_strict else rates.spans[0])
    reward = objective.reward.value(score)
    most, duals = price_component((arrays,), 0, reward, deadline)
    return most == reward and not could_start_beyond(arrays, duals[0].prices, reward, ceiling)


class Pricer:
    """Prices are found on pooled machines, by whichever method suits. Bounds come from the real ones."""

    def __init__(self, arrays: Arrays) -> None:
        self._arrays = arrays
        self._pooled, self._stand_ins = pool_machines(arrays)
        self._is_open = self._pooled.slots["capacity"] > 0
        is_small = len(arrays.courses) + self._is_open.sum() <= MOST_SIMPLEX_ROWS
        self._columns = ColumnPricer(self._pooled) if is_small else None
        self._free = Prices(np.zeros(len(arrays.slots)), MULTIPLIER_IN_DEAREST * dearest_cost(arrays))

    def most_reward(self, deadline: Deadline) -> tuple[int, Prices]:
        """A bound, and prices at which reward comes before cost."""
        total = int(self._arrays.courses["reward"][could_be_assigned(self._arrays)].sum())
        if (exact := self.exact_prices(total, deadline)) is not None:
            return int(min(total, self._bound_at(exact))), _scaled_to(exact, self._free.multiplier)
        top = ascend(self._pooled, self._free, deadline.portion(0.6))
        if Subproblem(self._pooled).solve(top).cut.reward >= total:
            return total, top
        costless = ascend(with_rates(self._pooled, Rates()), top, deadline)
        return int(min(total, self._bound_at(costless))), top

    def dual(self, reward: int, near: Prices, deadline: Deadline) -> DualSolution:
        """A dual solution for this reward. `near` are prices to start from."""
        near = near._replace(slots=near.slots * self._is_open)
        prices = self.exact_prices(reward, deadline) or ascend(self._pooled, near, deadline, reward)
        return self.proven(reward, prices)

    def exact_prices(self, reward: int, deadline: Deadline) -> Prices | None:
        """None from the first time that they take too long. Some time is left for another method."""
        prices = self._columns.prices(reward, deadline.portion(0.8)) if self._columns else None
        if prices is None:
            self._columns = None
        return prices

    def proven(self, reward: int, pooled: Prices) -> DualSolution:
        """Prices of the pooled machines, spread over the real ones, with the cut that they prove there."""
        prices = pooled._replace(slots=pooled.slots[self._stand_ins])
        return DualSolution(reward, prices, Subproblem(self._arrays).solve(prices).cut)

    def _bound_at(self, pooled: Prices) -> float:
        """Without costs every plan costs 0, so none has a reward at which the cut is above 0."""
        if pooled.multiplier <= 0:
            return math.inf
        prices = Prices(pooled.slots[self._stand_ins] / pooled.multiplier, 1.0)
        cut = Subproblem(with_rates(self._arrays, Rates())).solve(prices).cut
        return math.floor(cut.reward - cut.cost + ROUNDING)


def _scaled_to(prices: Prices, most_multiplier: float) -> Prices:
    factor = most_multiplier / max(prices.multiplier, most_multiplier)
    return Prices(prices.slots * factor, prices.multiplier * factor)
