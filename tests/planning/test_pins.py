"""A session that staff have placed stays, unless it has become impossible."""

import pytest

from tests.clinics import table
from tests.planning.department import DOWN, FIVE, WEEK, days, export

NEXT_WEEK = FIVE | {"release": "2026-03-09", "due": "2026-03-20"}


def rules_waived(result, name):
    return {rule for rule, course, _ in result.schedule.waivers if course == name}


@pytest.mark.parametrize("machine", ["L1", "L2"])
def test_a_follower_that_staff_have_booked_moves_with_its_leader(empty, machine):
    length = {"minutes": 60}
    courses = table(FIVE | length, length | {"sessions": 3, "machines": machine, "follows": "A"})
    boost = export(*((day, "08:00", "", machine) for day in (9, 10, 11)), course="B")
    assert days(empty.morning(2, courses, bookings=boost), "B") == [9, 10, 11]
    result = empty.morning(4, courses, DOWN, boost)
    assert (days(result), days(result, "B")) == ([2, 3, 6, 9, 10], [11, 12, 13])
    assert rules_waived(result, "B") == set()


def test_staff_may_start_a_follower_early(empty):
    courses = table(FIVE, {"machines": "L2", "follows": "A"})
    empty.morning(2, courses)
    early = export((9, "08:00", "cancelled", "L2"), (6, "08:00", "", "L2"), course="B")
    for day in (3, 4):
        result = empty.morning(day, courses, bookings=early)
        assert (days(result, "B"), rules_waived(result, "B")) == ([6], {"follows"})


@pytest.mark.parametrize(
    ("course", "settings"), [(FIVE | {"absent": "2026-03-05"}, ""), (FIVE, DOWN)], ids=["away", "down"]
)
def test_a_session_after_hours_needs_its_patient_and_its_machine(department, course, settings):
    after_hours = export((5, "09:30"))
    assert department.morning(3, bookings=after_hours).schedule.sessions[3].start == 570
    assert 5 not in days(department.morning(4, table(course), settings, after_hours))


def test_a_first_morning_repairs_the_bookings_that_a_breakdown_hits(empty):
    assert days(empty.morning(4, settings=DOWN, bookings=export(*WEEK))) == [2, 3, 6, 9, 10]


@pytest.mark.parametrize(
    ("change", "settings"),
    [({"release": "2026-03-16"}, ""), ({}, 'machines.L1.maintenance = ["2026-03-10..2026-03-13"]')],
)
def test_a_pin_does_not_make_a_course_that_has_not_begun_break_a_rule(empty, change, settings):
    empty.morning(2, table(NEXT_WEEK))
    empty.morning(3, table(NEXT_WEEK), bookings=export((9, "08:30")))
    result = empty.morning(4, table(NEXT_WEEK | change), settings)
    assert (days(result), rules_waived(result, "A")) == ([16, 17, 18, 19, 20], set())
