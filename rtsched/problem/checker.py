"""The independent checker: plain Python over the instance, sharing no code with the search."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from rtsched.problem.calendar import WEEKDAY_NAMES, Calendar
from rtsched.problem.course import FAR_DAY, Course, Pattern
from rtsched.problem.errors import RunError
from rtsched.problem.instance import Instance
from rtsched.problem.machine import Shift
from rtsched.problem.schedule import Schedule, Session


class Violation(NamedTuple):
    """One broken rule, and the session at which it shows. `rule` is a fixed name, such as `capacity`."""

    rule: str
    course: str
    day: int
    machine: str
    detail: str

    def __str__(self) -> str:
        return f"{self.rule}: course {self.course}, day {self.day}, machine {self.machine}: {self.detail}"


def check(instance: Instance, schedule: Schedule) -> list[Violation]:
    """Every rule that the schedule breaks, but for the instance's waivers; none if it is valid.

    If it names an unknown course or machine, or an impossible day, only those faults are returned. Leaving a
    course out breaks no rule.
    """
    if strangers := list(_unknown_names(instance, schedule)):
        return strangers
    violations: list[Violation] = []
    by_course = schedule.by_course()
    for name, sessions in by_course.items():
        course = instance.course_named[name]
        violations.extend(check_course(instance, course, sessions))
        violations.extend(_order(course, by_course))
    violations.extend(_capacity(instance, schedule))
    if instance.is_clinic:
        violations.extend(_clock_times(instance, schedule))
    return [one for one in violations if (one.rule, one.course, one.day) not in instance.waivers]


def check_course(instance: Instance, course: Course, sessions: list[Session]) -> Iterator[Violation]:
    """Every rule that concerns one course alone and that its sessions break, waived or not.

    There must be at least one session, and they must be in the order of their days.
    """
    for rule in (_completeness, _days, _start, _machine, _availability, _interruptions, _first_week):
        yield from rule(instance, course, sessions)


def require_valid(instance: Instance, schedule: Schedule) -> None:
    """Raise RunError unless the schedule is valid. Each of our own passes here before it is reported."""
    if violations := check(instance, schedule):
        raise RunError(f"a schedule failed the checker, which is a fault in rtsched: {violations[0]}")


def shift_of(instance: Instance, session: Session) -> Shift | None:
    """The shift that a session names; None if its machine has no such shift on that weekday."""
    shifts = instance.machine_named[session.machine].week[instance.calendar.weekday(session.day)]
    return next((shift for shift in shifts if shift.number == session.shift), None)


def _broken(rule: str, session: Session, detail: str) -> Violation:
    return Violation(rule, session.course, session.day, session.machine, detail)


def _unknown_names(instance: Instance, schedule: Schedule) -> Iterator[Violation]:
    for session in schedule.sessions:
        if session.course not in instance.course_named:
            yield _broken("course", session, "the input has no such course")
        if session.machine not in instance.machine_named:
            yield _broken("machine", session, "the input has no such machine")
        if not 1 <= session.day <= FAR_DAY:
            yield _broken("horizon", session, "lies outside the horizon")


def _completeness(instance: Instance, course: Course, sessions: list[Session]) -> Iterator[Violation]:
    if len(sessions) != course.sessions:
        yield _broken("sessions", sessions[0], f"has {len(sessions)} sessions and needs {course.sessions}")
        return
    for number, session in enumerate(sessions, 1):
        if session.number != number:
            yield _broken("sessions", session, f"session {number} is numbered {session.number}")
        minutes = course.first_minutes if number == 1 else course.minutes
        if session.minutes != minutes:
            yield _broken("minutes", session, f"takes {minutes} minutes, not {session.minutes}")


def _days(instance: Instance, course: Course, sessions: list[Session]) -> Iterator[Violation]:
    for earlier, later in pairwise(sessions):
        if earlier.day == later.day:
            yield _broken("one-a-day", later, "has two sessions on one day")
    for session in sessions:
        if not instance.calendar.is_working(session.day):
            yield _broken("working-day", session, "the centre is closed")
    bounded = sessions[0] if instance.rules.horizon == "open" else sessions[-1]
    if bounded.day > instance.days and not instance.is_endless:
        yield _broken("horizon", bounded, f"the horizon ends on day {instance.days}")


def _start(instance: Instance, course: Course, sessions: list[Session]) -> Iterator[Violation]:
    first = sessions[0]
    if first.day < course.release:
        yield _broken("release", first, f"starts before its release on day {course.release}")
    if first.day > course.due and not instance.rules.late_starts:
        yield _broken("due", first, f"starts after it is due on day {course.due}")
    weekdays = range(7) if course.start_weekdays is None else course.start_weekdays
    if first.day in course.no_start_days or instance.calendar.weekday(first.day) not in weekdays:
        yield _broken("doctor", first, "starts on a day when its doctor is not in")


def _machine(instance: Instance, course: Course, sessions: list[Session]) -> Iterator[Violation]:
    if sessions[0].machine not in course.machines:
        yield _broken("machine", sessions[0], "this machine cannot treat it")
    for earlier, later in pairwise(sessions):
        if earlier.machine != later.machine:
            yield _broken("one-machine", later, f"the session before was on {earlier.machine}")


def _availability(instance: Instance, course: Course, sessions: list[Session]) -> Iterator[Violation]:
    for session in sessions:
        weekday = instance.calendar.weekday(session.day)
        when = f"shift {session.shift} on {WEEKDAY_NAMES[weekday]}s"
        if shift_of(instance, session) is None:
            if instance.calendar.is_working(session.day):
                yield _broken("shift", session, f"the machine has no {when}")
        elif session.day in course.absent_days:
            yield _broken("availability", session, "the patient is away")
        elif course.available is not None and (weekday, session.shift) not in course.available:
            yield _broken("availability", session, f"the patient cannot come in {when}")


@lru_cache(maxsize=2**12)
def _planned_days(calendar: Calendar, pattern: Pattern, first: int, last: int) -> frozenset[int]:
    """The days from `first` to `last` on which a course without interruptions has a session."""
    planned = [first]
    in_week = Counter([calendar.monday(first)])
    for day in range(first + 1, last + 1):
        week = calendar.monday(day)
        rested = day - planned[-1] >= pattern.spacing
        if calendar.is_working(day) and rested and in_week[week] < pattern.per_week:
            planned.append(day)
            in_week[week] += 1
    return frozenset(planned)


def _interruptions(instance: Instance, course: Course, sessions: list[Session]) -> Iterator[Violation]:
    planned = _planned_days(instance.calendar, course.pattern, sessions[0].day, sessions[-1].day)
    for session in sessions:
        if session.day not in planned and instance.calendar.is_working(session.day):
            yield _broken("pattern", session, "its pattern of sessions has none on this day")
    missed = sorted(planned - {session.day for session in sessions})
    for day in missed[course.interruptions :]:
        detail = f"has {len(missed)} interruptions and allows {course.interruptions}"
        yield _broken("interruptions", sessions[0]._replace(day=day), detail)


def _first_week(instance: Instance, course: Course, sessions: list[Session]) -> Iterator[Violation]:
    calendar = instance.calendar
    first = sessions[0]
    sunday = calendar.monday(first.day) + 6
    in_first_week = sum(session.day <= sunday for session in sessions)
    week_span = max(calendar.weekdays) - min(calendar.weekdays)
    twice_a_week = course.pattern.per_week > 1 and course.pattern.spacing <= max(1, week_span)
    if instance.rules.first_week == "standard":
        if course.sessions >= 2 and twice_a_week and in_first_week < 2:
            yield _broken("first-week", first, "has only one session in the week in which it starts")
    elif instance.rules.first_week == "vega":
        if course.sessions <= len(calendar.weekdays) and in_first_week < len(sessions):
            yield _broken("first-week", first, "is short enough for one week and does not lie within one")
        if course.category != 1 and not any(map(calendar.is_working, range(first.day + 1, sunday + 1))):
            yield _broken("first-week", first, "only category 1 may start on the week's last working day")


def _order(course: Course, by_course: dict[str, list[Session]]) -> Iterator[Violation]:
    if course.follows is None:
        return
    first = by_course[course.name][0]
    if course.follows not in by_course:
        yield _broken("follows", first, f"follows course {course.follows}, which is not assigned")
    elif first.day <= (end := by_course[course.follows][-1].day):
        yield _broken("follows", first, f"follows course {course.follows}, which ends on day {end}")


def _capacity(instance: Instance, schedule: Schedule) -> Iterator[Violation]:
    slots = defaultdict(list)
    for session in schedule.sessions:
        slots[session.machine, session.day, session.shift].append(session)
    blocks = defaultdict(list)
    for machine in instance.machines:
        for block in machine.blocks:
            blocks[machine.name, block.day].append(block)
    for (name, day, number), sessions in slots.items():
        if (shift := shift_of(instance, sessions[0])) is None:
            continue
        blocked: set[int] = set()
        for block in blocks[name, day]:
            blocked.update(range(max(block.start, shift.start), min(block.end, shift.end)))
        capacity = shift.end - shift.start - len(blocked)
        if (load := sum(session.minutes for session in sessions)) > capacity:
            detail = (
                f"shift {number} has room for {capacity} minutes and holds {load}, this course among them"
            )
            yield _broken("capacity", sessions[-1], detail)


def _clock_times(instance: Instance, schedule: Schedule) -> Iterator[Violation]:
    busy = defaultdict(list)
    for machine in instance.machines:
        for block in machine.blocks:
            busy[machine.name, block.day].append((block.start, block.end, f"{block.kind} {block.label}"))
    for session in schedule.sessions:
        if session.start is None:
            yield _broken("clock", session, "has no start time")
            continue
        start, end = session.start, session.start + session.minutes
        shift = shift_of(instance, session)
        if shift is not None and not shift.start <= start <= end <= shift.end:
            yield _broken("clock", session, f"does not lie within the hours of shift {shift.number}")
        others = busy[session.machine, session.day]
        for other_start, other_end, other in others:
            if other_start < end and start < other_end and start < end and other_start < other_end:
                yield _broken("overlap", session, f"overlaps {other.strip()}")
        others.append((start, end, f"course {session.course}"))
