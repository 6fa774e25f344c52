"""A fresh run's clock stage and a morning each have their own steady times. They must agree."""

from random import Random

import pytest

import rtsched
from rtsched.problem.calendar import Calendar
from rtsched.problem.machine import Block, free_stretches
from rtsched.problem.objective import STEADY_MINUTES
from tests.builders import A_MONDAY, course, instance, machine

OPENS, CLOSES = 480, 720
MINUTES = 5


def times_in_a_run_and_on_a_morning(free_starts):
    """Book one course on a machine that is free only at these starts, day by day from Monday."""
    blocks = [
        Block(day, *taken)
        for day, starts in enumerate(free_starts, 1)
        for taken in free_stretches(OPENS, CLOSES, [(start, start + MINUTES) for start in sorted(starts)])
    ]
    problem = instance(
        course(due=1, sessions=len(free_starts), minutes=MINUTES, first_minutes=MINUTES),
        machines=[machine(opens=OPENS, minutes=CLOSES - OPENS, blocks=blocks)],
        calendar=Calendar(first_date=A_MONDAY),
    )
    run = rtsched.solve(problem, algorithm="asap", bounds=False, workers=1)
    morning = rtsched.solve(problem, today=A_MONDAY, policy="asap", workers=1)
    return [[session.start for session in result.schedule.by_course()["1"]] for result in (run, morning)]


@pytest.mark.parametrize("seed", range(10))
def test_both_keep_the_one_time_that_is_free_on_every_day(seed):
    rng = Random(seed)
    common, *others = rng.sample(range(OPENS, CLOSES, 2 * MINUTES), 6)
    free_starts = [[common, *(start for start in others if start != taken)] for taken in others]
    assert times_in_a_run_and_on_a_morning(free_starts) == [[common] * 5] * 2


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("step", "is_steady"), [(STEADY_MINUTES, True), (STEADY_MINUTES + 1, False)])
def test_both_take_two_steps_to_save_one_change_only_if_the_steps_are_steady(seed, step, is_steady):
    first = Random(seed).randrange(OPENS + 60, CLOSES - 60)
    direction = (-1) ** seed
    last = first + direction * (STEADY_MINUTES + 5)
    in_steps = [first, first + direction * step, first + direction * 2 * step, last]
    in_one_change = [first, first, first, last]
    free_starts = list(map(set, zip(in_steps, in_one_change, strict=True)))
    assert times_in_a_run_and_on_a_morning(free_starts) == [in_steps if is_steady else in_one_change] * 2
