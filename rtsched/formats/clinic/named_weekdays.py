"""A course that is given on named weekdays only, stated by the rules that a course has."""

from dataclasses import replace

from rtsched.formats.clinic.phrases import WHOLE_DAY
from rtsched.problem.calendar import Calendar
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.limits import MAX_SESSIONS

_START_DAYS = 8 * 7
"""The starts, from the earliest, for which the days that are passed over are counted."""


def on_weekdays(course: Course, weekdays: frozenset[int], calendar: Calendar) -> Course:
    """The course on these weekdays only. If its pattern would leave them, it skips the days between."""
    if not weekdays <= calendar.weekdays:
        raise InputError("names a weekday on which the department is closed")
    windows = {(weekday, *WHOLE_DAY) for weekday in weekdays} if course.windows is None else course.windows
    course = replace(course, windows=frozenset(window for window in windows if window[0] in weekdays))
    if weekdays != calendar.weekdays and not _days_passed_over(course, weekdays, calendar):
        return course
    course = replace(course, pattern=replace(course.pattern, spacing=1, per_week=7))
    skipped = _days_passed_over(course, weekdays, calendar)
    return replace(
        course,
        interruptions=min(MAX_SESSIONS, course.interruptions + skipped),
        catch_up=course.catch_up - {"weekend", "twice a day"} if skipped else course.catch_up,
    )


def _days_passed_over(course: Course, weekdays: frozenset[int], calendar: Calendar) -> int:
    """The most of its pattern's sessions that fall on other weekdays before it is complete."""

    def passed_over(start: int) -> int:
        given = skipped = 0
        days = course.pattern.days_from(calendar, start)
        while given < course.sessions and skipped < MAX_SESSIONS:
            is_named = calendar.weekday(next(days)) in weekdays
            given += is_named
            skipped += not is_named
        return skipped

    first = max(1, course.earliest_start)
    starts = (day for day in range(first, first + _START_DAYS) if calendar.weekday(day) in weekdays)
    return max(map(passed_over, starts))
