"""The rules for a course's sessions: their number, lengths, machines and hours."""

from collections.abc import Iterator
from itertools import pairwise

from rtsched.problem.calendar import WEEKDAY_NAMES, day_in_words
from rtsched.problem.checker.violation import Violation, broken, hours_name, time_name
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.machine import Shift
from rtsched.problem.schedule import Session


def shift_of(instance: Instance, session: Session) -> Shift | None:
    """The shift that a session names; None if its machine has no such shift on that weekday."""
    for shift in instance.shifts_on(session.machine, session.day):
        if shift.number == session.shift:
            return shift
    return None


def _hours(instance: Instance, session: Session) -> tuple[int, int]:
    """A session's start and end. One without a clock time may lie anywhere in its shift."""
    if session.start is not None:
        return session.start, session.start + session.minutes
    shift = shift_of(instance, session)
    return (0, 24 * 60) if shift is None else (shift.start, shift.end)


def _is_doctor_out(instance: Instance, course: Course, day: int) -> bool:
    weekdays = range(7) if course.start_weekdays is None else course.start_weekdays
    return day in course.no_start_days or instance.calendar.weekday(day) not in weekdays


def _completeness(instance: Instance, course: Course, sessions: list[Session]) -> Iterator[Violation]:
    if len(sessions) != course.sessions:
        yield broken("sessions", sessions[0], f"has {len(sessions)} sessions and needs {course.sessions}")
        return
    for number, session in enumerate(sessions, 1):
        if session.number != number:
            yield broken("sessions", session, f"session {number} is numbered {session.number}")
        minutes = course.minutes_on(session.machine, is_first=number == 1)
        if number == 1 and _is_doctor_out(instance, course, session.day):
            minutes += course.substitute_minutes or 0
        if session.minutes != minutes:
            yield broken("minutes", session, f"takes {minutes} minutes, not {session.minutes}")


def _doctor(instance: Instance, course: Course, sessions: list[Session]) -> Iterator[Violation]:
    if course.substitute_minutes is None and _is_doctor_out(instance, course, sessions[0].day):
        yield broken("doctor", sessions[0], "starts on a day when its doctor is not in")


def _machines(instance: Instance, course: Course, sessions: list[Session]) -> Iterator[Violation]:
    changes = [(earlier, later) for earlier, later in pairwise(sessions) if earlier.machine != later.machine]
    for session in (sessions[0], *(later for _, later in changes)):
        if session.machine not in course.machines:
            yield broken("machine", session, "this machine cannot treat it")
    for earlier, later in changes:
        pair = tuple(sorted((earlier.machine, later.machine)))
        before = f"the session before was on {earlier.machine}"
        if pair not in instance.matched and pair not in instance.partly_matched:
            yield broken("one-machine", later, f"{before}, and the two machines are not matched")
        elif "matched machine" not in course.catch_up:
            yield broken("one-machine", later, f"{before}, and the course may not change machine")


def _shifts(instance: Instance, course: Course, sessions: list[Session]) -> Iterator[Violation]:
    has_hours = course.available is not None or course.windows is not None or course.earlier_windows
    is_limited = has_hours or course.absent_days or course.absent_hours
    for session in sessions:
        shift = shift_of(instance, session)
        if shift is None:
            if instance.calendar.is_working(session.day):
                yield broken("shift", session, f"the machine has no {_shift_name(instance, session)}")
            continue
        if shift.categories is not None and course.category not in shift.categories:
            hours = hours_name(shift.start, shift.end)
            yield broken("category", session, f"the hours {hours} are not for category {course.category}")
        if is_limited and (obstacle := _why_the_patient_cannot_come(instance, course, session)):
            yield broken("availability", session, obstacle)


def _why_the_patient_cannot_come(instance: Instance, course: Course, session: Session) -> str | None:
    weekday = instance.calendar.weekday(session.day)
    if session.day in course.absent_days:
        return "the patient is away"
    for day, leaves, returns in sorted(course.absent_hours):
        start, end = _hours(instance, session)
        if day == session.day and start < returns and leaves < end:
            return f"the patient is away {hours_name(leaves, returns)}"
    if course.available is not None and (weekday, session.shift) not in course.available:
        return f"the patient cannot come in {_shift_name(instance, session)}"
    windows = next(
        (own for last_day, own in course.earlier_windows if session.day <= last_day), course.windows
    )
    if windows is not None:
        start, end = _hours(instance, session)
        if not any(on == weekday and opens <= start and end <= closes for on, opens, closes in windows):
            return f"the patient cannot come {hours_name(start, end)} on {WEEKDAY_NAMES[weekday]}s"
    return None


def _shift_name(instance: Instance, session: Session) -> str:
    return f"shift {session.shift} on {WEEKDAY_NAMES[instance.calendar.weekday(session.day)]}s"


def _not_before(instance: Instance, course: Course, sessions: list[Session]) -> Iterator[Violation]:
    if course.not_before is None:
        return
    day, minute = course.not_before
    for session in sessions:
        if (session.day, _hours(instance, session)[0]) < (day, minute):
            moment = f"{time_name(minute)} on {day_in_words(instance.calendar, day)}"
            yield broken("known", session, f"nothing can be booked for it before {moment}")


def _rest(instance: Instance, course: Course, sessions: list[Session]) -> Iterator[Violation]:
    needed = course.pattern.rest_minutes
    may_have_two = course.pattern.per_day == 2 or "twice a day" in course.catch_up
    for earlier, later in pairwise(sessions) if may_have_two else ():
        if earlier.day == later.day:
            end = _hours(instance, earlier)[1]
            start = _hours(instance, later)[0]
            if start - end < needed:
                times = f"one session ends at {time_name(end)} and the next starts at {time_name(start)}"
                yield broken("rest", later, f"{times}, but they must be {needed} minutes apart")


RULES = (_completeness, _doctor, _machines, _shifts, _not_before, _rest)
