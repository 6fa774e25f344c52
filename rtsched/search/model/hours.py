"""Each course's `patient_hours` as a table: a usual week, and the days that differ from it."""

from operator import attrgetter
from typing import NamedTuple

from rtsched.problem.calendar import Calendar
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.openings import ANY_TIME, HOURS_FIELDS, Hours, irregular_days, patient_hours
from rtsched.search.model.arrays import Ints

DayHours = tuple[Hours, ...]
ALL_DAY: DayHours = (ANY_TIME,)
FREE_WEEK = (ALL_DAY,) * 7


class HoursTable(NamedTuple):
    """When one course's patient can come, from its earliest start on."""

    week: tuple[DayHours, ...]
    """By weekday."""
    dated: tuple[tuple[int, DayHours], ...] = ()
    """The days that differ from the week, each with its own hours."""

    @property
    def needs_clock(self) -> bool:
        """Whether it says more than on which dates the patient is away."""
        return self.week != FREE_WEEK or any(hours for _, hours in self.dated)


def tabulate_hours(instance: Instance) -> list[HoursTable]:
    """A table for each course."""
    calendar = instance.calendar
    stated_hours = attrgetter(*HOURS_FIELDS)
    usual: dict[object, HoursTable] = {}
    tables = []
    for course in instance.courses:
        if (key := stated_hours(course)) not in usual:
            usual[key] = HoursTable(usual_week(calendar, course))
        table = usual[key]
        if days := irregular_days(calendar, course):
            dated = (
                (day, hours)
                for day in sorted(days)
                if day >= max(1, course.earliest_start)
                if (hours := tuple(patient_hours(calendar, course, day))) != table.week[calendar.weekday(day)]
            )
            table = HoursTable(table.week, tuple(dated))
        tables.append(table)
    return tables


def usual_week(calendar: Calendar, course: Course) -> tuple[DayHours, ...]:
    """A patient's hours by weekday, once the irregular days are over."""
    monday = calendar.monday(max([course.earliest_start, *irregular_days(calendar, course)])) + 7
    return tuple(tuple(patient_hours(calendar, course, day)) for day in range(monday, monday + 7))


def with_usual_first_day(calendar: Calendar, course: Course, table: HoursTable) -> HoursTable:
    """A relaxed table, if all that sets a course's hours apart is that its earliest start has fewer.

    Every course may become known at a minute of its own, and thousands of profiles would be too many.
    """
    if not table.dated or any(hours for _, hours in table.dated[1:]):
        return table
    day, hours = table.dated[0]
    usual = table.week[calendar.weekday(day)]
    is_narrower = all(any(contains(outer, inner) for outer in usual) for inner in hours)
    return table._replace(dated=table.dated[1:]) if day == course.earliest_start and is_narrower else table


def weekdays_of(calendar: Calendar, days: Ints) -> Ints:
    """`Calendar.weekday` for an array of days."""
    return (days - 1 + calendar.weekday(1)) % 7


def contains(outer: Hours, inner: Hours) -> bool:
    """Whether some hours lie within others."""
    return outer[0] <= inner[0] and inner[1] <= outer[1]
