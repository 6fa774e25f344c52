import random

import pytest

import rtsched
from rtsched.problem.calendar import Calendar
from rtsched.problem.checker import check
from rtsched.problem.machine import Block
from tests.builders import A_MONDAY, course, instance, machine


def solve(*courses, minutes=120, blocks=()):
    linac = machine(opens=480, minutes=minutes, blocks=blocks)
    problem = instance(*courses, machines=[linac], calendar=Calendar(first_date=A_MONDAY))
    return rtsched.solve(problem, algorithm="asap", workers=1, polish=False, bounds=False)


def times(result):
    return {name: [one.start - 480 for one in own] for name, own in result.schedule.by_course().items()}


def test_with_room_each_course_keeps_one_time_as_others_come_and_go():
    courses = [course(str(day), release=day, sessions=6 - day) for day in range(1, 5)]
    found = times(solve(*courses, course("long", sessions=9), blocks=[Block(3, 490, 520)]))
    assert [len(set(starts)) for starts in found.values()] == [1] * 5


def test_a_preferred_time_comes_before_a_steady_one():
    wish = course("wish", sessions=2, preferred_time=(480, 510), first_minutes=10)
    blocks = [Block(1, 480, 500), Block(2, 490, 510)]
    assert times(solve(wish, blocks=blocks)) == {"wish": [20, 0]}


def test_on_a_full_day_others_make_room_for_a_wish():
    wish = course("wish", release=2, first_minutes=20, preferred_time=(500, 520))
    others = [course(name, sessions=3, minutes=20, first_minutes=20) for name in "ab"]
    assert times(solve(*others, wish, minutes=60)) == {"a": [0] * 3, "b": [40] * 3, "wish": [20]}


@pytest.mark.parametrize("seed", range(20))
def test_crowded_days_always_get_valid_times(seed):
    rng = random.Random(seed)
    courses = [
        course(
            str(number),
            sessions=rng.randint(1, 5),
            minutes=rng.randint(0, 20),
            first_minutes=rng.randint(1, 40),
            preferred_time=rng.choice([None, None, (500, 540), (0, 100), (590, 1440)]),
        )
        for number in range(40)
    ]
    blocks = [Block(day, start := rng.randint(470, 600), start + 7) for day in range(1, 10)]
    result = solve(*courses, blocks=blocks)
    assert result.score.assigned > 10
    assert check(result.instance, result.schedule) == []
