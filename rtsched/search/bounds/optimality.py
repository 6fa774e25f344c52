"""How good any schedule can be, from the bounds of the parts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtsched.problem.objective import Objective, Score
from rtsched.search.bounds.duals import round_up
from rtsched.search.bounds.subproblem import Prices, Subproblem
from rtsched.search.elite_pool import ElitePool
from rtsched.search.model.costs import LATE_RATE, Rates, dearest_cost, with_rates
from rtsched.search.model.placement import fits_alone


@dataclass(frozen=True)
class Bounds:
    """Each holds for the schedules that are at least as good as ours in all that the objective puts first."""

    assigned: int | None = None
    total_wait: int | None = None
    weight: int | None = None
    weighted_late: int | None = None
    weighted_wait: int | None = None
    optimal: bool = False


def bounds_for(pools: Sequence[ElitePool], objective: Objective, score: Score) -> Bounds:
    most = sum(pool.most_reward for pool in pools)
    is_closed = all(pool.is_closed() for pool in pools)
    if objective.name == "count":
        curves = [pool.least_cost(_rewards(pool)) for pool in pools]
        return Bounds(most, round(_least_sum(curves, most - score.assigned)), optimal=is_closed)
    assigned = sum(int(fits_alone(pool.dual_info.arrays).sum()) for pool in pools)
    late, wait = _weighted_bounds(pools, objective, score, most - score.weight)
    # The least cost is the best plan only if no plan has less lateness.
    return Bounds(assigned, None, most, late, wait, is_closed and late == score.weighted_late)


def _weighted_bounds(
    pools: Sequence[ElitePool], objective: Objective, score: Score, shortfall: int
) -> tuple[int, int]:
    """On the weighted days late, and on the weighted wait with no more of those and of overtime."""

    def least(rates: Rates, unit: float) -> float:
        return _least_sum([round_up(_curve(pool, rates) / unit) for pool in pools], shortfall)

    cost = _least_sum([pool.least_cost(_rewards(pool)) for pool in pools], shortfall)
    others = LATE_RATE * score.weighted_late + objective.overtime_cost * score.overtime_sessions
    preferences = any(pool.rates.broken_preferences for pool in pools)  # Under a day in all.
    wait = max(least(Rates(weighted_wait=1.0), 1.0), float(round_up(cost - others - preferences)))
    return round(least(Rates(weighted_late=LATE_RATE), LATE_RATE)), round(wait)


def bounds_met_by(objective: Objective, score: Score) -> Bounds:
    """For a score that is known to be optimal."""
    if objective.name == "weighted":
        return Bounds(None, None, score.weight, score.weighted_late, score.weighted_wait, optimal=True)
    is_most = objective.min_assigned is None or score.assigned < objective.min_assigned
    return Bounds(score.assigned if is_most else None, score.total_wait, optimal=True)


def _rewards(pool: ElitePool) -> np.ndarray:
    return np.arange(pool.most_reward + 1)


def _curve(pool: ElitePool, rates: Rates) -> np.ndarray:
    """The least cost at other rates, for each reward."""
    arrays = with_rates(pool.dual_info.arrays, rates)
    free = Prices(np.zeros(len(arrays.slots)), dearest_cost(arrays))
    cuts = [Subproblem(arrays).solve(prices).cut for prices in (free, pool.dual_info.duals[0].prices)]
    return np.max([cut.least_cost(_rewards(pool)) for cut in cuts], axis=0)


def _least_sum(curves: Sequence[np.ndarray], shortfall: int) -> float:
    """Of rising curves, if they may step back from their ends `shortfall` times in all."""
    savings = np.sort(np.concatenate([np.zeros(0), *map(np.diff, curves)]))[::-1]
    return max(0.0, float(sum(curve[-1] for curve in curves) - savings[:shortfall].sum()))
