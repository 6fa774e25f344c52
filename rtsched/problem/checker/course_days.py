"""The rules for the days of a course: its start, its pattern, and the ways in which it catches up.

Planned and nominal days are worked out here anew, since the search relies on `Pattern.days_from`.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import count, islice
from typing import NamedTuple

from rtsched.problem.calendar import WEEKDAY_NAMES, Calendar, day_in_words
from rtsched.problem.checker.course_sessions import shift_of
from rtsched.problem.checker.violation import Violation, broken
from rtsched.problem.course import Course, Pattern
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Session

_RESUMES = "it goes on after a missed day, with its spacing kept"


class _Plan(NamedTuple):
    planned: Counter[int]
    """How many sessions are planned on each day, up to a course's last."""
    off_rhythm: dict[int, bool]
    """The days that have a session although the pattern has none, each with whether it is late enough."""


def only_resumes(violation: Violation) -> bool:
    """Whether a session is off its rhythm only by coming late. A morning may waive that, and no fresh run."""
    return violation.detail == _RESUMES


def _terms(instance: Instance, course: Course) -> tuple[Calendar, Pattern]:
    """The calendar and the pattern by which a course is judged."""
    if course.name in instance.rules.promised_by_start:
        return replace(instance.calendar, week_begins=0), replace(
            course.pattern, weekdays=None, nominal_week=0
        )
    return instance.calendar, course.pattern


def _week_start(calendar: Calendar, day: int) -> int:
    return day - (calendar.weekday(day) - calendar.week_begins) % 7


def _is_next(calendar: Calendar, pattern: Pattern, days: list[int], day: int) -> bool:
    """Whether the pattern allows a day after these."""
    if not calendar.is_working(day) or day - days[-1] < pattern.spacing:
        return False
    if pattern.weekdays is not None and calendar.weekday(day) not in pattern.weekdays:
        return False
    if 0 < pattern.days_on <= len(days) and days[-pattern.days_on] == day - pattern.days_on:
        return False
    is_limited = pattern.per_week < 7 and len(days) >= pattern.per_week
    return not is_limited or days[-pattern.per_week] < _week_start(calendar, day)


def _uninterrupted(calendar: Calendar, pattern: Pattern, first: int) -> Iterator[int]:
    """The day of each session of a course that starts on `first` and is never interrupted, without end."""
    yield from [first] * (1 if pattern.lone_first else pattern.per_day)
    days = [first]
    for day in count(first + 1):
        if _is_next(calendar, pattern, days, day):
            yield from [day] * pattern.per_day
            days.append(day)


@lru_cache(maxsize=2**10)
def _days_a_week(calendar: Calendar, pattern: Pattern, weekdays: frozenset[int]) -> int:
    """How many days the pattern finds in a week of only these weekdays."""
    calendar = replace(calendar, holidays=frozenset())
    first = _week_start(calendar, 1)
    days: list[int] = []
    for day in range(first, first + 7):
        if calendar.weekday(day) in weekdays and (not days or _is_next(calendar, pattern, days, day)):
            days.append(day)
    return len(days)


def _days_not_usual(calendar: Calendar, course: Course, days: range) -> Iterator[int]:
    """The days outside the patient's weekdays, while those hold the weekly count, or else two days a week."""
    pattern = course.pattern
    possible = pattern.weekdays or calendar.weekdays
    wanted = min(2 if pattern.per_week == 7 else pattern.per_week, _days_a_week(calendar, pattern, possible))
    for day in days:
        windows = next((own for last_day, own in course.earlier_windows if day <= last_day), course.windows)
        usual = possible.intersection(weekday for weekday, _, _ in windows or ())
        if calendar.weekday(day) not in usual and _days_a_week(calendar, pattern, usual) >= wanted:
            yield day


def _plan(instance: Instance, course: Course, sessions: list[Session]) -> _Plan:
    calendar, pattern = _terms(instance, course)
    treated = sorted({session.day for session in sessions})
    restarts = instance.rules.as_prescribed and not pattern.is_every_day
    has_free_days = pattern.spacing > 1 or pattern.per_week < 7
    if restarts and has_free_days and course.name not in instance.rules.promised_by_start:
        passed_over = set(_days_not_usual(calendar, course, range(treated[0], treated[-1]))).difference(
            treated
        )
        calendar = replace(calendar, holidays=calendar.holidays | passed_over)
    return _plan_around(calendar, pattern, tuple(treated), restarts)


@lru_cache(maxsize=2**12)
def _plan_around(calendar: Calendar, pattern: Pattern, treated: tuple[int, ...], restarts: bool) -> _Plan:
    """A rhythm that `restarts` goes on from a session that is off it, which stands for the last one missed.

    The session after that one may take the rhythm up on any day that the pattern allows.
    """
    plan = _Plan(Counter(), {})
    plan.planned[treated[0]] = 1 if pattern.lone_first else pattern.per_day
    counted = [treated[0]]
    for place in range(1, len(treated)):
        before, day = treated[place - 1 : place + 1]
        for between in range(before + 1, day + 1):
            if _is_next(calendar, pattern, counted, between):
                plan.planned[between] = pattern.per_day
                counted.append(between)
        if counted[-1] == day:
            continue
        earlier = list(treated[:place])
        is_late_enough = restarts and _is_next(calendar, pattern, earlier, day)
        if not (is_late_enough and before in plan.off_rhythm):
            plan.off_rhythm[day] = is_late_enough
        if restarts:
            if counted[-1] > before:
                del plan.planned[counted[-1]]
            plan.planned[day] = pattern.per_day
            counted = [*earlier, day]
    return plan


@lru_cache(maxsize=2**12)
def _nominal_day(calendar: Calendar, pattern: Pattern, first: int, number: int) -> int:
    """The day that the session with this number would have, with no holiday and no interruption."""
    weekdays = set(calendar.weekdays)
    for weekday in range(calendar.week_begins, calendar.week_begins + 7):
        if len(weekdays) < pattern.nominal_week:
            weekdays.add(weekday % 7)
    as_assumed = replace(calendar, holidays=frozenset(), weekdays=frozenset(weekdays))
    return next(islice(_uninterrupted(as_assumed, pattern, first), number - 1, None))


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
    if (named := _terms(instance, course)[1].weekdays) is not None and weekday not in named:
        yield broken("pattern", first, "its pattern of sessions has none on this day")


def _horizon(instance: Instance, course: Course, sessions: list[Session]) -> Iterator[Violation]:
    is_open = instance.rules.horizon == "open"
    bounded = sessions[0] if is_open else sessions[-1]
    if bounded.day > instance.days and not instance.is_endless:
        last_day = day_in_words(instance.calendar, instance.days)
        yield broken("horizon", bounded, f"must {'start' if is_open else 'end'} by {last_day}")


def _pattern(instance: Instance, course: Course, sessions: list[Session]) -> Iterator[Violation]:
    """Each session is planned, or an extra one that the course may have, and few planned ones are missed."""
    calendar = instance.calendar
    first_day = sessions[0].day
    planned, off_rhythm = _plan(instance, course, sessions)
    held: dict[int, int] = {}
    for number, session in enumerate(sessions, 1):
        held[session.day] = held.get(session.day, 0) + 1
        is_working = calendar.is_working(session.day)
        if held[session.day] > 1 and held[session.day] > planned[session.day]:
            if is_working and held[session.day] == 2 and _may_double(course):
                yield from _catching_up(instance, course, first_day, number, session)
            else:
                yield broken("one-a-day", session, f"may not have {held[session.day]} sessions on this day")
        if not is_working:
            yield from _closed_day(instance, course, first_day, number, session)
        elif session.day in off_rhythm:
            detail = _RESUMES if off_rhythm[session.day] else "its pattern of sessions has none on this day"
            yield broken("pattern", session, detail)
    if planned.items() != held.items():
        yield from _interruptions(course, sessions, planned - Counter(held))


def _may_double(course: Course) -> bool:
    return "twice a day" in course.catch_up and course.pattern.is_every_day and course.pattern.per_day == 1


def _closed_day(
    instance: Instance, course: Course, first_day: int, number: int, session: Session
) -> Iterator[Violation]:
    shift = shift_of(instance, session)
    is_opened = any(extra.day == session.day for extra in instance.machine_named[session.machine].extra_hours)
    if shift is None or (session.day in instance.calendar.holidays and not is_opened):
        yield broken("working-day", session, "the centre is closed")
    elif is_opened or shift.categories is not None:
        if session.day != first_day and not course.pattern.is_every_day:
            yield broken("working-day", session, "the centre is closed, and the course is not a daily one")
        elif session.day != first_day and shift.categories is None:
            yield from _catching_up(instance, course, first_day, number, session)
    elif session.day != first_day and "weekend" in course.catch_up and course.pattern.is_every_day:
        yield from _catching_up(instance, course, first_day, number, session)
    else:
        yield broken("working-day", session, "the centre is closed")


def _catching_up(
    instance: Instance, course: Course, first_day: int, number: int, session: Session
) -> Iterator[Violation]:
    """An extra session makes up for lost time, and never gains any."""
    calendar, pattern = _terms(instance, course)
    nominal = _nominal_day(calendar, pattern, first_day, number)
    if session.day < nominal:
        detail = (
            f"has no time to make up: session {number} is not needed until {day_in_words(calendar, nominal)}"
        )
        yield broken("catch-up", session, detail)


def _interruptions(course: Course, sessions: list[Session], lacking: Counter[int]) -> Iterator[Violation]:
    missed = [day for day in lacking.elements() if day < sessions[-1].day]
    for day in missed[course.interruptions :]:
        detail = f"has {len(missed)} interruption{'s' * (len(missed) > 1)} and allows {course.interruptions}"
        yield broken("interruptions", sessions[0]._replace(day=day), detail)


def _prolongation(instance: Instance, course: Course, sessions: list[Session]) -> Iterator[Violation]:
    if course.most_prolongation is None:
        return
    nominal = _nominal_day(*_terms(instance, course), sessions[0].day, course.sessions)
    latest = nominal + course.most_prolongation
    if sessions[-1].day > latest:
        detail = (
            f"is prolonged too far: from this start it must end by {day_in_words(instance.calendar, latest)}"
        )
        yield broken("prolongation", sessions[-1], detail)


def _goes_on(instance: Instance, course: Course, start: int) -> bool:
    """Whether a follower's leader counts as treated in the week of this start.

    It does unless the least gap parts them, or the follower gets ready only in that week and the leader could
    have ended before it.
    """
    if (leader := instance.course_named.get(course.follows or "")) is None:
        return False
    begins = _week_start(_terms(instance, course)[0], start)
    could_end = _nominal_day(instance.calendar, leader.pattern, leader.earliest_start, leader.sessions)
    return begins + course.least_gap <= start and not could_end < begins < course.earliest_start


def _first_week(instance: Instance, course: Course, sessions: list[Session]) -> Iterator[Violation]:
    if course.is_continued or not course.first_week:
        return
    calendar, _ = _terms(instance, course)
    first = sessions[0]
    week_ends = _week_start(calendar, first.day) + 6
    in_first_week = sum(session.day <= week_ends for session in sessions)
    if instance.rules.first_week == "standard" and course.sessions >= 2 and in_first_week < 2:
        worked = [(weekday - calendar.week_begins) % 7 for weekday in calendar.weekdays]
        week_span = max(worked) - min(worked)
        twice_a_week = course.pattern.per_week > 1 and course.pattern.spacing <= max(1, week_span)
        if twice_a_week and not _goes_on(instance, course, first.day):
            yield broken("first-week", first, "has only one session in the week in which it starts")
    elif instance.rules.first_week == "vega":
        if course.sessions <= len(calendar.weekdays) and in_first_week < len(sessions):
            yield broken("first-week", first, "is short enough for one week and does not lie within one")
        if course.category != 1 and not any(map(calendar.is_working, range(first.day + 1, week_ends + 1))):
            yield broken("first-week", first, "only category 1 may start on the week's last working day")


RULES = (_start, _horizon, _pattern, _prolongation, _first_week)
