"""Courses on the list that have bookings already. None of their sessions is booked twice."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from rtsched.formats.names import folded, likeness
from rtsched.formats.text import quoted
from rtsched.problem.calendar import Calendar
from rtsched.problem.course import Course
from rtsched.problem.records import Booking, remainder


def bookings_by_course(courses: Iterable[Course], bookings: Iterable[Booking]) -> dict[str, list[Booking]]:
    """The standing bookings of each course that has any, in order of time. A repeated row counts once."""
    name_of = {key(course.name): course.name for key in (folded, str) for course in courses}
    found: dict[str, dict[tuple[int, int], Booking]] = defaultdict(dict)
    for booking in bookings:
        label = booking.block.label
        if booking.takes_time and label and (name := name_of.get(label) or name_of.get(folded(label))):
            found[name][booking.block.day, booking.block.start] = booking
    return {name: [by_time[time] for time in sorted(by_time)] for name, by_time in found.items()}


def notes_on_like_names(courses: Iterable[Course], bookings: Iterable[Booking]) -> list[str]:
    """A note if a booking's course is nearly a listed one, which would then get its sessions twice."""
    listed = {folded(course.name): course.name for course in courses}
    alike = {likeness(name): name for name in listed.values()}
    for booking in bookings:
        label = booking.block.label
        if label and folded(label) not in listed and (name := alike.get(likeness(label))):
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
