"""With only two lengths of session the program counts overheads, and proofs start beside the iterations."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache
from itertools import islice

import pytest

from rtsched.problem.checker import require_valid
from rtsched.problem.figures import score
from rtsched.search.annealing.parameters import Annealing
from rtsched.search.improvement.jobs import JobInput
from rtsched.search.improvement.reduced_cost_fixing import settle
from rtsched.search.mip import solving, time_indexed
from rtsched.search.mip.highs import Work
from rtsched.search.model.arrays import Plan
from rtsched.search.model.costs import score_plan
from rtsched.search.model.random_generator import new_random_state
from rtsched.search.tasks import Deadline
from rtsched.studies.generator import Recipe, generate
from scripts import smaller_program
from tests.brute_force import best_score
from tests.iterating import iterate
from tests.random_instances import tiny_instance
from tests.searching import finish, new_search, steps_of

LENGTHS = ((10, 15), (15, 20), (20, 35), (12, 30), (25, 20))


def with_two_lengths(seed):
    problem = tiny_instance(seed)
    minutes, first_minutes = LENGTHS[seed % len(LENGTHS)]
    courses = (replace(course, minutes=minutes, first_minutes=first_minutes) for course in problem.courses)
    return replace(problem, courses=tuple(courses))


@pytest.mark.parametrize("seed", range(25))
def test_exact_matches_brute_force(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(time_indexed, "MOST_DAYS_APART", 0)
    if seed % 3 == 0:
        monkeypatch.setattr(solving, "MOST_RELAXED", 0)
    problem = with_two_lengths(seed)
    assert problem.objective.rank(iterate("exact", problem).score) == problem.objective.rank(
        best_score(problem)
    )


def test_no_first_proof_from_an_empty_plan_is_beaten_by_the_best_one():
    proofs = 0
    for seed in range(25):
        problem = with_two_lengths(seed)
        search = new_search(problem, iterations=2)
        if problem.objective.min_assigned is not None:
            continue
        assert problem.objective.rank(finish(search)) == problem.objective.rank(best_score(problem))
        for pool in search._incumbents.pools:
            arrays = pool.dual_info.arrays
            job = JobInput(
                pool.dual_info, pool.objective, Annealing(), new_random_state(0), (Plan.empty(arrays),), 0
            )
            result = settle(job, Deadline(), Work(1000, is_for_one_tier=True))
            if result.plan is not None:
                assert (result.plan.loads(arrays) <= arrays.slots["capacity"]).all()
                assert pool.objective.rank(score_plan(arrays, result.plan)) >= pool.best.rank
            for reward, least in result.proofs:
                proofs += 1
                assert reward > pool.reward or least <= pool.bound.rates.cost(pool.best.score) + 1e-9, seed
    assert proofs > 20


@cache
def crowded(profile):
    """A fortnight in which the machines have a third of their usual minutes."""
    problem = generate(Recipe(profile=profile, days=14, arrivals=20, seed=5))
    machines = []
    for machine in problem.machines:
        week = (
            tuple(replace(shift, end=shift.start + (shift.end - shift.start) // 15 * 5) for shift in shifts)
            for shifts in machine.week
        )
        machines.append(replace(machine, week=tuple(week)))
    return replace(problem, machines=tuple(machines))


@pytest.mark.parametrize("profile", ["uk", "fr", "it"])
def test_exact_and_the_benchmarks_own_program_prove_the_same(profile):
    problem = crowded(profile)
    with ThreadPoolExecutor(1) as own:  # HiGHS refuses a thread on which another test has used more threads.
        parts = list(
            own.map(
                lambda machine: smaller_program.solve_machine(problem, 60, machine.name), problem.machines
            )
        )
    theirs = smaller_program.Schedule(tuple(session for part in parts for session in part.sessions))
    require_valid(problem, theirs)
    ours = iterate("exact", problem)
    assert ours.optimal and all(part.optimal for part in parts)
    assert ours.score[:2] == score(problem, theirs)[:2]
    assert ours.score.total_wait > 0 and ours.score.assigned < len(problem.courses) / 2


def weak_search():
    """Its iterations are too short to find the best plan."""
    return new_search(crowded("uk"), iterations=4000, effort=3)


def test_a_first_proof_ends_the_run_early_with_one_result_however_it_is_run():
    alone, together, broken, resumed = (weak_search() for _ in range(4))
    methods = [step.method for step in steps_of(alone)]
    assert "proof" in methods and alone.bounds().optimal and alone.iterations < 100
    finish(together, workers=5, order=1)
    assert list(islice(steps_of(broken), methods.index("proof")))[-1].phase == "iteration"
    resumed.restore(broken.snapshot())
    finish(resumed)
    assert alone.schedule() == together.schedule() == resumed.schedule()
