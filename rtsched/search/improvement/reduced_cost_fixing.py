"""Tightening a component's bound: with prices for the reward reached, and with an integer program."""

import math
from functools import partial

import numpy as np

from rtsched.search.annealing.candidates import list_candidates
from rtsched.search.bounds.cut_and_price import bound_with_cuts
from rtsched.search.bounds.optimality import ComponentBound
from rtsched.search.bounds.pricing import Pricer
from rtsched.search.bounds.subproblem import Subproblem, could_start_beyond
from rtsched.search.improvement.jobs import JobInput, JobResult
from rtsched.search.mip.highs import Work
from rtsched.search.mip.options import options_with
from rtsched.search.mip.solving import find_cheaper, minimise
from rtsched.search.mip.stages import Stages
from rtsched.search.mip.time_indexed import formulate, inexpressible_rules
from rtsched.search.model.arrays import Records
from rtsched.search.model.costs import Rates, dearest_cost, score_plan
from rtsched.search.tasks import Deadline

MOST_CANDIDATES = 800
WIDEST_GAP = 8
"""In days of wait. HiGHS seldom closes more in a second. Both limits grow with the time allowed."""
MOST_COLUMNS = 3000
"""With only two lengths of session, a first proof is tried whatever its gap, on a program of this size."""
SECONDS_FOR_COLUMNS = 6
"""With more time than this, that size grows."""
MOST_FOR_A_COURSE = 200
TINY = 60
"""A component with so few courses is tried whatever its gap."""
MOST_GRAINS = 1e8
"""HiGHS cannot tell two costs a grain apart if they are more than so many grains."""


def reprice(job_input: JobInput, deadline: Deadline) -> JobResult:
    """Solve the LP again for the reward that the best plan has, which gives a tighter cut there."""
    near = job_input.dual_info.dual_for(job_input.reward).prices
    return JobResult(dual=Pricer(job_input.dual_info.arrays).dual(job_input.reward, near, deadline))


def prove(job_input: JobInput, deadline: Deadline, work: Work | None = None) -> JobResult:
    """Find a better plan, or show that there is none, by reduced-cost fixing and an integer program.

    A plan costs at least the LP's bound plus what its courses pay beyond their best, at the LP's prices.
    So a better plan uses only the placements within the gap of their course's best, and those are few.
    Under a rule that the program cannot express, rounding cuts raise the bound instead.
    Only a component's first proof comes with its own `work`.
    """
    arrays, reward = job_input.dual_info.arrays, job_input.reward
    prices = job_input.dual_info.dual_for(reward).prices
    if inexpressible_rules(arrays):
        return JobResult(
            proofs=((reward, bound_with_cuts(arrays, job_input.plans[0], reward, prices, deadline)),)
        )
    is_first, work = work is not None, work or Work()
    rates = Rates.of(job_input.objective, arrays)
    score = score_plan(arrays, job_input.plans[0])
    is_reached = job_input.objective.reward.value(score) >= reward
    ceiling = rates.cost(score) if is_reached else len(arrays.courses) * dearest_cost(arrays)
    candidates = _candidates_under(job_input, ceiling - rates.grain / 2, deadline, is_first)
    if candidates is None:
        return JobResult()
    everything = np.arange(len(arrays.courses))
    is_complete = not could_start_beyond(arrays, prices, reward, ceiling - rates.grain / 2)
    if ceiling / rates.grain > MOST_GRAINS and len(rates.criteria) > 1:
        options = options_with(arrays, candidates, job_input.plans[0])
        stages = Stages(arrays, job_input.plans[0], partial(minimise, work=work), options)
        plan = stages.solve(job_input.objective, deadline)
        score = score_plan(arrays, plan)
        if not (stages.proven and rates.is_strict and is_complete):
            return JobResult(everything, plan, proofs=((reward, 0.0),))
        reached = job_input.objective.reward.value(score)
        if reached < reward:
            return JobResult(everything, plan, proofs=((reward, math.inf),))
        # The stages raise the reward first, so they prove nothing of a lower one; and the candidates hold
        # only the plans under the ceiling.
        return JobResult(everything, plan, proofs=((reached, min(rates.cost(score), ceiling)),))
    program = formulate(arrays, candidates)
    if is_first and program.rows.width > _most_columns(deadline):
        return JobResult()
    solved = find_cheaper(
        arrays, program, reward, ceiling if is_reached else math.inf, rates.grain, deadline, work
    )
    return JobResult(everything, solved.plan, proofs=((reward, solved.bound),) if is_complete else ())


def settle(job_input: JobInput, deadline: Deadline, work: Work) -> JobResult:
    """Prove all that can be proven from one plan: raise its reward while that works, then lower its cost."""
    arrays, objective = job_input.dual_info.arrays, job_input.objective
    plan, reward = job_input.plans[0], job_input.reward
    bound = ComponentBound(job_input.dual_info, objective)

    def improve(target: int, deadline: Deadline) -> None:
        nonlocal plan, reward
        result = prove(job_input._replace(plans=(plan,), reward=target), deadline, work)
        for proof in result.proofs:
            bound.add_proof(*proof)
        if result.plan is not None:
            plan = result.plan
            reward = objective.reward.value(score_plan(arrays, plan))

    while (target := reward + 1) <= bound.most_reward:
        improve(target, deadline)
        if reward < target:
            break
    if not (work.is_over(deadline) or bound.is_met_by(score_plan(arrays, plan))):
        improve(reward, deadline)
    is_better = plan is not job_input.plans[0]
    return JobResult(
        np.arange(len(arrays.courses)), plan if is_better else None, proofs=tuple(bound.proofs.items())
    )


def _most_columns(deadline: Deadline) -> float:
    seconds = deadline.seconds if deadline.seconds < math.inf else 0.0
    return MOST_COLUMNS * math.sqrt(max(1.0, seconds / SECONDS_FOR_COLUMNS))


def _candidates_under(
    job_input: JobInput, ceiling: float, deadline: Deadline, is_first: bool
) -> Records | None:
    """Every placement that a plan under this cost could use; None if they are too many to be of use."""
    arrays = job_input.dual_info.arrays
    dual = job_input.dual_info.dual_for(job_input.reward)
    gap = ceiling - float(dual.least_cost(arrays, job_input.reward))
    scale = max(1.0, deadline.left()) if deadline.left() < math.inf else 1.0
    most = _most_columns(deadline) if is_first else MOST_CANDIDATES * scale
    is_large = (gap > WIDEST_GAP * scale and not is_first) or len(arrays.courses) > most
    if is_large and len(arrays.courses) > TINY:
        return None
    subproblem = Subproblem(arrays)
    limits = subproblem.solve(dual.prices).priced_costs + gap
    candidates = list_candidates(arrays, subproblem.state, limits, MOST_FOR_A_COURSE)
    is_cut_short = np.bincount(candidates["course"]).max(initial=0) == MOST_FOR_A_COURSE
    return None if is_cut_short or len(candidates) > most else candidates
