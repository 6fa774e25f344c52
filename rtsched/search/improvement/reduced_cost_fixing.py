"""Tightening a part's bound: with prices for the reward that was reached, and with an integer program."""

import math

import numpy as np

from rtsched.search.annealing.candidates import list_candidates
from rtsched.search.bounds.pricing import Pricer
from rtsched.search.bounds.subproblem import Subproblem
from rtsched.search.improvement.jobs import JobInput, JobResult
from rtsched.search.mip.solving import find_cheaper
from rtsched.search.model.costs import Rates, dearest_cost, reward_of, score_plan
from rtsched.search.tasks import Deadline

MOST_CANDIDATES = 800
WIDEST_GAP = 8
"""In days of wait. HiGHS seldom closes more in a second. Both limits grow with the time allowed."""
MOST_FOR_A_COURSE = 200
TINY = 60
"""A part with so few courses is tried whatever its gap."""


def reprice(job_input: JobInput, deadline: Deadline) -> JobResult:
    near = job_input.dual_info.dual_for(job_input.reward).prices
    return JobResult(dual=Pricer(job_input.dual_info.arrays).dual(job_input.reward, near, deadline))


def prove(job_input: JobInput, deadline: Deadline) -> JobResult:
    """Find a better plan, or show that there is none.

    A plan costs at least the LP's bound plus what its courses pay beyond their best, at the LP's prices.
    So a better plan uses only the placements within the gap of their course's best, and those are few.
    """
    arrays, dual = job_input.dual_info.arrays, job_input.dual_info.dual_for(job_input.reward)
    score, rates = score_plan(arrays, job_input.plans[0]), Rates.of(job_input.objective, arrays)
    scale = max(1.0, deadline.left()) if deadline.left() < math.inf else 1.0
    is_reached = reward_of(job_input.objective, score) >= job_input.reward
    ceiling = rates.cost(score) if is_reached else len(arrays.courses) * dearest_cost(arrays)
    gap = ceiling - rates.grain / 2 - float(dual.cut.least_cost(job_input.reward))
    is_small = len(arrays.courses) <= TINY
    if not is_small and (gap > WIDEST_GAP * scale or len(arrays.courses) > MOST_CANDIDATES * scale):
        return JobResult()
    subproblem = Subproblem(arrays)
    candidates = list_candidates(
        arrays, subproblem.state, subproblem.solve(dual.prices).priced_costs + gap, MOST_FOR_A_COURSE
    )
    is_cut_short = np.bincount(candidates["course"]).max(initial=0) == MOST_FOR_A_COURSE
    if is_cut_short or len(candidates) > MOST_CANDIDATES * scale:
        return JobResult()
    solved = find_cheaper(arrays, candidates, job_input.reward, ceiling - rates.grain / 2, deadline)
    least = min(solved.bound, ceiling) if is_reached else solved.bound
    return JobResult(np.arange(len(arrays.courses)), solved.plan, proof=(job_input.reward, least))
