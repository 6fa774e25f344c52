"""The clock stage against the checker, and against every timing of tiny instances."""

import random
from dataclasses import replace
from itertools import product
from pathlib import Path

import pytest

import rtsched
from rtsched.problem.calendar import Calendar
from rtsched.problem.checker import check
from rtsched.problem.course import Pattern
from rtsched.problem.figures import course_score, score
from rtsched.problem.machine import Block
from rtsched.problem.objective import Objective
from rtsched.search.model.costs import score_plan
from rtsched.search.model.decode import decode
from rtsched.search.settings import SearchSettings
from rtsched.search.solver import Search
from tests.builders import A_MONDAY, course, instance, machine

OPENS = 480
CASES = Path(__file__).parents[2] / "cases" / "model"


def clinic(courses, machines, objective="weighted"):
    calendar = Calendar(first_date=A_MONDAY)
    return instance(*courses, machines=machines, calendar=calendar, objective=Objective(objective))


def planned(problem):
    search = Search(problem, SearchSettings(algorithm="asap", polish=False, bounds=False))
    while (task := search.next_task(0.0)) is not None:
        search.absorb(task, task.run(), 0.0)
    return search.instance, search.arrays, search.plan()


def timed(problem, **options):
    schedule = decode(*planned(problem), **options)
    assert check(problem, schedule) == []
    return schedule


def every_day(*hours):
    return frozenset((weekday, start, end) for weekday in range(5) for start, end in hours)


def solve_case(name, **settings):
    return rtsched.solve(CASES / name / "clinic.toml", workers=1, **settings)


@pytest.mark.parametrize(("algorithm", "seed"), [("exact", 1), *(("grasp", seed) for seed in range(1, 6))])
def test_early_wishes_are_shared_out_over_the_machines(algorithm, seed):
    found = solve_case("early-wishes", algorithm=algorithm, seed=seed).score
    assert (found.assigned, found.total_wait, found.broken_preferences, found.time_changes) == (4, 0, 0, 0)


@pytest.mark.parametrize(
    ("algorithm", "room", "times"), [("grasp", "B", 1), ("exact", "B", 1), ("asap", "A", 2)]
)
def test_only_our_own_algorithms_change_machine_for_a_steady_time(algorithm, room, times):
    sessions = solve_case("restless-times", algorithm=algorithm).schedule.sessions
    assert {one.machine for one in sessions} == {room}
    assert len({one.start for one in sessions}) == times


def test_one_patient_goes_from_room_to_room_on_the_same_days():
    result = solve_case("one-patient-two-rooms")
    first, second = result.schedule.by_course().values()
    assert [abs(one.start - other.start) >= 40 for one, other in zip(first, second, strict=True)] == [
        True
    ] * 3
    assert (result.score.total_wait, result.score.time_changes) == (0, 0)


@pytest.mark.parametrize("seed", range(1, 4))
def test_a_patients_heavier_course_takes_other_days_so_that_both_are_booked(seed):
    assert solve_case("clash-left-out", seed=seed).score.assigned == 4


@pytest.mark.parametrize("seed", range(1, 4))
def test_a_course_pushes_its_patients_other_course_aside_and_keeps_its_machine(seed):
    """Gaps are free here. At their usual cost, a change of machine saves a day of wait."""
    problem = rtsched.read(CASES / "needless-change" / "clinic.toml")
    problem = replace(problem, courses=tuple(replace(own, gap_cost=0) for own in problem.courses))
    found = rtsched.solve(problem, workers=1, seed=seed).score
    assert (found.assigned, found.weighted_late, found.weighted_wait, found.matched_changes) == (7, 6, 19, 0)


def test_another_patient_gives_way_to_a_course_that_has_only_one_time():
    """By minutes, both fit day 1 on A. But only its first half hour suits either."""
    machines = [
        machine("A", opens=OPENS),
        machine("B", opens=OPENS, blocks=[Block(1, 520, 540, patient="P")]),
    ]
    alike = {"first_minutes": 30, "machines": ("A",)}
    courses = [
        course("heavy", windows=every_day((480, 515)), **alike),
        course("light", category=3, patient="P", due=1, **alike),
    ]
    schedule = timed(clinic(courses, machines))
    assert {session.course: session.day for session in schedule.sessions} == {"light": 1, "heavy": 2}


def test_the_lighter_course_gives_way_and_takes_its_follower_along():
    alike = {"sessions": 2, "minutes": 60, "first_minutes": 60, "patient": "P"}
    courses = [
        course("light", category=3, machines=("A",), **alike),
        course("boost", category=3, machines=("A",), follows="light"),
        course("heavy", machines=("B",), **alike),
    ]
    schedule = timed(clinic(courses, [machine(name, opens=OPENS, minutes=120) for name in "AB"]))
    days = {name: [one.day for one in own] for name, own in schedule.by_course().items()}
    assert days == {"heavy": [1, 2], "light": [3, 4], "boost": [5]}


def test_a_course_that_can_never_be_timed_is_left_out():
    courses = [course(name, due=1, first_minutes=60, patient="P", machines=(name,)) for name in "AB"]
    schedule = timed(clinic(courses, [machine(name, opens=OPENS, minutes=129) for name in "AB"]))
    assert list(schedule.unassigned.values()) == ["capacity"]


def test_a_patient_has_time_to_come_from_an_existing_booking():
    machines = [
        machine("A", opens=OPENS),
        machine("B", opens=OPENS, blocks=[Block(1, OPENS, OPENS + 35, patient="P")]),
    ]
    (session,) = timed(clinic([course(patient="P", machines=("A",))], machines)).sessions
    assert (session.day, session.start) == (1, OPENS + 45)


@pytest.mark.parametrize(("keeps_slots", "starts"), [(False, [40, 40]), (True, [0, 40])])
def test_a_short_gap_can_be_filled_at_the_cost_of_a_steady_time(keeps_slots, starts):
    blocks = [Block(1, OPENS + 15, OPENS + 40), Block(2, OPENS, OPENS + 40)]
    problem = clinic([course(sessions=2)], [machine(opens=OPENS, blocks=blocks)])
    assert [one.start - OPENS for one in timed(problem, keeps_slots=keeps_slots).sessions] == starts


def crowded_clinic(rng):
    blocks = [
        Block(rng.randint(1, 9), start := rng.randint(470, 600), start + 9, patient=rng.choice("PQ"))
        for _ in range(8)
    ]
    machines = [machine(name, opens=OPENS, shifts=2, blocks=own) for name, own in (("A", blocks), ("B", []))]
    courses = [
        course(
            str(number),
            category=rng.randint(1, 3),
            sessions=rng.randint(1, 4),
            minutes=rng.randint(0, 25),
            first_minutes=rng.randint(1, 40),
            machines=rng.choice([("A",), ("B",), ("A", "B")]),
            preferred_machines=rng.choice([(), (), ("B",)]),
            preferred_time=rng.choice([None, None, (500, 540)]),
            follows=str(number - 1) if number % 7 == 6 else None,
            patient=rng.choice(["", "P", "Q", "R"]),
            windows=rng.choice([None, None, every_day((490, 535)), every_day((480, 510), (560, 600))]),
            not_before=rng.choice([None, (1, 545)]),
        )
        for number in range(30)
    ]
    return clinic(courses, machines, rng.choice(["count", "weighted", "sum"]))


@pytest.mark.parametrize("seed", range(30))
def test_times_keep_every_clock_rule_and_are_always_the_same(seed):
    problem = crowded_clinic(random.Random(seed))
    options = {"may_change_machines": seed % 2 == 0, "is_quick": seed % 3 == 0}
    untimed = planned(problem)
    schedule = decode(*untimed, **options)
    assert check(problem, schedule) == []
    assert len(schedule.by_course()) > 15
    assert decode(*untimed, **options) == schedule


@pytest.mark.parametrize("seed", range(20))
def test_second_sessions_and_matched_machines_get_valid_times(seed):
    rng = random.Random(seed)
    problem = crowded_clinic(rng)
    courses = [
        replace(
            one,
            pattern=rng.choice([Pattern(), Pattern(per_day=2, rest_minutes=rng.choice([0, 30, 70]))]),
            minutes_by_machine=rng.choice([(), (("B", 12, 33),)]),
        )
        for one in problem.courses
    ]
    problem = replace(problem, courses=tuple(courses), matched=frozenset({("A", "B")}))
    sessions = timed(problem, may_change_machines=seed % 2 == 0).sessions
    assert len({(one.course, one.day) for one in sessions}) < len(sessions)


@pytest.mark.parametrize("seed", range(15))
def test_without_clock_rules_timing_costs_nothing(seed):
    problem = crowded_clinic(random.Random(seed))
    free = [replace(one, patient="", windows=None, not_before=None) for one in problem.courses]
    problem, arrays, plan = planned(replace(problem, courses=tuple(free), objective=Objective("weighted")))
    found = score(problem, decode(problem, arrays, plan, may_change_machines=True))
    assert problem.objective.rank(found)[:4] == problem.objective.rank(score_plan(arrays, plan))[:4]


def tiny_clinic(rng):
    machines = [
        machine(
            name,
            opens=OPENS,
            minutes=75,
            blocks=[Block(day, start := OPENS + 15 * rng.randrange(5), start + 15) for day in (1, 2, 3)],
        )
        for name in "AB"
    ]
    courses = [
        course(
            str(number),
            release=rng.randint(1, 2),
            sessions=rng.randint(2, 3),
            minutes=rng.choice([15, 30]),
            first_minutes=rng.choice([15, 30]),
            machines=rng.choice([("A",), ("A", "B"), ("A", "B")]),
            preferred_machines=rng.choice([(), (), ("A",)]),
            preferred_time=rng.choice([None, (480, 510), (510, 555)]),
        )
        for number in range(3)
    ]
    return clinic(courses, machines)


def best_on_the_same_days(problem, schedule):
    """The fewest broken preferences, then changes of time. All lengths are quarters of an hour."""
    ways = []
    for name, sessions in schedule.by_course().items():
        own, timings = problem.course_named[name], []
        for room, starts in product(own.machines, product(range(OPENS, 555, 15), repeat=len(sessions))):
            moved = [one._replace(machine=room, start=at) for one, at in zip(sessions, starts, strict=True)]
            used = {(room, s.day, at) for s in moved for at in range(s.start, s.start + s.minutes, 15)}
            blocked = {(room, block.day, block.start) for block in problem.machine_named[room].blocks}
            if used.isdisjoint(blocked) and all(at < 555 for _, _, at in used):
                figures = course_score(problem, own, moved)
                timings.append((100 * figures.broken_preferences + figures.time_changes, used))
        ways.append(sorted(timings, key=lambda timing: timing[0]))
    return divmod(cheapest(ways, set(), 10_000), 100)


def cheapest(ways, taken, limit):
    if not ways:
        return 0
    for cost, used in ways[0]:
        if cost < limit and used.isdisjoint(taken):
            limit = min(limit, cost + cheapest(ways[1:], taken | used, limit - cost))
    return limit


@pytest.mark.parametrize("seed", range(30))
def test_tiny_instances_get_the_best_times_that_their_days_allow(seed):
    problem = tiny_clinic(random.Random(seed))
    schedule = timed(problem, may_change_machines=True)
    found = score(problem, schedule)
    assert (found.broken_preferences, found.time_changes) == best_on_the_same_days(problem, schedule)
