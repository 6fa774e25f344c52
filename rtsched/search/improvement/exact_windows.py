"""Large-neighbourhood search by the integer program, for a plan on which annealing has stopped gaining."""

import numpy as np

from rtsched.search.annealing.target import goal_for
from rtsched.search.bounds.duals import DualInfo
from rtsched.search.bounds.pricing import price_component
from rtsched.search.improvement.jobs import JobInput, JobResult
from rtsched.search.improvement.large_neighbourhood import cut_window
from rtsched.search.improvement.reduced_cost_fixing import settle
from rtsched.search.mip.highs import Work
from rtsched.search.model.costs import with_own_rates
from rtsched.search.tasks import Deadline

SIZES = (60, 100)
"""The fewest and the most assigned courses in a window. Smaller ones gain little that annealing misses."""
MOST_WINDOWS = 12


def solve_windows_exactly(job_input: JobInput, deadline: Deadline) -> JobResult:
    """Solve one window of days after another, with all else fixed, until one has a better plan."""
    rng = np.random.default_rng(job_input.random_state)
    objective = job_input.objective
    goal = goal_for(job_input.dual_info, objective, job_input.reward)
    for _ in range(MOST_WINDOWS):
        size = int(rng.integers(*SIZES))
        window = cut_window(job_input.dual_info.arrays, job_input.plans[0], goal, size, rng)
        arrays = with_own_rates(window.arrays, objective)
        dual_info = DualInfo(window.indices, arrays, *price_component((arrays,), 0, None, deadline))
        own = job_input._replace(dual_info=dual_info, plans=(window.plan,), reward=window.goal.reward)
        if (plan := settle(own, deadline, Work(is_for_one_tier=True)).plan) is not None:
            return JobResult(window.indices, plan)
        if deadline.left() <= 0:
            break
    return JobResult()
