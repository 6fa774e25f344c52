"""Fairness shares lateness out within a category, and takes nothing from a more urgent one."""

import rtsched
from rtsched.problem.calendar import Calendar
from rtsched.problem.objective import Objective
from rtsched.problem.rules import Rules
from tests.builders import A_MONDAY, course, instance, machine


def whole_days(name, category, release, sessions):
    """A course that is due at once, and fills the machine on each of its days."""
    fields = {"category": category, "release": release, "due": release, "sessions": sessions}
    return course(name, **fields, minutes=30, first_minutes=30)


def waits(*courses, fair):
    clinic = instance(
        *courses,
        machines=[machine(minutes=30)],
        calendar=Calendar(first_date=A_MONDAY),
        rules=Rules(first_week="none", horizon="open", late_starts=True),
        objective=Objective("weighted", fair=fair),
    )
    booked = rtsched.solve(clinic, workers=1, iterations=2).schedule.by_course()
    return {one.name: booked[one.name][0].day - one.release for one in courses}


def test_a_long_course_no_longer_waits_for_every_short_one():
    short = [whole_days(f"short {week}", 3, 1 + 7 * week, 5) for week in range(6)]
    courses = (whole_days("urgent", 1, 1, 5), whole_days("long", 3, 1, 10), *short)
    linear = waits(*courses, fair=False)
    fair = waits(*courses, fair=True)
    assert linear["long"] == 49
    assert max(fair.values()) == 21
    assert linear["urgent"] == fair["urgent"] == 0


def test_a_course_that_is_short_for_its_category_still_goes_before_a_less_urgent_one():
    courses = (whole_days("urgent", 1, 1, 1), whole_days("long", 1, 8, 20), whole_days("other", 2, 1, 1))
    assert waits(*courses, fair=True) == {"urgent": 0, "long": 0, "other": 1}
