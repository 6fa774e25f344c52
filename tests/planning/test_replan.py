"""Promises, and their repair. Day 1 is a Monday, and a machine's day has room for three sessions."""

import random
from dataclasses import replace

import pytest

from rtsched.department.events import Reading
from rtsched.department.state import DepartmentState
from rtsched.planning.morning import propose
from rtsched.planning.policies import POLICIES, Policy
from rtsched.problem.calendar import Calendar
from rtsched.problem.checker import check
from rtsched.problem.course import Pattern
from rtsched.problem.errors import InputError
from rtsched.problem.machine import Block, Machine, Shift
from rtsched.problem.objective import Objective
from rtsched.problem.rules import Rules
from rtsched.problem.schedule import Schedule
from tests import builders
from tests.random_instances import random_instance

WEEK = (1, 2, 3, 4, 5)


def course(name, sessions=5, **fields):
    usual = {"category": 2, "minutes": 20, "first_minutes": 20, "machines": ("L1",)}
    return builders.course(name, sessions=sessions, **usual | fields)


def clinic(*courses, down=(), minutes=60, holidays=()):
    blocks = [Block(day, 0, 1440, "maintenance") for day in down]
    return builders.instance(
        *courses,
        machines=[
            builders.machine("L1", minutes=minutes, blocks=blocks),
            builders.machine("L2", minutes=minutes),
        ],
        calendar=Calendar(holidays=frozenset(holidays), first_date=builders.A_MONDAY),
        rules=Rules(horizon="open", late_starts=True),
        objective=Objective("weighted"),
    )


def plan(listed, earlier=None, today=1, policy="asap"):
    promises = (earlier.instance, earlier.schedule) if earlier else (listed, Schedule(()))
    planned = propose(DepartmentState.of(*promises), [Reading(listed)], (today, 0), Policy(policy))
    assert check(planned.instance, planned.schedule) == []
    assert given(planned.schedule, today) == given(promises[1], today)
    return planned


def given(schedule, today):
    return {
        session._replace(shift=session.start is None and session.shift)
        for session in schedule.sessions
        if session.day < today
    }


def days(planned, name):
    return tuple(session.day for session in planned.schedule.by_course().get(name, []))


def changes(planned):
    return [
        (one.course, one.change, one.was and one.was.day, one.now and one.now.day)
        for one in planned.briefing.changes
    ]


@pytest.mark.parametrize("policy", POLICIES)
def test_an_urgent_arrival_waits_for_a_promise(policy):
    routine = course("A", category=3, release=3, due=3, minutes=60, first_minutes=60)
    first = plan(clinic(routine))
    second = plan(clinic(routine, course("B", 1, category=1, release=3, due=3)), first, 2, policy)
    assert second.schedule.by_course()["A"] == first.schedule.by_course()["A"]
    assert changes(second) == [("B", "new", None, 10)]


def test_nothing_is_booked_in_the_past_or_before_it_is_known():
    planned = plan(clinic(course("A", 1), course("B", 1, known=11), course("C", 1, follows="B")), today=10)
    assert changes(planned) == [("A", "new", None, 10)]
    assert list(planned.instance.course_named) == ["A"]


def test_a_cancelled_course_keeps_its_given_sessions_and_frees_the_rest():
    first = plan(clinic(course("A"), course("B", release=8), minutes=20))
    second = plan(clinic(course("C"), minutes=20), first, 3)
    assert (days(second, "A"), days(second, "B"), days(second, "C")) == ((1, 2), (), (3, 4, 5, 8, 9))
    assert [one.change for one in second.briefing.changes] == ["cancelled"] * 8 + ["new"]
    assert plan(clinic(course("C"), minutes=20), second, 4).briefing.changes == ()


def test_a_breakdown_is_bridged_on_another_machine():
    courses = course("A", machines=("L1", "L2")), course("B", release=8), course("C", machines=("L2",))
    second = plan(clinic(*courses, down=[3, 4]), plan(clinic(*courses)), 3)
    assert [one.machine for one in second.schedule.by_course()["A"]] == ["L1", "L1", "L2", "L2", "L1"]
    assert changes(second) == [("A", "moved", 3, 3), ("A", "moved", 4, 4)]
    assert second.schedule.waivers == {("one-machine", "A", 3), ("one-machine", "A", 5)}
    assert plan(clinic(*courses, down=[3, 4]), second, 4).briefing.changes == ()


@pytest.mark.parametrize(("allowed", "waived"), [(2, []), (1, [4]), (0, [3, 4])])
def test_without_another_machine_a_course_pauses(allowed, waived):
    only = course("A", interruptions=allowed)
    second = plan(clinic(only, down=[3, 4]), plan(clinic(only)), 3)
    assert days(second, "A") == (1, 2, 5, 8, 9)
    assert second.schedule.waivers == {("interruptions", "A", day) for day in waived}


def test_a_short_outage_changes_only_a_time():
    first = plan(clinic(course("A"), course("B")))
    listed = first.instance
    outage = replace(listed.machines[0], blocks=(Block(3, 5, 10, "maintenance"),))
    second = plan(replace(listed, machines=(outage, listed.machines[1])), first, 2)
    assert changes(second) == [("A", "moved", 3, 3)]
    assert (second.briefing.changes[0].now.start, second.schedule.waivers) == (40, frozenset())


def test_a_course_that_has_not_begun_keeps_every_rule():
    courses = course("A", release=2, machines=("L1", "L2")), course("B", release=2)
    second = plan(clinic(*courses, down=[3, 4]), plan(clinic(*courses)), 2)
    assert days(second, "A") == days(second, "B") == (8, 9, 10, 11, 12)  # Each keeps its promise for day 8.
    assert not second.schedule.waivers


def test_only_the_least_urgent_gives_way_to_sessions_that_are_made_up():
    courses = course("A"), course("B", release=8, category=1), course("C", release=8, category=3)
    second = plan(clinic(*courses, down=[3, 4], minutes=40), plan(clinic(*courses, minutes=40)), 3)
    assert (days(second, "A"), days(second, "C")) == ((1, 2, 5, 8, 9), (10, 11, 12, 15, 16))
    assert {one.course: one.why for one in second.briefing.changes} == {
        "A": "machine L1 is not available",
        "C": "makes room for course A",
    }


def test_a_chain_stays_in_order():
    courses = course("A"), course("B", 2, follows="A"), course("C", 1, follows="B", release=15, due=15)
    second = plan(clinic(*courses, down=[3, 4]), plan(clinic(*courses)), 3)
    assert (days(second, "B"), days(second, "C")) == ((10, 11), (15,))
    assert {one.course for one in second.briefing.changes} == {"A", "B"}


@pytest.mark.parametrize(
    ("details", "expected"),
    [
        ({"sessions": 7}, (*WEEK, 8, 9)),
        ({"sessions": 4}, (1, 2, 3, 4)),
        ({"sessions": 2}, (1, 2)),
        ({"minutes": 30}, WEEK),
        ({"machines": ("L2",)}, WEEK),
        ({"absent_days": frozenset([4])}, (1, 2, 3, 5, 8)),
        ({"pattern": Pattern(spacing=2)}, (1, 2, 3, 5, 8)),
    ],
    ids=str,
)
def test_new_details_hold_from_today_and_move_nobody_else(details, expected):
    second = plan(
        clinic(course("A", **details), course("B"), minutes=70),
        plan(clinic(course("A"), course("B"), minutes=70)),
        3,
    )
    assert days(second, "A") == expected
    assert "B" not in {one.course for one in second.briefing.changes}


def test_a_new_holiday_is_made_up_with_nothing_waived():
    second = plan(clinic(course("A"), holidays=[4]), plan(clinic(course("A"))), 3)
    assert (changes(second), second.schedule.waivers) == ([("A", "moved", 4, 8)], frozenset())


@pytest.mark.parametrize("is_listed", [True, False])
def test_our_own_appointments_among_the_bookings_change_nothing(is_listed):
    first = plan(clinic(course("A")))
    echoes = tuple(Block(one.day, one.start, one.start + 20, label="a") for one in first.schedule.sessions)
    listed = clinic(*[course("A")] * is_listed)
    listed = replace(listed, machines=(replace(listed.machines[0], blocks=echoes), listed.machines[1]))
    assert plan(listed, first, 3).briefing.changes == ()


def test_a_shift_that_is_cut_in_two_moves_only_the_sessions_across_the_cut():
    first = plan(clinic(course("A"), course("B"), course("C")))
    cut = Machine("L1", ((Shift(1, 0, 30), Shift(2, 30, 90)),) * 7)
    assert {
        one.course for one in plan(replace(first.instance, machines=(cut,)), first, 3).briefing.changes
    } == {"B"}


def test_a_course_that_cannot_be_finished_is_refused():
    with pytest.raises(InputError, match="course A is under way, and no machine can give"):
        plan(clinic(course("A", minutes=61)), plan(clinic(course("A"))), 3)


def test_a_waiver_excuses_only_what_it_names():
    second = plan(clinic(course("A"), down=[3, 4]), plan(clinic(course("A"))), 3)
    *kept, last = second.schedule.sessions
    longer_pause = Schedule((*kept, last._replace(day=10)), waivers=second.schedule.waivers)
    assert [(one.rule, one.day) for one in check(second.instance, longer_pause)] == [("interruptions", 9)]


def disrupted(instance, rng, today, earlier):
    """With a machine down for two days, and perhaps one course changed and one cancelled."""
    down = rng.choice(instance.machines)
    blocks = (*down.blocks, *(Block(day, 0, 1440, "maintenance") for day in (today, today + 1)))
    machines = tuple(replace(one, blocks=blocks) if one is down else one for one in instance.machines)
    changed, cancelled = rng.choices([*instance.course_named, None], k=2)
    given = sum(session.course == changed and session.day < today for session in earlier.sessions)
    courses = tuple(
        replace(
            one,
            sessions=max(given, rng.randint(1, 7)) if one.name == changed else one.sessions,
            follows=None if one.follows == cancelled else one.follows,
        )
        for one in instance.courses
        if one.name != cancelled
    )
    return replace(instance, machines=machines, courses=courses), down.name, {changed, cancelled}


@pytest.mark.parametrize("seed", range(15))
def test_any_disruption_is_repaired_and_each_change_has_its_need(seed):
    rng, listed = random.Random(seed), random_instance(seed, days=24)
    listed = replace(listed, objective=replace(listed.objective, min_assigned=None))
    earlier = plan(listed)
    for today in (4, 5, 9):
        assert [one for one in plan(listed, earlier, today).briefing.changes if one.change != "new"] == []
        listed, down, edited = disrupted(listed, rng, today, earlier.schedule)
        later = plan(listed, earlier, today)
        hit = {s.course for s in earlier.schedule.sessions if s.machine == down and 0 <= s.day - today < 2}
        was, now = earlier.schedule.by_course(), later.schedule.by_course()
        moved = {name for name in was if was[name] != now.get(name)}
        assert moved == {one.course for one in later.briefing.changes if one.change != "new"}
        knocked_on = {
            one.course for one in later.briefing.changes if one.why.startswith(("makes room", "follows"))
        }
        assert moved <= hit | edited | knocked_on
        assert all(now[name][0].day < today for _, name, _ in later.schedule.waivers)
        earlier = later
