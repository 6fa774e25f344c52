"""The integer program on HiGHS, with as few columns whole as will settle it."""

import math
from typing import Any, NamedTuple

import highspy
import numpy as np

from rtsched.problem.errors import RunError
from rtsched.search.mip.constraints import Rows, Tier
from rtsched.search.mip.formulation import Formulation
from rtsched.search.mip.highs import BRANCHING_ONLY, StillSolvingError, Work, has_solution, new_highs, run
from rtsched.search.model.arrays import Arrays, Floats, Ints, Plan
from rtsched.search.tasks import Deadline

RELAXED_SHARE = 0.85
"""Of the time, for the program with only its overheads whole. The rest is for making a plan of that."""
MOST_RELAXED = 3000
"""With more columns a proof is unlikely, and HiGHS rounds its way to better plans if all are whole."""
FOR_OVERHEADS = BRANCHING_ONLY | {
    "mip_pscost_minreliable": 1,
    "mip_allow_cut_separation_at_nodes": False,
    "presolve": "off",
}
"""With so few whole columns, nodes are cheaper than avoiding them. Presolve would remove the days' totals."""
_WHOLE = 1e-6
"""A value this near to a whole number is one."""


class MipResult(NamedTuple):
    """The best plan found, if any, and a cost under which there is none."""

    plan: Plan | None
    bound: float


def find_cheaper(
    arrays: Arrays,
    program: Formulation,
    reward: int,
    cost: float,
    grain: float,
    deadline: Deadline,
    work: Work,
) -> MipResult:
    """Look for a plan with at least this reward, and under this cost. All costs are multiples of `grain`."""
    rewards = program.rewards(arrays)
    if reward > rewards @ program.rows.most:
        return MipResult(None, cost)
    rows = program.rows.capped(-rewards, -reward)
    found, bound = minimise(rows, program.costs(arrays) / grain, None, deadline, work, cost / grain)
    return MipResult(None if found is None else program.plan_of(arrays, found), min(cost, bound * grain))


def minimise(
    rows: Rows,
    costs: Floats,
    start: Ints | None,
    deadline: Deadline,
    work: Work | None = None,
    ceiling: float = math.inf,
    **options: Any,
) -> tuple[Ints | None, float]:
    """A solution that beats `start` and the ceiling, if one is found, and a bound on the cost of any.

    Costs are whole numbers. The bound is at most the ceiling. Each tier is made whole only if the one before
    has not settled the matter.
    """
    if start is not None:
        ceiling = min(ceiling, float(costs @ start))
    if rows.width == 0:
        return (np.zeros(0, int), 0.0) if ceiling > 0 else (None, ceiling)
    work = work or Work(math.inf)
    # A solution has to be this much under the ceiling. The larger the costs, the less HiGHS can be trusted.
    step = 1 - float(np.clip(1e-4 * np.abs(costs).max(), 0.01, 0.5))
    best, bound = None, -math.inf
    is_wide = rows.width > MOST_RELAXED and not work.is_for_one_tier
    for tier in [Tier.FLOW] if is_wide else map(Tier, np.unique(rows.tiers)):
        if bound > ceiling - step - _WHOLE or bound == math.inf or work.is_over(deadline):
            break
        if bound > -math.inf and work.is_for_one_tier:
            break
        highs = load(rows, costs, tier, objective_bound=ceiling - step, **options)
        work.limit(highs, deadline)
        try:
            values, least = _solve(highs, tier, step, start if best is None else best, deadline)
            found = (
                None if values is None else _made_whole(rows, costs, values, tier, ceiling - step, deadline)
            )
        except StillSolvingError:
            break
        bound = max(bound, least)
        if found is not None and costs @ found < ceiling - 0.5:
            best, ceiling = found, float(costs @ found)
    return best, ceiling if bound > ceiling - step - _WHOLE else bound


def _solve(highs: Any, tier: Tier, step: float, start: Ints | None, deadline: Deadline) -> tuple[Any, float]:
    """The values of the best solution found, if any, and a bound for those under the cut-off."""

    def stop_if_settled(event: Any) -> None:
        """HiGHS cannot see that the costs which matter are whole, so it would close the last fraction too."""
        found, least = event.data_out.mip_primal_bound, event.data_out.mip_dual_bound
        if found < math.inf and least > math.ceil(found - _WHOLE) - step:
            event.interrupt()

    highs.cbMipInterrupt.subscribe(stop_if_settled)
    if tier == Tier.OVERHEAD:
        deadline = deadline.portion(RELAXED_SHARE)
        for option, value in FOR_OVERHEADS.items():
            highs.setOptionValue(option, value)
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start.astype(float))
    run(highs, deadline)
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None, math.inf
    info = highs.getInfo()
    return _values(highs), info.mip_dual_bound if info.valid and info.mip_node_count >= 0 else -math.inf


def _made_whole(
    rows: Rows, costs: Floats, values: Floats, tier: Tier, cut_off: float, deadline: Deadline
) -> Ints | None:
    """A solution in whole numbers that agrees with these values in the columns up to this tier."""
    if costs @ values > cut_off:
        return None
    if np.abs(values - values.round()).max() <= _WHOLE:
        return values.round().astype(int)
    highs = load(rows, costs, Tier.FLOW, **BRANCHING_ONLY)
    fixed = np.flatnonzero(rows.tiers <= tier).astype(np.int32)
    highs.changeColsBounds(len(fixed), fixed, values[fixed].round(), values[fixed].round())
    if tier > Tier.OVERHEAD and not deadline.is_cancelled():
        deadline = Deadline()  # Only flows are left, and the solution would be lost without them.
    Work().limit(highs, deadline)
    run(highs, deadline)
    whole = _values(highs)
    return None if whole is None else whole.round().astype(int)


def _values(highs: Any) -> Floats | None:
    return np.array(highs.getSolution().col_value) if has_solution(highs) else None


def load(rows: Rows, costs: Floats, tier: Tier = Tier.COUNT, **options: Any) -> Any:
    """A solver that holds the program, with the columns up to this tier whole."""
    highs = new_highs(**options)
    everything = np.arange(rows.width, dtype=np.int32)
    highs.addVars(rows.width, np.zeros(rows.width), rows.most)
    highs.changeColsCost(rows.width, everything, costs)
    highs.changeColsIntegrality(rows.width, everything, (rows.tiers <= tier).astype(np.uint8))
    terms = len(rows.columns), rows.firsts[:-1], rows.columns, rows.coefficients
    if highs.addRows(len(rows.lower), rows.lower, rows.upper, *terms) == highspy.HighsStatus.kError:
        raise RunError("HiGHS refused the integer program: a fault in rtsched")
    return highs
