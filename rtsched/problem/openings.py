"""When a course could have a session: its patient's hours, its machines' hours, and its other appointments.

A rule about hours belongs here. The search encodes `patient_hours`, and a morning books within `Openings`.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import fields, replace
from functools import cache
from typing import Any

from rtsched.problem.calendar import Calendar
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.limits import MAX_MINUTES
from rtsched.problem.machine import Block
from rtsched.problem.occupancy import Gap, Occupancy
from rtsched.problem.rules import Rules
from rtsched.problem.schedule import Session

Hours = tuple[int, int]
"""From one minute of a day up to another."""

ANY_TIME: Hours = (-MAX_MINUTES, 25 * MAX_MINUTES)

HOURS_FIELDS = ("windows", "earlier_windows", "absent_days", "absent_hours")
"""The fields of `Course` that state its patient's hours. Courses that agree in them have one usual week."""


def patient_hours(calendar: Calendar, course: Course, day: int) -> list[Hours]:
    """The stretches of a day, in order, within one of which each of a course's sessions must lie."""
    if day in course.absent_days:
        return []
    hours = [ANY_TIME]
    windows = course.windows
    for last_day, earlier in reversed(course.earlier_windows):
        windows = earlier if day <= last_day else windows
    if windows is not None:
        weekday = calendar.weekday(day)
        hours = sorted((start, end) for on, start, end in windows if on == weekday)
    if course.not_before is not None and day <= course.not_before[0]:
        first_day, minute = course.not_before
        hours = [(max(start, minute), end) for start, end in hours if day == first_day and minute < end]
    for on, leaves, returns in course.absent_hours:
        if on == day:
            parts = (((start, min(end, leaves)), (max(start, returns), end)) for start, end in hours)
            hours = [(start, end) for pair in parts for start, end in pair if start < end]
    return hours


def irregular_days(calendar: Calendar, course: Course) -> frozenset[int]:
    """The days, from its earliest start on, on which a course's hours may not be those of its usual week."""
    days = course.absent_days.union(day for day, _, _ in course.absent_hours)
    if course.earlier_windows:
        days = days.union(range(max(1, course.earliest_start), course.earlier_windows[-1][0] + 1))
    return days if course.not_before is None else days | {course.not_before[0]}


def without_first_days(course: Course, days: int) -> Course:
    """The same course, with the dates of its hours counted in a calendar that begins so many days later."""
    not_before = course.not_before
    return replace(
        course,
        not_before=(not_before[0] - days, not_before[1]) if not_before and not_before[0] > days else None,
        earlier_windows=tuple((day - days, hours) for day, hours in course.earlier_windows if day > days),
        absent_days=frozenset(day - days for day in course.absent_days if day > days),
        absent_hours=frozenset(
            (day - days, start, end) for day, start, end in course.absent_hours if day > days
        ),
    )


def is_away(course: Course, session: Session) -> bool:
    """Whether a session falls in an absence of its patient, which not even staff can overrule."""
    start = session.start or 0
    return session.day in course.absent_days or any(
        day == session.day and leaves < start + session.minutes and start < returns
        for day, leaves, returns in course.absent_hours
    )


def at_any_hour(course: Course) -> Course:
    """The same course for a patient who can always come."""
    free: dict[str, Any] = {field.name: field.default for field in fields(Course)}
    return replace(course, available=None, **{name: free[name] for name in HOURS_FIELDS})


def hours_taken(rules: Rules, machine: str, elsewhere: str, hours: Hours) -> Hours:
    """The time on `machine` that an appointment `elsewhere` bars to its patient, who must change rooms."""
    transfer = 0 if machine == elsewhere else rules.transfer_minutes
    return hours[0] - transfer, hours[1] + transfer


def within(gaps: Iterable[Gap], hours: list[Hours]) -> list[Gap]:
    """The parts of these gaps that lie in these hours."""
    return [
        Gap(gap.shift, max(gap.start, start), min(gap.end, end))
        for gap in gaps
        for start, end in hours
        if start < gap.end and gap.start < end
    ]


def without(gaps: Iterable[Gap], start: int, end: int) -> list[Gap]:
    """What is left of these gaps outside the minutes from `start` up to `end`."""
    return within(gaps, [(ANY_TIME[0], start), (end, ANY_TIME[1])])


def holds(gaps: Iterable[Gap], session: Session) -> bool:
    """Whether a session lies in one of these gaps, or without a clock time, whether its shift's suffice."""
    if session.start is None:
        return session.minutes <= sum(gap.minutes for gap in gaps if gap.shift.number == session.shift)
    return any(gap.start <= session.start <= gap.end - session.minutes for gap in gaps)


class Openings:
    """When each machine could treat each course, whatever sessions of ours are booked."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.machines = Occupancy(instance.machines, instance.calendar)
        """With only their bookings and maintenance."""
        self._bookings: dict[tuple[str, int], list[tuple[str, Block]]] = defaultdict(list)
        for machine in instance.machines:
            for block in machine.blocks:
                if block.patient:
                    self._bookings[block.patient, block.day].append((machine.name, block))
        self.of = cache(self._find)
        """The stretches of a machine's day in which a course, given by its name, could have a session."""

    def _find(self, name: str, machine: str, day: int) -> list[Gap]:
        instance = self._instance
        course = instance.course_named[name]
        # Extra hours on another machine do not open this one's hours for catching up.
        is_barred = not instance.calendar.is_working(day) and "weekend" not in course.catch_up
        is_barred = (
            is_barred and day not in instance.dated_shifts[machine] and day in instance.opened_days(course)
        )
        gaps = [
            gap
            for gap in self.machines.gaps(machine, day)
            if (not is_barred if gap.shift.categories is None else course.category in gap.shift.categories)
            if course.available is None
            or (instance.calendar.weekday(day), gap.shift.number) in course.available
        ]
        if (hours := patient_hours(instance.calendar, course, day)) != [ANY_TIME]:
            gaps = within(gaps, hours)
        for elsewhere, block in self._bookings.get((course.patient, day), ()):
            gaps = without(gaps, *hours_taken(instance.rules, machine, elsewhere, (block.start, block.end)))
        return gaps


class Conflicts:
    """Which booked sessions of other courses stand in the way of a session."""

    def __init__(self, instance: Instance, occupancy: Occupancy) -> None:
        self._instance = instance
        self._occupancy = occupancy
        self._courses_of: dict[str, list[str]] = defaultdict(list)
        for course in instance.courses:
            if course.patient:
                self._courses_of[course.patient].append(course.name)

    def other_visits(self, course: Course, day: int) -> Iterator[Session]:
        """The sessions that a course's patient has on a day for other courses."""
        for name in self._courses_of.get(course.patient, ()):
            if name != course.name:
                yield from (other for other in self._occupancy.courses.get(name, ()) if other.day == day)

    def elsewhere(self, course: Course, machine: str, day: int) -> Iterator[tuple[int, int, Session]]:
        """The patient's timed sessions on other machines, each after the hours that it bars on this one."""
        for other in self.other_visits(course, day):
            if other.machine != machine and other.start is not None:
                hours = other.start, other.start + other.minutes
                yield *hours_taken(self._instance.rules, machine, other.machine, hours), other

    def busy(self, course: Course, machine: str, day: int) -> Iterator[tuple[int, int, Session]]:
        """As `elsewhere`, with the other courses' timed sessions on this machine."""
        for other in self._occupancy.on(machine, day):
            if other.course != course.name and other.start is not None:
                yield other.start, other.start + other.minutes, other
        yield from self.elsewhere(course, machine, day)

    def clashes(self, session: Session) -> list[Session]:
        """The sessions that overlap a timed one, on its machine or for its patient."""
        start = session.start or 0
        busy = self.busy(self._instance.course_named[session.course], session.machine, session.day)
        return [other for begins, ends, other in busy if begins < start + session.minutes and start < ends]

    def fits(self, session: Session) -> bool:
        """Whether a session can be added without moving any."""
        if session.start is None:
            return holds(self._occupancy.gaps(session.machine, session.day), session)
        return not self.clashes(session)
