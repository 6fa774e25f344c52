"""A morning's days for a course are those that the checker allows, and those that the search tabulates."""

import random
from dataclasses import replace
from itertools import islice

import pytest

from rtsched.department.commitments import Commitments
from rtsched.planning.booking import place
from rtsched.planning.request import Request
from rtsched.planning.working_plan import WorkingPlan
from rtsched.problem.calendar import Calendar
from rtsched.problem.checker import check_course, course_days
from rtsched.problem.course import Course, Pattern
from rtsched.problem.instance import Instance
from rtsched.problem.openings import patient_hours
from rtsched.problem.rules import Rules
from rtsched.problem.schedule import Session
from rtsched.problem.treatment_days import TreatmentDays
from rtsched.search.model.arrays import NONE
from rtsched.search.model.encode import encode
from rtsched.search.model.placement import starts_alone
from tests.random_instances import random_clinic


@pytest.mark.parametrize("seed", range(25))
def test_the_placer_and_the_search_agree_on_each_start_of_a_course_alone(seed):
    clinic = random_clinic(seed)
    # The search learns of a patient's other appointments only when it sets the clock times.
    alone = (replace(course, follows=None, patient="") for course in clinic.courses)
    clinic = replace(clinic, courses=tuple(alone))
    for day in range(1, min(10, clinic.days)):
        only_then = tuple(replace(course, release=day, due=day, hard_due=True) for course in clinic.courses)
        narrowed = replace(clinic, courses=only_then)
        plan = WorkingPlan(narrowed, Commitments(narrowed, {}, 1))
        rows = starts_alone(encode(narrowed, relaxes_first_days=False))
        for course, row in zip(only_then, rows, strict=True):
            placement = place(plan, Request(course))
            assert (placement is None) == (row == NONE), (course, day)
            assert placement is None or not any(check_course(narrowed, course, placement.sessions))


@pytest.mark.parametrize("seed", range(150))
def test_after_any_days_the_next_are_those_that_the_checker_allows(seed):
    rng = random.Random(seed)
    pattern = rng.choice(
        [
            Pattern(2),
            Pattern(3, 2),
            Pattern(1, 3),
            Pattern(7, 1),
            Pattern(days_on=2),
            Pattern(2, 2, weekdays=frozenset({1, 3})),
        ]
    )
    usual = frozenset((weekday, 0, 1440) for weekday in rng.sample(range(5), rng.randint(2, 5)))
    earlier = rng.choice([(), ((6, None),)])
    course = Course("A", 1, 1, 9, 9, 10, 10, (), pattern=pattern, windows=usual, earlier_windows=earlier)
    calendar = Calendar(holidays=frozenset({rng.randint(13, 20)}), week_begins=rng.choice([0, 2]))
    instance = Instance(60, (course,), (), calendar, Rules("none", as_prescribed=True))
    rules = TreatmentDays(instance, course)

    def broken(days, rule):
        sessions = [Session("A", number, day, 1, "M", 10) for number, day in enumerate(days, 1)]
        found = (violation for check in course_days.RULES for violation in check(instance, course, sessions))
        return [violation.day for violation in found if violation.rule == rule]

    so_far = sorted(rng.sample([day for day in range(1, 13) if calendar.is_working(day)], rng.randint(1, 4)))
    comes = [
        day
        for day in range(so_far[-1] + 1, 35)
        if calendar.is_working(day) and patient_hours(calendar, course, day)
    ]
    offered = {when.day: when.skipped for when in islice(rules.after(so_far), 35) if when.day in comes}
    assert list(offered) == [day for day in comes if day not in broken([*so_far, day], "pattern")]
    for day, skipped in offered.items():
        assert rules.skipped(so_far) + skipped == len(broken([*so_far, day], "interruptions"))
