"""Courses on the list that have bookings already. None of their sessions is booked twice."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from rtsched.department.tables import Booking, remainder
from rtsched.formats.names import folded, likeness
from rtsched.formats.text import quoted
from rtsched.problem.calendar import Calendar
from rtsched.problem.course import Course


def rows_by_course(courses: Iterable[Course], bookings: Iterable[Booking]) -> dict[str, list[Booking]]:
    """The rows that name each course, whatever their status."""
    name_of = {key(course.name): course.name for key in (folded, str) for course in courses}
    found = defaultdict(list)
    for booking in bookings:
        label = booking.block.label
        if label and (name := name_of.get(label) or name_of.get(folded(label))):
            found[name].append(booking)
    return found


def standing_bookings(course: Course, rows: list[Booking]) -> list[Booking]:
    """Those of a course's rows that count as its sessions, in order of time. A repeated row counts once."""
    missed = {(row.block.day, row.block.start) for row in rows if row.status == "missed"}
    by_time = {}
    for row in rows:
        day, start = row.block.day, row.block.start
        was_missed = day < 1 and ((day, start) in missed or day in course.absent_days)
        if row.status == "given" or (row.status == "booked" and not was_missed):
            by_time[day, start] = row
    return [by_time[time] for time in sorted(by_time)]


def bookings_by_course(courses: Iterable[Course], bookings: Iterable[Booking]) -> dict[str, list[Booking]]:
    """The standing bookings of each course that has any."""
    named = {course.name: course for course in courses}
    rows = rows_by_course(named.values(), bookings)
    return {name: own for name in rows if (own := standing_bookings(named[name], rows[name]))}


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
    """The rest is due on the next day of the course's pattern, and stays on its machine."""
    last = bookings[-1]
    planned = course.pattern.days_from(calendar, bookings[0].block.day)
    day = next(day for day in planned if day > last.block.day)
    rest = replace(remainder(course, len(bookings)), release=day, due=day)
    if last.machine in course.machines and last.block.day >= 1:
        return replace(rest, machines=(last.machine,), preferred_machines=())
    return rest
