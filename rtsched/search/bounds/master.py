"""Set packing over a growing list of placements, in HiGHS: as an LP for prices, or in whole numbers."""

from typing import Any

import highspy
import numpy as np

from rtsched.search.bounds.rounding_cuts import ROUNDING_CUT, cut_coefficients, cut_limits
from rtsched.search.bounds.subproblem import Prices
from rtsched.search.mip.highs import new_highs, run
from rtsched.search.model.arrays import Arrays, Floats, Ints, Plan, Records, ranges
from rtsched.search.tasks import Deadline

INFINITY = highspy.kHighsInf


class Master:
    """The master problem: choose at most one placement for each course, at least cost.

    It has a row for each course, each slot and the reward, and then one for each rounding cut; a column for
    the reward's shortfall, and then one for each placement.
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
        self.uses = np.zeros((3, 0), np.int64)
        """The column, the slot and the minutes of each session, once for every slot that it takes from."""
        self.cuts = np.zeros(0, ROUNDING_CUT)

    def add(self, plan: Plan, indices: Ints, costs: Floats) -> None:
        """Add the placements that these courses, in ascending order, have in a plan."""
        owners, slots, minutes = slot_uses(self.arrays, plan, indices)
        columns = np.searchsorted(indices, owners)
        each = np.arange(len(indices))
        uses, cuts, coefficients = self._cut_terms(self.cuts, slots, minutes)
        matrix = _compressed(
            len(indices),
            (each, indices, np.ones(len(indices))),
            (columns, len(self.arrays.courses) + slots, minutes),
            (each, np.full(len(indices), self.reward_row), self.arrays.courses["reward"][indices]),
            (columns[uses], self.reward_row + 1 + cuts, coefficients),
        )
        added = np.stack([self.highs.getNumCol() + columns, slots, minutes])
        self.uses = np.concatenate([self.uses, added], axis=1)
        lower = np.zeros(len(indices))
        self.highs.addCols(len(indices), costs[indices], lower, lower + INFINITY, *matrix)
        self.batches.append((indices, plan.only(self.arrays, indices)))

    def add_cuts(self, cuts: Records) -> None:
        """Add a row for each of these ROUNDING_CUT records."""
        columns, slots, minutes = self.uses
        uses, rows, coefficients = self._cut_terms(cuts, slots, minutes)
        matrix = _compressed(len(cuts), (rows, columns[uses], coefficients))
        self.highs.addRows(len(cuts), np.full(len(cuts), -INFINITY), cut_limits(cuts), *matrix)
        self.cuts = np.concatenate([self.cuts, cuts])

    @staticmethod
    def _cut_terms(cuts: Records, slots: Ints, minutes: Ints) -> tuple[Ints, Ints, Floats]:
        """Each of these uses beside each cut on its slot: their places, and the coefficient."""
        order = np.argsort(cuts["slot"], kind="stable")
        firsts = np.searchsorted(cuts["slot"][order], slots)
        counts = np.searchsorted(cuts["slot"][order], slots, side="right") - firsts
        uses = np.repeat(np.arange(len(slots)), counts)
        places = order[ranges(firsts, counts)]
        return uses, places, cut_coefficients(cuts[places], minutes[uses])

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
        slots = np.maximum(0.0, -duals[courses : self.reward_row])
        return Prices(slots, max(0.0, float(duals[self.reward_row]))), -duals[:courses]

    def cut_prices(self) -> Floats:
        """The price of a unit of each cut."""
        return np.maximum(0.0, -np.array(self.highs.getSolution().row_dual)[self.reward_row + 1 :])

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


def slot_uses(arrays: Arrays, plan: Plan, indices: Ints) -> tuple[Ints, Ints, Ints]:
    """The course, the slot and the minutes of these courses' sessions, once for every slot that each uses."""
    sessions = arrays.sessions_in(plan.without(np.setdiff1d(np.arange(len(plan.starts)), indices)))
    places, slots = arrays.with_parents(sessions.slots)
    return sessions.owners[places], slots, sessions.minutes[places]


def _compressed(count: int, *blocks: tuple[Ints, Ints, Ints | Floats]) -> tuple[int, Ints, Ints, Floats]:
    """Terms (line, place, value) as `count` sparse lines for HiGHS. Those in one place are added up."""
    lines, places, values = map(np.concatenate, zip(*blocks, strict=True))
    width = int(places.max(initial=0)) + 1
    keys, key_of_term = np.unique(lines.astype(np.int64) * width + places, return_inverse=True)
    firsts = np.searchsorted(keys, np.arange(count) * width)
    sums = np.bincount(key_of_term, values).astype(float)
    return len(keys), firsts.astype(np.int32), (keys % width).astype(np.int32), sums
