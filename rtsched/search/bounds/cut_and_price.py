"""A bound above the LP's, by column generation with rounding cuts.

A cut's price makes a session's charge depend on its length in steps, and the Lagrangian subproblem takes that
as it takes a slot's price. So every round gives a valid bound, and the method may stop at any time. The
subproblem is asked between the master's prices and the best so far (Wentges, 1997), which saves most rounds.
"""

from typing import NamedTuple

import numpy as np

from rtsched.search.bounds.duals import DualSolution
from rtsched.search.bounds.master import Master, slot_uses
from rtsched.search.bounds.rounding_cuts import cut_coefficients, cut_limits, violated_cuts
from rtsched.search.bounds.subproblem import Prices, Subproblem, SubproblemSolution
from rtsched.search.model.arrays import NONE, Arrays, Floats, PathRule, Plan
from rtsched.search.model.costs import dearest_cost
from rtsched.search.model.state import load_plan, new_state
from rtsched.search.tasks import Deadline

MOST_ROWS = 6000
"""Courses and slots. A larger component is not tried."""
MOST_ROUNDS = 400
MOST_PIVOTS = 60_000
SMOOTHING = 0.7
"""The share of the best prices so far in those at which the subproblem is solved."""
CHOOSE_SIMPLEX = 0
"""HiGHS's strategy that takes the primal method after new columns, and the dual after new rows."""
_SUM_ERROR = 1e-13
"""The relative error of a sum of the cuts' charges."""


class _CutPrices(NamedTuple):
    """The prices of the slots and of the reward, and those of the master's first so many cuts."""

    prices: Prices
    cuts: Floats

    def towards(self, earlier: "_CutPrices", share: float) -> "_CutPrices":
        """These prices, with this share of earlier ones mixed in."""
        slots = (1 - share) * self.prices.slots + share * earlier.prices.slots
        multiplier = (1 - share) * self.prices.multiplier + share * earlier.prices.multiplier
        cuts = (1 - share) * self.cuts
        cuts[: len(earlier.cuts)] += share * earlier.cuts
        return _CutPrices(Prices(slots, multiplier), cuts)


def bound_with_cuts(arrays: Arrays, plan: Plan, reward: int, near: Prices, deadline: Deadline) -> float:
    """A cost under which no plan with at least this reward lies. It starts from a plan and some prices."""
    if len(arrays.courses) + len(arrays.slots) > MOST_ROWS:
        return 0.0
    return _CutAndPrice(_as_paths(arrays), plan, reward, near).run(deadline)


class _CutAndPrice:
    """The master, the subproblem, and the best bound so far with its prices."""

    def __init__(self, arrays: Arrays, plan: Plan, reward: int, near: Prices) -> None:
        self._arrays = arrays
        self._reward = reward
        self._lengths = np.arange(_longest_session(arrays) + 1)
        self._subproblem = Subproblem(arrays)
        self._master = Master(
            arrays, presolve="off", simplex_strategy=CHOOSE_SIMPLEX, simplex_iteration_limit=MOST_PIVOTS
        )
        self._master.require(reward, len(arrays.courses) * dearest_cost(arrays))
        state = new_state(arrays, self._subproblem.state.random_state)
        load_plan(arrays, state, plan)
        self._master.add(plan, np.flatnonzero(plan.starts != NONE), state.placed["cost"])
        self._bound = -np.inf
        self._best = _CutPrices(near, np.zeros(0))
        solution = self._solve_subproblem(self._best)
        self._master.add(solution.plan, np.flatnonzero(solution.plan.starts != NONE), solution.costs)

    def run(self, deadline: Deadline) -> float:
        """Add columns and cuts until there are none, or the time or the pivots are spent."""
        master = self._master
        pivots = 0
        for _ in range(MOST_ROUNDS):
            if pivots > MOST_PIVOTS or deadline.left() <= 0 or not master.solve(deadline):
                break
            pivots += master.highs.getInfo().simplex_iteration_count
            columns, slots, minutes = master.uses
            cuts = violated_cuts(self._arrays.slots["capacity"], slots, minutes, master.shares()[columns])
            has_new_columns = self._add_columns()
            if len(cuts):
                master.add_cuts(cuts)
            elif not has_new_columns:
                break
        return max(0.0, self._bound)

    def _add_columns(self) -> bool:
        """Add placements of negative reduced cost. False if there are none at the master's own prices."""
        prices, surpluses = self._master.duals()
        own = _CutPrices(prices, self._master.cut_prices())
        length_charges = self._length_charges(own)
        rewards = self._arrays.courses["reward"]
        for smoothing in (SMOOTHING, 0.0):
            solution = self._solve_subproblem(own.towards(self._best, smoothing))
            chosen = np.flatnonzero(solution.plan.starts != NONE)
            owners, slots, minutes = slot_uses(self._arrays, solution.plan, chosen)
            charges = prices.slots[slots] * minutes + length_charges[slots, minutes]
            priced_costs = solution.costs + np.bincount(owners, charges, len(rewards))
            gains = prices.multiplier * rewards - priced_costs - surpluses
            better = chosen[gains[chosen] > 1e-6 + 1e-11 * prices.multiplier]
            if len(better):
                self._master.add(solution.plan, better, solution.costs)
                return True
        return False

    def _solve_subproblem(self, at: _CutPrices) -> SubproblemSolution:
        """Give each course its cheapest placement at these prices, and keep them if their bound is best."""
        subproblem = self._subproblem
        subproblem.state = subproblem.state._replace(length_charges=self._length_charges(at))
        solution = subproblem.solve(at.prices)
        dual = DualSolution(self._reward, at.prices, solution.cut)
        value_of_cuts = at.cuts @ cut_limits(self._master.cuts[: len(at.cuts)])
        bound = float(dual.least_cost(self._arrays, self._reward) - value_of_cuts * (1 + _SUM_ERROR))
        if bound > self._bound:
            self._bound = bound
            self._best = at
        return solution

    def _length_charges(self, at: _CutPrices) -> Floats:
        """By slot and minutes, what a session pays for the cuts."""
        priced = np.flatnonzero(at.cuts)
        cuts = self._master.cuts[priced]
        charges = np.zeros((len(self._arrays.slots), len(self._lengths)))
        np.add.at(
            charges, cuts["slot"], at.cuts[priced, None] * cut_coefficients(cuts[:, None], self._lengths)
        )
        return charges


def _as_paths(arrays: Arrays) -> Arrays:
    """The same problem with every course placed as a path, since the scan knows no charge by length."""
    courses = arrays.courses.copy()
    is_scanned = courses["path_rules"] == 0
    span = int(arrays.starts["span"].max(initial=1))
    courses["path_rules"][is_scanned] = PathRule.LENGTHS
    courses["interruptions"][is_scanned] = np.minimum(courses["interruptions"][is_scanned], span - 1)
    courses["path_size"][is_scanned] = (span + 1) * (courses["interruptions"][is_scanned] + 1)
    return arrays._replace(courses=courses).frozen()


def _longest_session(arrays: Arrays) -> int:
    """No session takes more minutes."""
    tables = arrays.courses, arrays.uses
    longest = max(table[name].max(initial=0) for table in tables for name in ("minutes", "first_minutes"))
    return int(longest + arrays.starts["extra_minutes"].max(initial=0))
