"""The rules for a department, each at its boundary. A session is (day, hour) or (day, hour, machine)."""

import random
from dataclasses import replace
from itertools import islice

import pytest

from rtsched.problem.calendar import Calendar
from rtsched.problem.checker import check
from rtsched.problem.course import Pattern
from rtsched.problem.machine import Block, Machine, Shift
from rtsched.problem.rules import Rules
from rtsched.problem.schedule import Session
from tests.builders import A_MONDAY, course, instance, schedule

ALL_DAY = Shift(1, 8 * 60, 20 * 60)
URGENT_ONLY = replace(ALL_DAY, categories=frozenset({1}))
TWICE = Pattern(per_day=2)
DOUBLING = {"catch_up": frozenset({"twice a day"})}
WEEKENDS = {"catch_up": frozenset({"weekend"})}
SKIPS = {"interruptions": 1}
A_AND_B = frozenset({("A", "B")})


def clinic(*courses, weekday=ALL_DAY, weekend=None, holidays=(), blocks=(), first_week="none", **fields):
    week = ((weekday,),) * 5 + ((weekend,) if weekend else (),) * 2
    return instance(
        *courses,
        machines=[Machine("A", week, tuple(blocks)), Machine("B", week), Machine("C", week)],
        calendar=Calendar(holidays=frozenset(holidays), first_date=A_MONDAY),
        rules=Rules(first_week, "open", late_starts=True),
        **fields,
    )


def hourly(name="X", **fields):
    return course(name, **{"minutes": 60, "first_minutes": 60, "machines": ("A", "B", "C")} | fields)


def booked(name, *times, minutes=60):
    """A bare day number stands for 08:00 on machine A."""
    full = [(*time, "A")[:3] if isinstance(time, tuple) else (time, 8, "A") for time in times]
    return [
        Session(name, number, day, 1, machine, minutes, round(60 * hour))
        for number, (day, hour, machine) in enumerate(full, 1)
    ]


def broken(problem, *session_lists):
    return [violation.rule for violation in check(problem, schedule(*session_lists))]


A_MINUTE = 1 / 60
DOUBLE_THURSDAY = [1, 2, 4, (4, 15)]


@pytest.mark.parametrize(
    ("rule", "fields", "setting", "valid", "invalid"),
    [
        ("known", {"known": 3}, {}, [3], [2]),
        ("known", {"not_before": (2, 600)}, {}, [(2, 10), 3], [(2, 10 - A_MINUTE), 3]),
        ("known", {"not_before": (2, 600)}, {}, [3], [(1, 12)]),
        ("due", {"due": 2, "hard_due": True}, {}, [2], [3]),
        ("start-weekday", {"permitted_weekdays": frozenset({0})}, {}, [1, 2], [2, 3]),
        ("availability", {"windows": frozenset({(0, 540, 660)})}, {}, [(1, 9)], [(1, 9 - A_MINUTE)]),
        ("availability", {"windows": frozenset({(0, 540, 660)})}, {}, [(1, 10)], [(1, 10 + A_MINUTE)]),
        ("availability", {"windows": frozenset({(0, 540, 660)})}, {}, [(8, 9)], [(2, 9)]),
        ("one-machine", {}, {"matched": A_AND_B}, [1, (2, 8, "B"), 3], [1, (2, 8, "B"), (3, 8, "C")]),
        ("one-machine", {}, {"partly_matched": A_AND_B}, [(1, 8, "B"), 2], [(1, 8, "C"), 2]),
        ("one-machine", {"catch_up": frozenset()}, {"matched": A_AND_B}, [1, 2], [1, (2, 8, "B")]),
        ("machine", {"machines": ("A",)}, {"matched": A_AND_B}, [1, 2, 3], [1, (2, 8, "B"), 3]),
        ("pattern", {"pattern": Pattern(days_on=2)}, {}, [1, 2, 4, 5, 8], [1, 2, 3, 4, 5]),
        ("rest", {"pattern": TWICE}, {}, [1, (1, 15), 2], [1, (1, 15 - A_MINUTE), 2]),
        ("rest", {"pattern": replace(TWICE, rest_minutes=60)}, {}, [1, (1, 10)], [1, (1, 9)]),
        ("one-a-day", {"pattern": replace(TWICE, rest_minutes=0)}, {}, [1, (1, 9), 2], [1, (1, 9), (1, 10)]),
        ("one-a-day", {"pattern": replace(TWICE, lone_first=True)} | DOUBLING, {}, [1, 2], [1, (1, 15)]),
        ("interruptions", {"pattern": TWICE}, {}, [1, (1, 15), 2], [1, 2, (2, 15)]),
        ("interruptions", {"pattern": TWICE} | SKIPS, {}, [1, 2, (2, 15)], [1, (1, 15), 3]),
        ("first-week", {"pattern": TWICE} | SKIPS, {"first_week": "standard"}, [5, (5, 15)], [5, 8]),
        ("catch-up", DOUBLING, {"holidays": [3]}, DOUBLE_THURSDAY, [1, 2, (2, 15), 4]),
        ("rest", DOUBLING, {"holidays": [3]}, DOUBLE_THURSDAY, [1, 2, 4, (4, 14)]),
        ("one-a-day", {}, {"holidays": [3]}, [1, 2, 4, 5], DOUBLE_THURSDAY),
        ("one-a-day", DOUBLING | SKIPS | {"pattern": Pattern(2)}, {}, [1, 5, 8], [1, 5, (5, 15)]),
        ("interruptions", DOUBLING, {}, [1, 2, 3, 4], DOUBLE_THURSDAY),
        ("catch-up", WEEKENDS | SKIPS, {"weekend": ALL_DAY}, [3, 5, 6], [4, 5, 6]),
        ("interruptions", WEEKENDS, {"weekend": ALL_DAY}, [4, 5, 8], [3, 5, 6]),
        ("working-day", SKIPS, {"weekend": ALL_DAY}, [3, 5, 8], [3, 5, 6]),
        ("working-day", WEEKENDS | SKIPS, {}, [3, 5, 8], [3, 5, 6]),
        ("working-day", WEEKENDS, {"weekend": ALL_DAY}, [5], [6]),
        ("working-day", WEEKENDS, {"weekend": ALL_DAY, "holidays": [5, 6]}, [4, 7], [4, 6]),
        ("working-day", WEEKENDS | SKIPS | {"pattern": Pattern(2)}, {"weekend": ALL_DAY}, [3, 8], [3, 6]),
        ("working-day", {}, {"weekend": URGENT_ONLY, "holidays": [13]}, [6, 7, 8], [13, 14, 15]),
        ("working-day", {"pattern": Pattern(2)}, {"weekend": URGENT_ONLY}, [6, 8], [5, 7]),
        ("one-a-day", {"pattern": TWICE}, {"weekend": URGENT_ONLY},
         [6, (6, 15), 7, 8], [6, (6, 15), 7, (7, 15)]),
        ("one-a-day", WEEKENDS | {"catch_up": frozenset({"weekend", "twice a day"})},
         {"weekend": ALL_DAY, "holidays": [4, 5]}, [3, 6, 7], [3, 6, (6, 15)]),
        ("category", {"category": 2}, {"weekend": URGENT_ONLY}, [5, 8], [5, 6]),
        ("prolongation", {"most_prolongation": 1, "interruptions": 2}, {}, [1, 2, 4], [1, 2, 5]),
        ("prolongation", {"most_prolongation": 0} | DOUBLING, {"holidays": [3]},
         DOUBLE_THURSDAY, [1, 2, 4, 5]),
    ],
)  # fmt: skip
def test_a_rule_accepts_its_boundary_and_rejects_what_lies_past_it(rule, fields, setting, valid, invalid):
    problem = clinic(hourly(sessions=len(valid), **fields), **setting)
    assert broken(problem, booked("X", *valid)) == []
    assert broken(problem, booked("X", *invalid)) == [rule]


@pytest.mark.parametrize(("category", "expected"), [(1, []), (2, ["category"])])
def test_hours_for_some_categories_bind_on_working_days(category, expected):
    assert broken(clinic(hourly(category=category), weekday=URGENT_ONLY), booked("X", 1)) == expected


def test_a_session_takes_its_own_machines_minutes():
    problem = clinic(hourly(sessions=2, minutes_by_machine=(("B", 20, 30),)), matched=A_AND_B)
    a_first, b_second = booked("X", 1, (2, 8, "B"))
    b_first, a_second = booked("X", (1, 8, "B"), 2)
    assert broken(problem, [a_first, b_second._replace(minutes=20)]) == []
    assert broken(problem, [b_first._replace(minutes=30), a_second]) == []
    assert broken(problem, [a_first, b_second]) == ["minutes"]
    assert broken(problem, [b_first._replace(minutes=20), a_second]) == ["minutes"]


@pytest.mark.parametrize(
    ("day", "minutes", "expected"), [(1, 60, []), (1, 70, ["minutes"]), (2, 70, []), (2, 60, ["minutes"])]
)
def test_a_substitute_starts_a_course_with_a_longer_session(day, minutes, expected):
    problem = clinic(hourly(sessions=2, start_weekdays=frozenset({0}), substitute_minutes=10))
    first, second = booked("X", day, day + 1)
    assert broken(problem, [first._replace(minutes=minutes), second]) == expected


@pytest.mark.parametrize(
    ("day", "expected"), [(1, ["follows"]), (2, ["gap"]), (3, []), (4, []), (5, ["gap"])]
)
def test_the_gap_after_the_course_that_it_follows(day, expected):
    problem = clinic(hourly(), hourly("Y", follows="X", least_gap=2, greatest_gap=3))
    assert broken(problem, booked("X", 1), booked("Y", (day, 12))) == expected


@pytest.mark.parametrize(
    ("hour", "machine", "clashes"),
    [(11, "A", False), (10, "B", True), (11, "B", True), (11 + 9 * A_MINUTE, "B", True),
     (11 + 10 * A_MINUTE, "B", False), (9 - 9 * A_MINUTE, "B", True), (9 - 10 * A_MINUTE, "B", False)],
)  # fmt: skip
def test_a_patient_is_in_one_place_at_a_time(hour, machine, clashes):
    expected = ["patient"] if clashes else []
    own = booked("Y", (1, hour, machine))
    for name, others_name, faults in [("P", "P", expected), ("P", "Q", []), ("", "", [])]:
        two_courses = clinic(hourly(patient=others_name), hourly("Y", patient=name))
        assert broken(two_courses, booked("X", (1, 10)), own) == faults
        with_booking = clinic(hourly("Y", patient=name), blocks=[Block(1, 600, 660, patient=others_name)])
        assert broken(with_booking, own) == faults


def test_a_clash_names_both_sides_with_the_date_and_times_in_any_order_of_rows():
    problem = clinic(hourly(patient="P"), hourly("Y", patient="P"))
    rows = [booked("X", (2, 10)), booked("Y", (2, 10.5, "B"))]
    (clash,) = check(problem, schedule(*rows))
    assert check(problem, schedule(*reversed(rows))) == [clash]
    assert clash.described(problem.calendar) == (
        "patient: course Y, Tue 3 Mar 2026, machine B: "
        "the patient has both course X on A from 10:00 to 11:00 and course Y on B from 10:30 to 11:30"
    )


def test_the_checker_and_the_pattern_plan_the_same_days():
    rng = random.Random(1)
    for _ in range(300):
        pattern = Pattern(
            rng.randint(1, 3), rng.randint(1, 7), rng.randint(0, 3), rng.randint(1, 2), rng.random() < 0.5
        )
        one = hourly(sessions=9, pattern=pattern)
        problem = clinic(one, holidays=rng.sample(range(6, 20), 2))
        days = list(islice(pattern.days_from(problem.calendar, rng.randint(1, 5)), one.sessions))
        rows = booked("X", *((day, 15 if day in days[:place] else 8) for place, day in enumerate(days)))
        prolonged = one.prolongation(problem.calendar, days[0], days[-1])
        for limit in range(max(0, prolonged - 1), prolonged + 1):
            limited = replace(problem, courses=(replace(one, most_prolongation=limit),))
            assert broken(limited, rows) == ([] if limit == prolonged else ["prolongation"])
