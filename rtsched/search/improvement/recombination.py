"""Recombination by set packing: the best plan that can be put together from the elite plans' placements."""

import numpy as np

from rtsched.search.bounds.master import Master
from rtsched.search.improvement.jobs import JobInput, JobResult
from rtsched.search.mip.highs import Work, has_solution
from rtsched.search.model.arrays import NONE, Arrays, Ints, Plan
from rtsched.search.model.costs import dearest_cost
from rtsched.search.model.state import load_plan, new_state
from rtsched.search.tasks import Deadline

MOST_COLUMNS = 300
"""Besides the best plan's own."""


def recombine(job_input: JobInput, deadline: Deadline) -> JobResult:
    """Solve the master problem in whole numbers. Chains stay as they are, since it has no rows for them."""
    whole = job_input.dual_info.arrays
    best = job_input.plans[0]
    indices = np.flatnonzero((whole.courses["follows"] == NONE) & (whole.courses["follower"] == NONE))
    arrays = whole.only(indices, best.without(indices).loads(whole))
    plans = [plan.only(whole, indices) for plan in job_input.plans]
    master = Master(arrays)
    state = new_state(arrays, job_input.random_state)
    columns = 0
    for number, plan in enumerate(plans):
        is_new = plan.starts != NONE
        for earlier in plans[:number]:
            is_new &= _differ(arrays, plan, earlier)
        if number and (columns := columns + is_new.sum()) > MOST_COLUMNS:
            break
        load_plan(arrays, state, plan)
        master.add(plan, np.flatnonzero(is_new), state.placed["cost"])
    if len(master.batches) < 2 or not columns:
        return JobResult()
    is_assigned = best.starts != NONE
    outside = (
        whole.courses["reward"][is_assigned].sum() - arrays.courses["reward"][is_assigned[indices]].sum()
    )
    master.require(int(job_input.reward - outside), len(indices) * dearest_cost(arrays))
    return JobResult(indices, _solve_in_whole_numbers(master, deadline))


def _differ(arrays: Arrays, plan: Plan, other: Plan) -> Ints:
    moved = np.add.reduceat(plan.slots != other.slots, arrays.courses["sessions_from"]) > 0
    return moved | (plan.starts != other.starts)


def _solve_in_whole_numbers(master: Master, deadline: Deadline) -> Plan | None:
    highs = master.highs
    columns = np.arange(1, highs.getNumCol(), dtype=np.int32)
    highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))
    highs.setSolution(len(columns), columns, (columns <= len(master.batches[0][0])).astype(float))
    Work().limit(highs, deadline)
    master.solve(deadline)
    return master.plan() if has_solution(highs) else None
