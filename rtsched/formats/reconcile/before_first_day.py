"""The sessions that were given before `first_day`. No schedule holds them, yet they count."""

from collections.abc import Mapping

from rtsched.department.tables import (
    Booking,
    Tables,
    booked_before,
    tables_of,
)
from rtsched.formats.clinic.booked import rows_by_course, standing_bookings
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance

Times = tuple[tuple[int, int], ...]
"""The day and the start of each session, in order."""


def given_before(listed: Instance, earlier: Instance) -> dict[str, Times]:
    """By course, those that an earlier run counted, corrected by today's export and absences.

    Raises InputError if such a session's status cannot be read.
    """
    records = tables_of(listed) or Tables()
    counted: Mapping[str, Times] = dict(booked_before(earlier))
    courses = earlier.course_named | listed.course_named | {one.name: one for one in records.whole_courses}
    early = [row for row in records.bookings if row.block.day < 1]
    first_exported = min((row.block.day for row in early), default=1)
    rows = rows_by_course(courses.values(), early)
    for row in (row for own in rows.values() for row in own if row.doubt):
        raise InputError(row.doubt)
    shown: Mapping[str, Times] = dict(booked_before(listed))
    given = {**counted, **shown}
    for name, times in counted.items():
        if name in courses:
            given[name] = _corrected(courses[name], times, rows.get(name, []), first_exported)
    return given


def _corrected(course: Course, counted: Times, rows: list[Booking], first_exported: int) -> Times:
    """A session of which the export says nothing stays, unless a row on a new day takes its place."""
    standing = [(row.block.day, row.block.start) for row in standing_bookings(course, rows)]
    stated = {(row.block.day, row.block.start) for row in rows}
    unshown = [
        (day, start)
        for day, start in counted
        if (day, start) not in stated and day not in course.absent_days
        if sum(day == other for other, _ in stated) < course.pattern.per_day
    ]
    counted_days = {day for day, _ in counted}
    new = [day for day, _ in standing if day not in counted_days]
    replaced = [time for time in unshown if time[0] >= first_exported][: len(new)]
    return tuple(sorted({*standing, *unshown}.difference(replaced)))
