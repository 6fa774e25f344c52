"""The criteria keep their order, whatever the weights."""

import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import rtsched
from rtsched.problem.objective import Objective
from rtsched.problem.rules import Rules
from rtsched.search.annealing.parameters import Annealing
from rtsched.search.improvement.jobs import JobInput
from rtsched.search.improvement.reduced_cost_fixing import prove
from rtsched.search.model.arrays import NONE
from rtsched.search.model.costs import score_plan
from rtsched.search.model.random_generator import new_random_state
from rtsched.search.tasks import Deadline
from tests.builders import course, instance, machine
from tests.random_instances import random_instance, tiny_instance
from tests.searching import finish, new_search

CASES = Path(__file__).parents[1] / "cases" / "model"


def test_lateness_comes_before_dear_overtime():
    result = rtsched.solve(CASES / "dear-overtime" / "clinic.toml", workers=1)
    assert (result.score.weighted_late, result.score.overtime_sessions, result.optimal) == (0, 1, True)


@pytest.mark.parametrize("file", ["clinic.toml", "next.toml"])
def test_courses_on_another_machine_do_not_cost_the_proof(file):
    result = rtsched.solve(CASES / "unrelated-machine" / file, workers=1)
    assert (result.score.broken_preferences, result.optimal) == (2, True)


def test_a_day_late_outweighs_any_wait():
    heavy = course("heavy", due=9, first_minutes=60)
    light = course("light", category=3, due=1, first_minutes=60)
    problem = instance(
        heavy, light, rules=Rules(late_starts=True), objective=Objective("weighted", weights=(2000, 30, 1))
    )
    search = new_search(problem, iterations=2)
    score = finish(search)
    assert (score.weighted_late, score.weighted_wait, search.bounds().optimal) == (0, 2000, True)


@pytest.mark.parametrize("seed", range(12))
def test_with_large_weights_the_order_of_results_makes_no_difference(seed):
    problem = replace(
        random_instance(seed, courses=14),
        rules=Rules(late_starts=True),
        objective=Objective("weighted", weights=(2000, 30, 1)),
    )
    searches = [new_search(problem, iterations=6, effort=5) for _ in range(2)]
    finish(searches[0]), finish(searches[1], workers=6, order=seed)
    assert searches[0].schedule() == searches[1].schedule()


def test_a_proof_from_a_plan_that_lacks_a_course_is_not_beaten_by_that_plan():
    objective = Objective("weighted", weights=(10_000, 5000, 2000), overtime_cost=10_000)
    proofs = 0
    for seed in range(15):
        problem = tiny_instance(seed)
        courses = tuple(replace(one, follows=None) for one in problem.courses)
        rules = replace(problem.rules, late_starts=True)
        search = new_search(replace(problem, courses=courses, rules=rules, objective=objective), iterations=1)
        finish(search)
        for pool in search._incumbents.pools:
            for left_out in np.flatnonzero(pool.best.plan.starts != NONE):
                plan = pool.best.plan._replace(starts=pool.best.plan.starts.copy())
                plan.starts[left_out] = NONE
                score = score_plan(pool.dual_info.arrays, plan)
                random_state = new_random_state(seed, 0, 0)
                job = JobInput(pool.dual_info, objective, Annealing(), random_state, (plan,), score.weight)
                for reward, least_cost in prove(job, Deadline()).proofs:
                    proofs += 1
                    assert reward > score.weight or least_cost <= pool.bound.rates.cost(score), seed
    assert proofs > 15


def test_the_bounds_memory_does_not_grow_with_the_weights():
    courses = [course(str(number), category=1 + number % 3) for number in range(3000)]
    objective = Objective("weighted", weights=(10_000, 5000, 2000))
    search = new_search(
        instance(*courses, machines=[machine(minutes=4000)], objective=objective), algorithm="asap"
    )
    score = finish(search)
    tracemalloc.start()
    bounds = search.bounds()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert bounds.weight >= score.weight > 10**7
    assert peak < 60e6  # One array over all rewards would take 136 MB.
