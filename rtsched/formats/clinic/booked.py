"""Courses on the list that have bookings already. None of their sessions is booked twice."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain

from rtsched.department.facts import is_away
from rtsched.department.tables import Booking, rest_after
from rtsched.formats import evidence
from rtsched.formats.clinic.bookings import Bookings
from rtsched.formats.names import folded, likeness
from rtsched.formats.text import quoted
from rtsched.problem.calendar import Calendar
from rtsched.problem.course import Course


def bookings_by_course(
    courses: Iterable[Course], bookings: Bookings, calendar: Calendar
) -> tuple[dict[str, list[Booking]], list[str]]:
    """For each course that has any, the bookings that are its sessions, in order; and notes on the others.

    Raises InputError if a course has more on a day than it may.
    """
    named = {key(course.name): course for key in (folded, str) for course in courses}
    rows = defaultdict(list)
    rejected = []
    for row in bookings.rows:
        label = row.block.label
        if row.is_treatment and label and (course := named.get(label) or named.get(folded(label))):
            if why := evidence.objection(row, course):
                rejected.append((row, course.name, why))
            else:
                rows[course.name].append(row)
    for name, early in evidence.not_released(rejected).items():
        rows[name] += evidence.early_rows(early, named[name], bookings.file, calendar).counted
    rejected = [(row, name, why) for row, name, why in rejected if row not in rows.get(name, ())]
    visits = {name: evidence.visits(own, named[name]) for name, own in rows.items()}
    booked = {name: standing for name, own in visits.items() if (standing := _standing(named[name], own))}
    for name, own in booked.items():
        evidence.require_no_overfull_day(
            named[name], own, bookings.file, calendar, {row.block.day for row in own}
        )
    notes = evidence.notes_on_objections(bookings.file, rejected)
    return booked, notes + evidence.notes_on_beams(
        bookings.file, chain(*rows.values()), chain(*visits.values())
    )


def _standing(course: Course, visits: list[Booking]) -> list[Booking]:
    missed = {(row.block.day, row.block.start) for row in visits if row.status == "missed"}

    def was_missed(day: int, start: int) -> bool:
        return day < 1 and ((day, start) in missed or is_away(course, day, start))

    return [
        row
        for row in visits
        if row.status == "given"
        or (row.status == "booked" and not was_missed(row.block.day, row.block.start))
    ]


def notes_on_like_names(courses: Iterable[Course], bookings: Iterable[Booking]) -> list[str]:
    """A note if a booking's course is nearly a listed one, which would then get its sessions twice."""
    on_list = {folded(course.name): course.name for course in courses}
    alike = {likeness(name): name for name in on_list.values()}
    for booking in bookings:
        label = booking.block.label
        if label and folded(label) not in on_list and (name := alike.get(likeness(label))):
            return [
                f"the booked course {quoted(label)} and the listed course {quoted(name)} differ only in "
                "accents or leading zeros, and are taken for two courses"
            ]
    return []


def without_booked(
    courses: dict[int, Course], booked: dict[str, list[Booking]], calendar: Calendar
) -> dict[int, Course]:
    """The courses, by row, with only the sessions that `booked` lacks. One that lacks none is left out."""
    return {
        row: _after(course, bookings, calendar) if bookings else course
        for row, course in courses.items()
        if len(bookings := booked.get(course.name, [])) < course.sessions
    }


def _after(course: Course, bookings: list[Booking], calendar: Calendar) -> Course:
    """The rest stays on its machine."""
    last = bookings[-1]
    rest = rest_after(course, [row.block.day for row in bookings], calendar)
    if last.machine in course.machines and last.block.day >= 1:
        return replace(rest, machines=(last.machine,), preferred_machines=())
    return rest
