"""Set packing over a growing list of placements, in HiGHS: as an LP for prices, or in whole numbers."""

from typing import Any

import highspy
import numpy as np

from rtsched.search.bounds.subproblem import Prices
from rtsched.search.mip.highs import new_highs, run
from rtsched.search.model.arrays import Arrays, Floats, Ints, Plan, ranges
from rtsched.search.tasks import Deadline

INFINITY = highspy.kHighsInf


class Master:
    """The master problem: choose at most one placement for each course, at least cost.

    It has a row for each course, each slot and the reward; a column for the reward's shortfall, and then one
    for each placement.
    """

    def __init__(self, arrays: Arrays, **options: Any) -> None:
        self.arrays = arrays
        self.highs = new_highs(**options)
        upper = np.concatenate([np.ones(len(arrays.courses)), arrays.slots["capacity"], [INFINITY]])
        self.reward_row = len(upper) - 1
        nothing = np.zeros(0, np.int32)
        self.highs.addRows(
            len(upper), np.full(len(upper), -INFINITY), upper, 0, nothing, nothing, np.zeros(0)
        )
        self.highs.addCol(0.0, 0.0, INFINITY, 1, np.array([self.reward_row], np.int32), np.ones(1))
        self.batches: list[tuple[Ints, Plan]] = []

    def add(self, plan: Plan, indices: Ints, costs: Floats) -> None:
        """Add the placements that these courses, in ascending order, have in a plan."""
        courses = self.arrays.courses[indices]
        placements = plan.only(self.arrays, indices)
        sessions = self.arrays.sessions_in(plan.without(np.setdiff1d(np.arange(len(plan.starts)), indices)))
        places, slots = self.arrays.with_parents(sessions.slots)
        # Two sessions of a day may take minutes of one slot, and a column names each row once.
        owners = sessions.owners[places].astype(np.int64)
        pairs, pair_of_place = np.unique(owners * len(self.arrays.slots) + slots, return_inverse=True)
        owners, slots = np.divmod(pairs, max(1, len(self.arrays.slots)))
        counts = np.bincount(owners, minlength=len(plan.starts))[indices]
        lengths = counts + 2
        firsts = (np.cumsum(lengths) - lengths).astype(np.int32)
        rows = np.zeros(lengths.sum(), np.int32)
        values = np.zeros(lengths.sum())
        rows[ranges(firsts + 1, counts)] = len(self.arrays.courses) + slots
        values[ranges(firsts + 1, counts)] = np.bincount(pair_of_place, sessions.minutes[places])
        rows[firsts], values[firsts] = indices, 1.0
        rows[firsts + lengths - 1], values[firsts + lengths - 1] = self.reward_row, courses["reward"]
        lower, upper = np.zeros(len(indices)), np.full(len(indices), INFINITY)
        self.highs.addCols(len(indices), costs[indices], lower, upper, len(rows), firsts, rows, values)
        self.batches.append((indices, placements))

    def require(self, reward: int, shortfall_cost: float) -> None:
        """Ask for at least this reward, at this cost for each unit that is missing."""
        self.highs.changeRowBounds(self.reward_row, reward, INFINITY)
        self.highs.changeColCost(0, shortfall_cost)

    def solve(self, deadline: Deadline) -> bool:
        """Whether it was solved to the end."""
        run(self.highs, deadline)
        return bool(self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)

    def duals(self) -> tuple[Prices, Floats]:
        """The prices, and the surplus that each course has among its columns."""
        duals = np.array(self.highs.getSolution().row_dual)
        courses = len(self.arrays.courses)
        return Prices(np.maximum(0.0, -duals[courses:-1]), max(0.0, float(duals[-1]))), -duals[:courses]

    def shares(self) -> Floats:
        """Of the shortfall, then of each placement."""
        return np.array(self.highs.getSolution().col_value)

    def plan(self) -> Plan:
        """The placements that the solution takes whole."""
        plan = Plan.empty(self.arrays)
        taken = self.shares()[1:] > 1 - 1e-4
        first = 0
        for indices, placements in self.batches:
            chosen = taken[first : first + len(indices)]
            sessions = np.repeat(chosen, self.arrays.courses["sessions"][indices])
            plan = plan.patched(
                self.arrays, indices[chosen], Plan(placements.starts[chosen], placements.slots[sessions])
            )
            first += len(indices)
        return plan
