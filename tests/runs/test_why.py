"""The causes of a late or left-out course, and the changes that would help."""

from dataclasses import replace
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from python_calamine import CalamineWorkbook

import rtsched
from rtsched.department.briefing import Briefing
from rtsched.planning.explain.causes import explain
from rtsched.problem.calendar import Calendar
from rtsched.problem.checker import check
from rtsched.problem.machine import Block
from rtsched.problem.rules import Rules
from tests import programs
from tests.builders import A_MONDAY, course, instance, machine, schedule, sessions
from tests.random_instances import random_instance

CASES = Path(__file__).parents[1] / "cases" / "model"
EARLIER = course("earlier", sessions=3, minutes=60, first_minutes=60)


def solved(case, **settings):
    return rtsched.solve(CASES / case / "clinic.toml", workers=1, iterations=2, **settings)


def days_by_cause(explanation):
    return {cause.cause: cause.days for cause in explanation.causes}


@pytest.mark.parametrize(
    ("case", "causes", "words"),
    [
        (
            "far-service-day",
            {"maintenance": 38},
            "8 Apr 2026). It could start 38 days sooner with one interruption",
        ),
        ("friday", {"first-week": 3}, "3 days sooner with this course's first-week rule set to no"),
        ("late-cause", {"first-week": 3, "bookings": 14}, "14 days sooner on B"),
        ("twins", {"maintenance": 35}, "35 days sooner with two interruptions, or if L1 and L2 are matched"),
        ("twice-a-day", {"twice-a-day": None}, "six hours"),
    ],
)
def test_the_true_causes_and_a_remedy_are_told_everywhere(case, causes, words, tmp_path):
    result = solved(case, out=tmp_path)
    (entry,) = result.to_dict()["explanations"]
    assert {cause["cause"]: cause["days"] for cause in entry["causes"]} == causes
    assert words in entry["text"] and entry["text"] in result.summary()
    programs.rtsched("export", tmp_path)
    book = CalamineWorkbook.from_path(tmp_path / "appointments.xlsx")
    row = book.get_sheet_by_name("Unassigned" if result.unassigned else "Late").to_python()[1]
    assert " ".join(map(str, row)).endswith(entry["text"])
    whys = pq.read_table(tmp_path / "unassigned.parquet")["why"].to_pylist()
    assert whys == [entry["text"]] * result.unassigned


def test_a_prolongation_is_shown_without_being_asked_for():
    result = solved("christmas")
    assert result.to_dict()["prolonged"] == {"HN": 6}
    assert "HN by 6 days\nrtsched computes no dose" in result.summary()


@pytest.mark.parametrize(
    ("fields", "causes"),
    [
        ({"release": -3, "due": 0}, {"first-day": 4, "other-courses": 3, "choice": 7}),
        ({"release": 6, "due": 7}, {"closed": 2, "choice": 3}),
        ({"due": 2, "start_weekdays": frozenset({3})}, {"doctor": 3, "choice": 7}),
        ({"due": 3, "follows": "earlier"}, {"follows": 3, "choice": 7}),
        ({"due": 3, "known": 11}, {"known": 10}),
        ({"due": 2, "absent_days": frozenset({1, *range(4, 11)})}, {"patient": 1, "other-courses": 9}),
    ],
)
def test_the_causes_of_a_late_start_add_up_to_the_wait(fields, causes):
    late = course("late", **fields)
    problem = instance(EARLIER, late, rules=Rules(late_starts=True))
    found = explain(problem, schedule(sessions(EARLIER, 1, 2, 3), sessions(late, 11)))
    assert list(found) == ["late"]
    assert days_by_cause(found["late"]) == causes


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"release": 15, "due": 20}, "release"),
        ({"release": 6, "due": 7}, "closed"),
        ({"first_minutes": 61}, "length"),
        ({"sessions": 30}, "horizon"),
        ({"due": 3}, "other-courses"),
        ({"due": 4}, "choice"),
    ],
)
def test_what_leaves_a_course_out(fields, cause):
    found = explain(instance(EARLIER, course(**fields)), schedule(sessions(EARLIER, 1, 2, 3)))
    assert found["1"].causes[-1][::2] == (cause, None)


def test_the_patients_own_appointments_on_another_machine_count():
    late = course(due=1, patient="P")
    other = replace(EARLIER, machines=("2.1",), patient="P")
    problem = instance(
        late,
        other,
        machines=[machine(), machine("2.1"), machine("3.1", blocks=[Block(4, 0, 60, patient="P")])],
        calendar=Calendar(first_date=A_MONDAY),
        rules=Rules(horizon="open", late_starts=True),
    )
    booked = schedule(sessions(other, 1, 2, 3, machine="2.1", start=0), sessions(late, 5, start=0))
    assert check(problem, booked) == []
    assert days_by_cause(explain(problem, booked)["1"]) == {"own-appointments": 4}


def test_courses_beyond_the_cap_say_so():
    problem = instance(course("routine", category=3, machines=()), course("urgent", machines=()))
    found = explain(problem, schedule(), most=1)
    assert [one.causes[0].cause for one in found.values()] == ["machine", "not-examined"]
    assert list(found) == ["urgent", "routine"]


@pytest.mark.parametrize("seed", range(15))
def test_an_optimal_schedule_never_has_room_for_a_course_that_it_leaves_out(seed):
    problem = random_instance(seed)
    problem = replace(problem, objective=replace(problem.objective, min_assigned=None))
    result = rtsched.solve(problem, algorithm="exact", workers=1)
    for name in result.schedule.unassigned:
        assert result.explanations[name].causes[-1].days is None
        assert result.explanations[name].causes[-1].cause != "choice"


@pytest.mark.parametrize(("minute", "cause"), [(50, "time-of-day"), (30, "other-courses")])
def test_a_course_that_is_ready_late_in_the_day_is_not_said_to_have_room_that_day(minute, cause):
    other = course("other")
    late = course("late", due=1, not_before=(1, minute))
    rules = Rules(horizon="open", late_starts=True)
    clinic = instance(other, late, calendar=Calendar(first_date=A_MONDAY), rules=rules)
    booked = schedule(sessions(other, 1, start=40), sessions(late, 2, start=0), first_date=A_MONDAY)
    assert days_by_cause(explain(clinic, booked)["late"]) == {cause: 1}


@pytest.mark.parametrize(
    ("start", "today", "why_held", "expected"),
    [
        (5, 3, "", {"past": 2, "choice": 2}),
        (5, 8, "", {"past": 4}),
        (None, 3, "", {"past": 2, "choice": None}),
        (None, 3, "It keeps room.", {"past": 2, "held": None}),
    ],
)
def test_a_morning_cites_no_room_in_the_past(start, today, why_held, expected):
    late = course("X", sessions=1, release=1, due=1)
    problem = replace(instance(late), days=10, rules=Rules("none", "open", late_starts=True))
    booked = schedule(sessions(late, start)) if start else schedule()
    explanation = explain(problem, booked, briefing=Briefing(today, why_held=why_held))["X"]
    assert days_by_cause(explanation) == expected
    assert "search missed" not in explanation.why() and why_held in explanation.why()
    assert all(remedy.day >= today for remedy in explanation.remedies)
