"""The rules for the days of a course: its start, its pattern, and the ways in which it catches up.

Planned and nominal days are worked out here anew, since the search relies on `Pattern.days_from`.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import count, islice, takewhile

from rtsched.problem.calendar import WEEKDAY_NAMES, Calendar, day_in_words
from rtsched.problem.checker.course_sessions import shift_of
from rtsched.problem.checker.violation import Violation, broken
from rtsched.problem.course import Course, Pattern
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Session


def _plan(calendar: Calendar, pattern: Pattern, first: int) -> Iterator[int]:
    """The day of each session of a course that starts on `first` and is never interrupted, without end."""
    yield from [first] * (1 if pattern.lone_first else pattern.per_day)
    planned = [first]
    in_week = Counter([calendar.monday(first)])
    for day in count(first + 1):
        week = calendar.monday(day)
        is_spaced = day - planned[-1] >= pattern.spacing
        is_day_off = (
            0 < pattern.days_on <= len(planned) and planned[-pattern.days_on] == day - pattern.days_on
        )
        if calendar.is_working(day) and is_spaced and not is_day_off and in_week[week] < pattern.per_week:
            yield from [day] * pattern.per_day
            planned.append(day)
            in_week[week] += 1


@lru_cache(maxsize=2**12)
def _planned_sessions(calendar: Calendar, pattern: Pattern, first: int, last: int) -> Counter[int]:
    """How many sessions the pattern plans on each day from `first` to `last`."""
    return Counter(takewhile(lambda day: day <= last, _plan(calendar, pattern, first)))


@lru_cache(maxsize=2**12)
def _nominal_day(calendar: Calendar, pattern: Pattern, first: int, number: int) -> int:
    """The day that the session with this number would have, with no holiday and no interruption."""
    without_holidays = replace(calendar, holidays=frozenset())
    return next(islice(_plan(without_holidays, pattern, first), number - 1, None))


def _start(instance: Instance, course: Course, sessions: list[Session]) -> Iterator[Violation]:
    calendar = instance.calendar
    first = sessions[0]
    if first.day < course.release:
        yield broken(
            "release", first, f"starts before its release on {day_in_words(calendar, course.release)}"
        )
    if course.known is not None and first.day < course.known:
        yield broken("known", first, f"starts before it is known on {day_in_words(calendar, course.known)}")
    if first.day > course.due and (course.hard_due or not instance.rules.late_starts):
        yield broken("due", first, f"starts after it is due on {day_in_words(calendar, course.due)}")
    if course.latest_start is not None and first.day > course.latest_start:
        latest = day_in_words(calendar, course.latest_start)
        yield broken("gap", first, f"must start by {latest}, to keep its gap to the bookings that it follows")
    weekday = calendar.weekday(first.day)
    if course.permitted_weekdays is not None and weekday not in course.permitted_weekdays:
        yield broken("start-weekday", first, f"may not start on a {WEEKDAY_NAMES[weekday]}")


def _horizon(instance: Instance, course: Course, sessions: list[Session]) -> Iterator[Violation]:
    is_open = instance.rules.horizon == "open"
    bounded = sessions[0] if is_open else sessions[-1]
    if bounded.day > instance.days and not instance.is_endless:
        last_day = day_in_words(instance.calendar, instance.days)
        yield broken("horizon", bounded, f"must {'start' if is_open else 'end'} by {last_day}")


def _pattern(instance: Instance, course: Course, sessions: list[Session]) -> Iterator[Violation]:
    """Each session is one that the pattern plans, or an extra one that the course may have."""
    calendar = instance.calendar
    first_day = sessions[0].day
    planned = _planned_sessions(calendar, course.pattern, first_day, sessions[-1].day)
    held: Counter[int] = Counter()
    for number, session in enumerate(sessions, 1):
        held[session.day] += 1
        is_working = calendar.is_working(session.day)
        if held[session.day] > max(1, planned[session.day]):
            if is_working and held[session.day] == 2 and _may_double(course):
                yield from _catching_up(calendar, course, first_day, number, session)
            else:
                yield broken("one-a-day", session, f"may not have {held[session.day]} sessions on this day")
        if not is_working:
            yield from _closed_day(instance, course, first_day, number, session)
        elif session.day not in planned:
            yield broken("pattern", session, "its pattern of sessions has none on this day")


def _may_double(course: Course) -> bool:
    return "twice a day" in course.catch_up and course.pattern.is_every_day and course.pattern.per_day == 1


def _closed_day(
    instance: Instance, course: Course, first_day: int, number: int, session: Session
) -> Iterator[Violation]:
    shift = shift_of(instance, session)
    if shift is None or session.day in instance.calendar.holidays:
        yield broken("working-day", session, "the centre is closed")
    elif shift.categories is not None:
        if session.day != first_day and not course.pattern.is_every_day:
            yield broken("working-day", session, "the centre is closed, and the course is not a daily one")
    elif session.day != first_day and "weekend" in course.catch_up and course.pattern.is_every_day:
        yield from _catching_up(instance.calendar, course, first_day, number, session)
    else:
        yield broken("working-day", session, "the centre is closed")


def _catching_up(
    calendar: Calendar, course: Course, first_day: int, number: int, session: Session
) -> Iterator[Violation]:
    """An extra session makes up for lost time, and never gains any."""
    nominal = _nominal_day(calendar, course.pattern, first_day, number)
    if session.day < nominal:
        detail = (
            f"has no time to make up: session {number} is not needed until {day_in_words(calendar, nominal)}"
        )
        yield broken("catch-up", session, detail)


def _interruptions(instance: Instance, course: Course, sessions: list[Session]) -> Iterator[Violation]:
    last_day = sessions[-1].day
    planned = _planned_sessions(instance.calendar, course.pattern, sessions[0].day, last_day)
    held = Counter(session.day for session in sessions)
    missed = [day for day in (planned - held).elements() if day < last_day]
    for day in missed[course.interruptions :]:
        detail = f"has {len(missed)} interruptions and allows {course.interruptions}"
        yield broken("interruptions", sessions[0]._replace(day=day), detail)


def _prolongation(instance: Instance, course: Course, sessions: list[Session]) -> Iterator[Violation]:
    if course.most_prolongation is None:
        return
    nominal = _nominal_day(instance.calendar, course.pattern, sessions[0].day, course.sessions)
    latest = nominal + course.most_prolongation
    if sessions[-1].day > latest:
        detail = (
            f"is prolonged too far: from this start it must end by {day_in_words(instance.calendar, latest)}"
        )
        yield broken("prolongation", sessions[-1], detail)


def _first_week(instance: Instance, course: Course, sessions: list[Session]) -> Iterator[Violation]:
    if course.is_continued:
        return
    calendar = instance.calendar
    first = sessions[0]
    sunday = calendar.monday(first.day) + 6
    in_first_week = sum(session.day <= sunday for session in sessions)
    week_span = max(calendar.weekdays) - min(calendar.weekdays)
    twice_a_week = course.pattern.per_week > 1 and course.pattern.spacing <= max(1, week_span)
    if instance.rules.first_week == "standard":
        if course.sessions >= 2 and twice_a_week and in_first_week < 2:
            yield broken("first-week", first, "has only one session in the week in which it starts")
    elif instance.rules.first_week == "vega":
        if course.sessions <= len(calendar.weekdays) and in_first_week < len(sessions):
            yield broken("first-week", first, "is short enough for one week and does not lie within one")
        if course.category != 1 and not any(map(calendar.is_working, range(first.day + 1, sunday + 1))):
            yield broken("first-week", first, "only category 1 may start on the week's last working day")


RULES = (_start, _horizon, _pattern, _interruptions, _prolongation, _first_week)
