"""The rules that involve several courses: their order, and the machines and patients that they share."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

from rtsched.problem.calendar import day_in_words
from rtsched.problem.checker.course_sessions import shift_of
from rtsched.problem.checker.violation import Violation, broken, hours_name
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.machine import Block
from rtsched.problem.schedule import Schedule, Session


class _BusyTime(NamedTuple):
    """The time that a session or a block takes on a machine, within one day."""

    start: int
    end: int
    machine: str
    what: str

    @classmethod
    def of_block(cls, machine: str, block: Block) -> "_BusyTime":
        return cls(block.start, block.end, machine, _name_of(block))

    @classmethod
    def of_session(cls, session: Session, start: int) -> "_BusyTime":
        return cls(start, start + session.minutes, session.machine, f"course {session.course}")

    def __str__(self) -> str:
        return f"{self.what} on {self.machine} {hours_name(self.start, self.end)}"

    def minutes_from(self, other: "_BusyTime") -> int:
        """The minutes between the two; negative if they overlap."""
        return max(self.start, other.start) - min(self.end, other.end)


def _name_of(block: Block) -> str:
    return f"{block.kind} {block.label}".strip()


def order(instance: Instance, course: Course, by_course: dict[str, list[Session]]) -> Iterator[Violation]:
    """A course starts after the one that it follows has ended, neither too soon nor too late."""
    if course.follows is None:
        return
    first = by_course[course.name][0]
    if course.follows not in by_course:
        yield broken("follows", first, f"follows course {course.follows}, which is not assigned")
        return
    end = by_course[course.follows][-1].day
    follows = f"follows course {course.follows}, which ends on {day_in_words(instance.calendar, end)}"
    if first.day <= end:
        yield broken("follows", first, follows)
    elif first.day < (earliest := end + course.least_gap):
        yield broken(
            "gap", first, f"{follows}, so cannot start until {day_in_words(instance.calendar, earliest)}"
        )
    elif course.greatest_gap is not None and first.day > (latest := end + course.greatest_gap):
        yield broken("gap", first, f"{follows}, so must start by {day_in_words(instance.calendar, latest)}")


def capacity(instance: Instance, schedule: Schedule) -> Iterator[Violation]:
    """The sessions in a shift fit in the minutes that its blocks leave."""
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
        room = shift.end - shift.start - len(blocked)
        if (load := sum(session.minutes for session in sessions)) > room:
            which = (
                f"the shift {hours_name(shift.start, shift.end)}" if instance.is_clinic else f"shift {number}"
            )
            detail = f"{which} has room for {room} minutes and holds {load}, this course among them"
            yield broken("capacity", sessions[-1], detail)


def clock_times(instance: Instance, schedule: Schedule) -> Iterator[Violation]:
    """Each session has a time within its shift, at which its machine does nothing else."""
    with_extra_hours = {machine.name for machine in instance.machines if machine.extra_hours}
    busy: dict[tuple[str, int], list[tuple[int, int, Block | Session]]] = defaultdict(list)
    for machine in instance.machines:
        for block in machine.blocks:
            busy[machine.name, block.day].append((block.start, block.end, block))
    for session in schedule.sessions:
        if (start := session.start) is None:
            yield broken("clock", session, "has no start time")
            continue
        end = start + session.minutes
        shift = shift_of(instance, session)
        if shift and not shift.start <= start <= end <= shift.end:
            hours = hours_name(shift.start, shift.end)
            yield broken("clock", session, f"runs {hours_name(start, end)}, outside its shift {hours}")
        elif shift and session.machine in with_extra_hours and not _is_in_hours(instance, session, start):
            yield broken("clock", session, f"runs {hours_name(start, end)}, outside the extra hours")
        others = busy[session.machine, session.day]
        for begins, ends, other in others:
            if begins < end and start < ends and max(start, begins) < min(end, ends):
                what = _name_of(other) if isinstance(other, Block) else f"course {other.course}"
                theirs = f"{what} {hours_name(begins, ends)}"
                yield broken("overlap", session, f"runs {hours_name(start, end)}, and overlaps {theirs}")
        others.append((start, end, session))


def _is_in_hours(instance: Instance, session: Session, begins: int) -> bool:
    """On a day with extra hours, whether each minute lies in them or in the week's stated hours."""
    machine = instance.machine_named[session.machine]
    hours = [(extra.start, extra.end) for extra in machine.extra_hours if extra.day == session.day]
    if hours and session.day not in instance.calendar.holidays:
        hours += [(shift.start, shift.end) for shift in machine.week[instance.calendar.weekday(session.day)]]
    minutes = range(begins, begins + session.minutes)
    return not hours or all(any(start <= minute < end for start, end in hours) for minute in minutes)


def patients(instance: Instance, schedule: Schedule) -> Iterator[Violation]:
    """A named patient is in one place at a time, and has the time to change rooms."""
    busy = defaultdict(list)
    for machine in instance.machines:
        for block in machine.blocks:
            if block.kind == "booking" and block.patient:
                busy[block.patient, block.day].append(_BusyTime.of_block(machine.name, block))
    transfer = instance.rules.transfer_minutes
    patient_of = {course.name: course.patient for course in instance.courses}
    days = [(patient_of[session.course], session.day) for session in schedule.sessions]
    shared = {day for day, visits in Counter([*days, *busy]).items() if visits > 1 and day[0]}
    named = compress(schedule.sessions, map(shared.__contains__, days))
    # In a fixed order, so that a clash shows at the same session however the rows are sorted.
    for session in sorted(named, key=lambda session: (session.start or 0, session.course)):
        if session.start is None:
            continue
        own = _BusyTime.of_session(session, session.start)
        others = busy[patient_of[session.course], session.day]
        for other in others:
            between = own.minutes_from(other)
            if between < 0:
                yield broken("patient", session, f"the patient has both {other} and {own}")
            elif between < transfer and other.machine != own.machine:
                detail = f"the patient needs {transfer} minutes to change rooms between {other} and {own}"
                yield broken("patient", session, detail)
        others.append(own)
