from dataclasses import replace

import pytest

import rtsched
from rtsched.department.events import Reading
from rtsched.department.state import DepartmentState
from rtsched.planning.morning import propose
from rtsched.planning.policies import POLICIES, Policy
from rtsched.problem.calendar import Calendar
from rtsched.problem.checker import check
from rtsched.problem.machine import Block
from rtsched.problem.objective import Objective
from rtsched.problem.rules import Rules
from rtsched.problem.schedule import Schedule
from rtsched.studies.simulation.replay import replay
from tests.builders import A_MONDAY, course, instance, machine
from tests.random_instances import random_instance

HALF_A_DAY = {"minutes": 30, "first_minutes": 30}


def clinic(*courses, minutes=60):
    return instance(
        *courses,
        machines=[machine(minutes=minutes)],
        calendar=Calendar(first_date=A_MONDAY),
        rules=Rules("none", "open", late_starts=True),
        objective=Objective("weighted"),
    )


def starts(problem, policy):
    schedule = replay(problem, Policy.named(policy)).result.schedule
    return {name: sessions[0].day for name, sessions in schedule.by_course().items()}


def decided_by(day, problem, policy):
    result, mornings = replay(problem, Policy(policy))
    assert check(problem, result.schedule) == []
    booked = result.schedule.by_course()
    return {name: (one.day, booked[name]) for one in mornings if one.day <= day for name in one.booked}


@pytest.mark.parametrize("policy", POLICIES)
def test_no_policy_sees_the_future(policy):
    decisions = 0
    for seed in range(3):
        problem = random_instance(seed, courses=20)
        problem = replace(problem, objective=replace(problem.objective, min_assigned=None))
        unlinked = [replace(one, follows=None, known=one.release - 2) for one in problem.courses]
        past = [one for one in unlinked if one.known <= 3]
        rush = [replace(one, name=f"{one.name}+", category=1, known=4, release=4, due=5) for one in unlinked]
        as_it_was = decided_by(3, replace(problem, courses=tuple(unlinked)), policy)
        assert decided_by(3, replace(problem, courses=(*rush, *past)), policy) == as_it_was
        decisions += len(as_it_was)
    assert decisions > 6


@pytest.mark.parametrize("policy", POLICIES)
def test_every_rule_holds_and_nothing_starts_before_it_is_booked(policy):
    for seed in range(3, 7):
        problem = random_instance(seed)
        problem = replace(problem, objective=replace(problem.objective, min_assigned=None))
        for name, (day, sessions) in decided_by(10**6, problem, policy).items():
            assert problem.course_named[name].arrival <= day <= sessions[0].day


def steady_arrivals():
    """Each day an urgent course. On day 8, two routine ones that together would fill days 9 and 10."""
    urgent = [course(f"U{day}", release=day, due=day, **HALF_A_DAY) for day in (1, 2, 3, 4, 5, 8, 9, 10)]
    routine = [
        course(name, category=3, known=8, release=9, due=40, sessions=2, **HALF_A_DAY) for name in "AB"
    ]
    return clinic(*urgent, *routine)


@pytest.mark.parametrize("policy", POLICIES)
def test_a_replay_books_what_separate_mornings_would_that_each_review_every_promise(policy):
    problem = steady_arrivals()
    result, mornings = replay(problem, Policy(policy))
    earlier, promised = replace(problem, courses=()), Schedule(())
    for day in (morning.day for morning in mornings):
        # A block at midnight takes no treatment time, but it is a change to the input.
        machines = tuple(replace(one, blocks=(Block(day, 1439, 1440),)) for one in problem.machines)
        courses = tuple(one for one in problem.courses if one.arrival <= day)
        listed = replace(problem, courses=courses, machines=machines)
        planned = propose(DepartmentState.of(earlier, promised), [Reading(listed)], (day, 0), Policy(policy))
        earlier, promised = planned.instance, planned.schedule
    assert promised == result.schedule
    assert len(promised.by_course()) == 10


@pytest.mark.parametrize(
    ("policy", "urgent", "routine"),
    [
        ("asap", 11, [9, 9]),
        ("grasp", 11, [9, 9]),
        ("jip", 9, [40, 40]),
        ("reserve=50", 9, [9, 11]),
        ("reserve=0", 11, [9, 9]),
        ("lookahead", 9, [9, 11]),
    ],
)
def test_who_leaves_room_for_tomorrows_urgent_course(policy, urgent, routine):
    days = starts(steady_arrivals(), policy)
    assert (days["U9"], sorted([days["A"], days["B"]])) == (urgent, routine)


@pytest.mark.parametrize(
    ("policy", "promised_on"), [("lookahead", 8), ("lookahead=3", 12), ("lookahead=90", 1)]
)
def test_a_course_that_has_to_wait_is_promised_with_its_notice(policy, promised_on):
    courses = (
        course("A", sessions=10, due=1),
        course("B", category=3, due=30),
        course("C", follows="B", due=30),
    )
    result, mornings = replay(clinic(*courses, minutes=15), Policy.named(policy))
    assert [one.day for one in mornings if {"B", "C"} <= set(one.booked)] == [promised_on]
    assert result.schedule.by_course()["B"][0].day == 15


def test_the_reserve_holds_from_day_to_day_without_clock_times():
    routine = [
        course(name, category=3, known=day, release=3, **HALF_A_DAY) for day, name in enumerate("AB", 1)
    ]
    assert starts(instance(*routine), "reserve=50") == {"A": 3, "B": 4}


def test_a_course_that_fits_only_with_the_reserve_is_not_left_out():
    assert starts(clinic(course(category=3, first_minutes=60)), "reserve=50") == {"1": 1}


def test_rason_keeps_a_routine_course_waiting_and_so_lets_an_urgent_one_pass():
    courses = course("A", sessions=5, due=1), course("B", category=3, due=30), course("C", release=2, due=3)
    problem = clinic(*courses, minutes=15)
    assert starts(problem, "rason=3") == {"A": 1, "B": 9, "C": 8}
    assert starts(problem, "asap") == {"A": 1, "B": 8, "C": 9}


def test_a_course_that_never_fits_does_not_keep_the_replay_going():
    result, mornings = replay(clinic(course(first_minutes=61, due=9000)), Policy("asap"))
    assert (result.schedule.unassigned, mornings[-1].day < 110) == ({"1": "rules"}, True)


@pytest.mark.parametrize(("policy", "expected"), [("asap", (110, 50)), ("jip", (107, 887))])
def test_booking_at_release_gives_the_known_values(shared_data, policy, expected):
    result = replay(rtsched.read(shared_data / "genera" / "CL_30_30_1.rad"), Policy(policy)).result
    assert (result.assigned, result.total_wait) == expected
