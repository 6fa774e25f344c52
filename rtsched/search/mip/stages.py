"""Lexicographic optimisation: each criterion is met as well as possible, and then held by a constraint."""

import math
from collections.abc import Callable

from rtsched.problem.objective import Criterion, Objective
from rtsched.search.mip.constraints import Rows
from rtsched.search.mip.time_indexed import formulate
from rtsched.search.model.arrays import Arrays, Floats, Ints, Plan, Records
from rtsched.search.model.costs import Rates, with_rates
from rtsched.search.tasks import Deadline

Solver = Callable[[Rows, Floats, Ints, Deadline], tuple[Ints | None, float]]
"""From rows, costs and a solution to start with, to a better one if any is found, and a lower bound."""

SHARE_OF_TIME = 0.8
"""A goal outranks all later ones, so it may take this much of the time that is left."""


class Stages:
    """Improves a valid plan, one criterion at a time.

    All costs are whole numbers, so a bound within 1 of a solution proves it.
    """

    def __init__(self, arrays: Arrays, plan: Plan, solver: Solver, options: Records | None = None) -> None:
        """`options` limits the placements, and must hold those of the plan."""
        self.arrays = arrays
        self.solver = solver
        self.program = formulate(arrays, options)
        self.rows = self.program.rows
        self.chosen = self.program.columns_of(arrays, plan)
        self.proven = True
        """Whether each stage so far was solved to the end."""

    def solve(self, objective: Objective, deadline: Deadline) -> Plan:
        """The best plan found by the deadline."""
        losses = -self.program.rewards(self.arrays)
        goals = [losses, *map(self._costs, objective.costs)]
        if objective.min_assigned is not None:
            self._least_mean_wait(losses, goals.pop(1), objective.min_assigned, deadline)
        goals = [costs for costs in goals if costs.any()]
        for costs in goals:
            least = self._minimise(costs, deadline if costs is goals[-1] else deadline.portion(SHARE_OF_TIME))
            self.rows = self.rows.capped(costs, least)
        return self.program.plan_of(self.arrays, self.chosen)

    def _least_mean_wait(self, losses: Floats, waits: Floats, floor: int, deadline: Deadline) -> None:
        """Dinkelbach (1967): a plan has a lower mean if its waits' excess over this mean is negative."""
        if self._total(losses) > -floor:
            self._minimise(losses, deadline.portion(SHARE_OF_TIME))
        self.rows = self.rows.capped(losses, max(-floor, self._total(losses)))
        if floor == 0:
            self.chosen[:] = 0
        while True:
            excess = waits * max(1, -self._total(losses)) + losses * self._total(waits)
            if self._minimise(excess, deadline.portion(SHARE_OF_TIME)) == 0:
                self.rows = self.rows.capped(excess, 0)
                return

    def _total(self, costs: Floats) -> float:
        return float(costs @ self.chosen)

    def _costs(self, criterion: Criterion) -> Floats:
        return self.program.costs(with_rates(self.arrays, Rates.only(criterion)))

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
