"""Exact LP prices by column generation (Gilmore and Gomory, 1961).

The master problem holds the placements found so far. At its dual prices the Lagrangian subproblem offers each
course's best placement, and those of negative reduced cost join the master, until there are none.
"""

import numpy as np

from rtsched.search.bounds.master import Master
from rtsched.search.bounds.subproblem import Prices, Subproblem
from rtsched.search.model.arrays import NONE, Arrays
from rtsched.search.model.costs import dearest_cost
from rtsched.search.tasks import Deadline

MOST_ROUNDS = 40
MOST_PIVOTS = 12_000
"""For one reward. With many nearly alike machines the method tails off, and is better given up."""
DUAL_SIMPLEX = 1
PRIMAL_SIMPLEX = 4
DEVEX = 1


class ColumnPricer:
    """Prices one component, for one reward after another, keeping its columns between them."""

    def __init__(self, arrays: Arrays) -> None:
        dearest = dearest_cost(arrays)
        self._subproblem = Subproblem(arrays)
        self._master = Master(
            arrays,
            presolve="off",
            simplex_dual_edge_weight_strategy=DEVEX,
            simplex_iteration_limit=MOST_PIVOTS,
        )
        self._top_multiplier = 1e5 + 100 * dearest
        solution = self._subproblem.solve(Prices(np.zeros(len(arrays.slots)), dearest + 1))
        self._master.add(solution.plan, np.flatnonzero(solution.plan.starts != NONE), solution.costs)

    def prices(self, reward: int, deadline: Deadline) -> Prices | None:
        """For this reward or, if it is out of reach, for the most there is. None if it was cut short."""
        self._master.require(reward, self._top_multiplier)
        pivots = 0
        for number in range(MOST_ROUNDS):
            # A new reward leaves the last basis dual feasible, and new columns leave it primal feasible.
            self._master.highs.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX if number else DUAL_SIMPLEX)
            if pivots > MOST_PIVOTS or not self._master.solve(deadline):
                break
            pivots += self._master.highs.getInfo().simplex_iteration_count
            prices, surpluses = self._master.duals()
            solution = self._subproblem.solve(prices)
            gains = (
                prices.multiplier * self._subproblem.arrays.courses["reward"]
                - solution.priced_costs
                - surpluses
            )
            better = np.flatnonzero(
                (gains > 1e-6 + 1e-11 * prices.multiplier) & (solution.plan.starts != NONE)
            )
            if not len(better):
                return prices
            self._master.add(solution.plan, better, solution.costs)
        return None
