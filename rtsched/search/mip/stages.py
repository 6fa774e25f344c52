"""An objective as a series of integer programs: each goal is met as well as possible, and then held."""

import math
from collections.abc import Callable

from rtsched.problem.objective import Objective
from rtsched.search.mip.constraints import Rows
from rtsched.search.mip.time_indexed import formulate
from rtsched.search.model.arrays import Arrays, Floats, Ints, Plan
from rtsched.search.model.components import independent_components, placeable
from rtsched.search.model.costs import Rates, with_rates
from rtsched.search.tasks import Deadline

Solver = Callable[[Rows, Floats, Ints, Deadline], tuple[Ints | None, float]]
"""From rows, costs and a solution to start with, to the best solution found and a lower bound."""

SHARE_OF_TIME = 0.8
"""A goal outranks all later ones, so it may take this much of the time that is left."""


def separable_components(arrays: Arrays, objective: Objective) -> list[Ints]:
    """Sets of courses to solve apart, the smallest first. A floor on the count ties them all together."""
    if objective.min_assigned is not None:
        return [placeable(arrays)]
    return sorted(independent_components(arrays), key=lambda indices: len(arrays.sessions_of(indices)))


class Stages:
    """Improves a valid plan. All costs are whole numbers, so a bound within 1 of a solution proves it."""

    def __init__(self, arrays: Arrays, plan: Plan, solver: Solver) -> None:
        self.arrays, self.solver, self.program = arrays, solver, formulate(arrays)
        self.rows, self.chosen = self.program.rows, self.program.columns_of(arrays, plan)
        self.proven = True

    def solve(self, objective: Objective, deadline: Deadline) -> Plan:
        losses = -self.program.rewards(self.arrays)
        if objective.min_assigned is not None:
            self._least_mean_wait(losses, objective.min_assigned, deadline)
            goals = [losses]
        elif objective.name == "count":
            goals = [losses, self._costs(Rates(total_wait=1))]
        else:
            wait = Rates(weighted_wait=1, overtime_sessions=objective.overtime_cost)
            goals = [losses, *map(self._costs, (Rates(weighted_late=1), wait, Rates(broken_preferences=1)))]
        goals = [costs for costs in goals if costs.any()]
        for costs in goals:
            least = self._minimise(costs, deadline if costs is goals[-1] else deadline.portion(SHARE_OF_TIME))
            self.rows = self.rows.capped(costs, least)
        return self.program.plan_of(self.arrays, self.chosen)

    def _least_mean_wait(self, losses: Floats, floor: int, deadline: Deadline) -> None:
        """Dinkelbach's method: a plan has a lower mean if its waits' excess over this mean is negative."""
        if self._total(losses) > -floor:
            self._minimise(losses, deadline.portion(SHARE_OF_TIME))
        self.rows = self.rows.capped(losses, max(-floor, self._total(losses)))
        if floor == 0:
            self.chosen[:] = False
        waits = self._costs(Rates(total_wait=1))
        while True:
            excess = waits * max(1, -self._total(losses)) + losses * self._total(waits)
            if self._minimise(excess, deadline.portion(SHARE_OF_TIME)) == 0:
                self.rows = self.rows.capped(excess, 0)
                return

    def _total(self, costs: Floats) -> float:
        return float(costs @ self.chosen)

    def _costs(self, rates: Rates) -> Floats:
        return self.program.costs(with_rates(self.arrays, rates))

    def _minimise(self, costs: Floats, deadline: Deadline) -> float:
        if deadline.left() < 0.001:
            self.proven = False
            return self._total(costs)
        found, bound = self.solver(self.rows, costs, self.chosen, deadline)
        if found is not None and costs @ found < self._total(costs):
            self.chosen = found
        least = self._total(costs)
        self.proven &= least - 0.999 < bound < math.inf
        return least
