"""The integer program on HiGHS."""

import math
from typing import Any, NamedTuple

import highspy
import numpy as np

from rtsched.search.mip.constraints import Rows
from rtsched.search.mip.highs import StillSolvingError, has_solution, keep_brief, new_highs, run
from rtsched.search.mip.time_indexed import formulate
from rtsched.search.model.arrays import Arrays, Floats, Ints, Plan, Records
from rtsched.search.tasks import Deadline


class MipResult(NamedTuple):
    """The best plan found, if any, and a cost under which there is none."""

    plan: Plan | None
    bound: float


def find_cheaper(
    arrays: Arrays, candidates: Records, reward: int, cost: float, deadline: Deadline
) -> MipResult:
    """Look among these candidates for a plan with at least this reward and under this cost.

    The bound holds only for plans under that cost. A dearer plan that HiGHS met on its way may be returned.
    """
    program = formulate(arrays, candidates)
    rewards = program.rewards(arrays)
    if reward > rewards.sum():
        return MipResult(None, math.inf)
    rows = program.rows.capped(-rewards, -reward)
    chosen, bound = minimise(rows, program.costs(arrays), None, deadline, is_brief=True, objective_bound=cost)
    return MipResult(None if chosen is None else program.plan_of(arrays, chosen), bound)


def minimise(
    rows: Rows, costs: Floats, start: Ints | None, deadline: Deadline, is_brief: bool = False, **options: Any
) -> tuple[Ints | None, float]:
    """Whether the best solution found chooses each column, and a lower bound on the cost of any."""
    if rows.width == 0:
        return np.zeros(0, bool), 0.0
    highs = load(rows, costs, **options)
    if is_brief:
        keep_brief(highs, deadline)
    if start is not None:
        highs.setSolution(rows.width, np.arange(rows.width, dtype=np.int32), start.astype(float))
    try:
        run(highs, deadline)
    except StillSolvingError:
        return None, -math.inf
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None, math.inf
    info = highs.getInfo()
    chosen = np.array(highs.getSolution().col_value) > 0.5 if has_solution(highs) else None
    return chosen, info.mip_dual_bound if info.valid and info.mip_node_count >= 0 else -math.inf


def load(rows: Rows, costs: Floats, **options: Any) -> Any:
    """A solver that holds the program, with every column 0 or 1."""
    highs = new_highs(**options)
    everything = np.arange(rows.width, dtype=np.int32)
    highs.addVars(rows.width, np.zeros(rows.width), np.ones(rows.width))
    highs.changeColsCost(rows.width, everything, costs)
    highs.changeColsIntegrality(rows.width, everything, np.ones(rows.width, np.uint8))
    terms = len(rows.columns), rows.firsts[:-1], rows.columns, rows.coefficients
    highs.addRows(len(rows.lower), rows.lower, rows.upper, *terms)
    return highs
