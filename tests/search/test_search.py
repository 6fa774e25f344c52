from functools import cache
from itertools import islice

import numpy as np
import pytest

from rtsched.problem.schedule import Schedule
from rtsched.search.improvement.jobs import JobResult
from rtsched.search.improvement.planning import plan_round
from rtsched.search.improvement.rounds import METHODS, Rounds, round_of
from rtsched.search.model.arrays import NONE
from rtsched.search.model.costs import score_plan
from rtsched.search.model.placement import starts_alone
from rtsched.studies.generator import Recipe, generate
from tests.builders import course, instance
from tests.random_instances import random_instance
from tests.searching import finish, new_search, steps_of

QUICK = {"iterations": 4, "effort": 15}


@cache
def crowded():
    return generate(Recipe(profile="uk", days=25, arrivals=40, seed=3))


@cache
def unbroken():
    search = new_search(crowded(), **QUICK)
    return list(steps_of(search)), search.schedule()


@pytest.mark.parametrize("workers", [2, 7])
def test_the_order_of_results_makes_no_difference(workers):
    search = new_search(crowded(), **QUICK)
    finish(search, workers=workers, order=workers)
    assert search.schedule() == unbroken()[1]


@pytest.mark.parametrize("seed", range(12))
def test_nor_does_it_when_the_bound_is_met(seed):
    problem = random_instance(seed, courses=14)
    searches = [new_search(problem, iterations=6, effort=5) for _ in range(2)]
    finish(searches[0]), finish(searches[1], workers=6, order=seed)
    assert searches[0].schedule() == searches[1].schedule()


def test_a_snapshot_goes_on_to_the_same_schedule():
    """The search is broken off in each of its phases, and what any snapshot loses shows in the end."""
    resumed = new_search(crowded(), **QUICK)
    for steps in (0, 1, 2, 4, 5, 8):
        broken, resumed = resumed, new_search(crowded(), **QUICK)
        assert len(list(islice(steps_of(broken, workers=3), steps))) == steps
        resumed.restore(broken.snapshot())
    finish(resumed)
    assert (resumed.schedule(), resumed.iterations) == (unbroken()[1], QUICK["iterations"])


def test_polish_uses_each_method_and_gains():
    steps = unbroken()[0]
    rank = crowded().objective.rank
    best_iteration = min(rank(step.score) for step in steps if step.phase == "iteration")
    assert {step.method for step in steps if step.phase == "polish"} >= METHODS.keys() - {
        "prices",
        "exact window",
    }
    assert rank(steps[-1].best) < best_iteration


def test_a_round_without_gain_is_followed_by_exact_windows_which_gain():
    search = new_search(crowded(), effort=0.1, iterations=1, polish=False)
    finish(search)
    pool = max(search._incumbents.pools, key=lambda pool: len(pool.dual_info.indices))
    before = pool.best
    rounds = Rounds([pool], search._multi_start.parameters, seed=1)
    while rounds.peek().method != "exact window":
        rounds.absorb(rounds.hand_out(None).number, JobResult())
    task = rounds.hand_out(None)
    assert round_of(task.number) == 1
    rounds.absorb(task.number, task.run())
    assert pool.best.rank < before.rank
    arrays = pool.dual_info.arrays
    assert (pool.best.plan.loads(arrays) <= arrays.slots["capacity"]).all()


def test_rounds_that_are_given_up_make_no_difference():
    """Polish ends once it stops paying, while many workers are already at the next round."""
    problem = generate(Recipe(profile="uk", days=16, arrivals=50, seed=3))
    searches = [new_search(problem, iterations=16, effort=1) for _ in range(2)]
    finish(searches[0]), finish(searches[1], workers=40, order=1)
    assert searches[0]._improvement.rounds.settled
    assert searches[0].schedule() == searches[1].schedule()


def test_without_polish_the_best_single_iteration_stands():
    search = new_search(crowded(), polish=False, **QUICK)
    steps = list(steps_of(search))
    assert {step.phase for step in steps} == {"pricing", "iteration"}
    scores = [step.score for step in steps if step.score]
    assert search.best_score == min(scores, key=crowded().objective.rank)


def test_another_seed_gives_another_schedule():
    first, second = (new_search(crowded(), seed=seed, polish=False, **QUICK) for seed in (1, 2))
    finish(first), finish(second)
    assert first.schedule() != second.schedule()


def test_a_time_limit_is_shared_between_the_phases():
    search = new_search(crowded(), time_limit=6.25, effort=5)
    phases = [step.phase for step in steps_of(search, seconds_a_task=0.25)]
    assert list(dict.fromkeys(phases)) == ["pricing", "iteration", "polish"]
    assert len(phases) == 25


def test_a_time_limit_that_has_passed_still_gives_a_schedule():
    assert finish(new_search(crowded(), time_limit=0.001), seconds_a_task=1).assigned > 100


@pytest.mark.parametrize("seed", range(27, 41))
def test_polished_schedules_are_valid_and_scored_as_their_sessions_are(seed):
    search = new_search(random_instance(seed, courses=30, days=14), iterations=1, effort=110)
    timed, planned = finish(search), score_plan(search.arrays, search.plan())
    rank = search.instance.objective.rank
    assert rank(planned) <= rank(search.best_score)
    if search.instance.is_clinic:  # Its clock times may mend a preference.
        assert rank(timed._replace(time_changes=0)) <= rank(planned)
        assert (timed.assigned, timed.total_wait) == (planned.assigned, planned.total_wait)
    else:
        assert timed._replace(window_changes=0) == planned._replace(window_changes=0)


@pytest.mark.parametrize("courses", [(), (course("too long", sessions=400),)])
def test_nothing_to_assign_is_optimal(courses):
    search = new_search(instance(*courses))
    assert finish(search).assigned == 0
    assert search.bounds().optimal


@pytest.mark.parametrize("polish", [True, False])
@pytest.mark.parametrize("seed", range(8))
def test_grasp_is_never_behind_asap_however_short_the_limit(seed, polish):
    problem = random_instance(seed, courses=90, days=30)
    ours = finish(new_search(problem, time_limit=1e-6, polish=polish), seconds_a_task=1)
    first_come = finish(new_search(problem, algorithm="asap", bounds=False))
    assert problem.objective.rank(ours)[:3] <= problem.objective.rank(first_come)[:3]


@pytest.mark.parametrize("has_floor", [False, True])
def test_no_course_waits_while_an_earlier_start_is_free(has_floor):
    booked = unbroken()[1].by_course()
    early = sorted(booked, key=lambda name: booked[name][0].day)[:3]
    with_room = Schedule(tuple(one for name in booked if name not in early for one in booked[name]))
    floor = len(booked) - len(early) if has_floor else None
    search = new_search(crowded(), time_limit=1e-6, min_assigned=floor)
    if has_floor:
        search.start_from(with_room)
    finish(search, seconds_a_task=1)
    arrays, plan = search.arrays, search.plan()
    for index in np.flatnonzero(plan.starts != NONE)[:, None]:
        earliest = starts_alone(arrays.only(index, plan.without(index).loads(arrays)))
        assert earliest == plan.starts[index]


@pytest.mark.parametrize(("agreeing", "tasks"), [(3, 64), (4, 8)])
def test_polish_is_narrow_where_the_iterations_agree(agreeing, tasks):
    search = new_search(instance(course()), iterations=1)
    finish(search)
    (pool,) = search._incumbents.pools
    pool.elites *= agreeing
    assert sum(job.method in ("restart", "window") for job in plan_round(0, [pool], [0], 64)) == tasks
