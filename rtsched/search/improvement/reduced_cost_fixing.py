"""Tightening a component's bound: with prices for the reward reached, and with an integer program."""

import math
from functools import partial

import numpy as np

from rtsched.search.annealing.candidates import list_candidates
from rtsched.search.bounds.cut_and_price import bound_with_cuts
from rtsched.search.bounds.pricing import Pricer
from rtsched.search.bounds.subproblem import Subproblem, could_start_beyond
from rtsched.search.improvement.jobs import JobInput, JobResult
from rtsched.search.mip.solving import find_cheaper, minimise
from rtsched.search.mip.stages import Stages
from rtsched.search.mip.time_indexed import inexpressible_rules, options_with
from rtsched.search.model.arrays import Records
from rtsched.search.model.costs import Rates, dearest_cost, score_plan
from rtsched.search.tasks import Deadline

MOST_CANDIDATES = 800
WIDEST_GAP = 8
"""In days of wait. HiGHS seldom closes more in a second. Both limits grow with the time allowed."""
MOST_FOR_A_COURSE = 200
TINY = 60
"""A component with so few courses is tried whatever its gap."""
MOST_GRAINS = 1e8
"""HiGHS cannot tell two costs a grain apart if they are more than so many grains."""


def reprice(job_input: JobInput, deadline: Deadline) -> JobResult:
    """Solve the LP again for the reward that the best plan has, which gives a tighter cut there."""
    near = job_input.dual_info.dual_for(job_input.reward).prices
    return JobResult(dual=Pricer(job_input.dual_info.arrays).dual(job_input.reward, near, deadline))


def prove(job_input: JobInput, deadline: Deadline) -> JobResult:
    """Find a better plan, or show that there is none, by reduced-cost fixing and an integer program.

    A plan costs at least the LP's bound plus what its courses pay beyond their best, at the LP's prices.
    So a better plan uses only the placements within the gap of their course's best, and those are few.
    Under a rule that the program cannot express, rounding cuts raise the bound instead.
    """
    arrays = job_input.dual_info.arrays
    if inexpressible_rules(arrays):
        near = job_input.dual_info.dual_for(job_input.reward).prices
        least = bound_with_cuts(arrays, job_input.plans[0], job_input.reward, near, deadline)
        return JobResult(proof=(job_input.reward, least))
    rates = Rates.of(job_input.objective, arrays)
    score = score_plan(arrays, job_input.plans[0])
    is_reached = job_input.objective.reward.value(score) >= job_input.reward
    ceiling = rates.cost(score) if is_reached else len(arrays.courses) * dearest_cost(arrays)
    candidates = _candidates_under(job_input, ceiling - rates.grain / 2, deadline)
    if candidates is None:
        return JobResult()
    everything = np.arange(len(arrays.courses))
    prices = job_input.dual_info.dual_for(job_input.reward).prices
    is_complete = not could_start_beyond(arrays, prices, job_input.reward, ceiling - rates.grain / 2)
    if ceiling / rates.grain > MOST_GRAINS and len(rates.criteria) > 1:
        options = options_with(arrays, candidates, job_input.plans[0])
        stages = Stages(arrays, job_input.plans[0], partial(minimise, is_brief=True), options)
        plan = stages.solve(job_input.objective, deadline)
        score = score_plan(arrays, plan)
        if not (stages.proven and rates.is_strict and is_complete):
            return JobResult(everything, plan, proof=(job_input.reward, 0.0))
        reward = job_input.objective.reward.value(score)
        if reward < job_input.reward:
            return JobResult(everything, plan, proof=(job_input.reward, math.inf))
        # The stages raise the reward first, so they prove nothing of a lower one; and the candidates hold
        # only the plans under the ceiling.
        return JobResult(everything, plan, proof=(reward, min(rates.cost(score), ceiling)))
    solved = find_cheaper(arrays, candidates, job_input.reward, ceiling - rates.grain / 2, deadline)
    least = min(solved.bound, ceiling) if is_reached else solved.bound
    return JobResult(everything, solved.plan, proof=(job_input.reward, least) if is_complete else None)


def _candidates_under(job_input: JobInput, ceiling: float, deadline: Deadline) -> Records | None:
    """Every placement that a plan under this cost could use; None if they are too many to be of use."""
    arrays = job_input.dual_info.arrays
    dual = job_input.dual_info.dual_for(job_input.reward)
    gap = ceiling - float(dual.least_cost(arrays, job_input.reward))
    scale = max(1.0, deadline.left()) if deadline.left() < math.inf else 1.0
    is_large = gap > WIDEST_GAP * scale or len(arrays.courses) > MOST_CANDIDATES * scale
    if is_large and len(arrays.courses) > TINY:
        return None
    subproblem = Subproblem(arrays)
    limits = subproblem.solve(dual.prices).priced_costs + gap
    candidates = list_candidates(arrays, subproblem.state, limits, MOST_FOR_A_COURSE)
    is_cut_short = np.bincount(candidates["course"]).max(initial=0) == MOST_FOR_A_COURSE
    return None if is_cut_short or len(candidates) > MOST_CANDIDATES * scale else candidates
