"""The memory of a run that has none stored: a fresh run, or a morning of format 1 or 2."""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import count, pairwise

from rtsched.department.appointments import Now
from rtsched.department.facts import Fact
from rtsched.department.history import Appointment, CourseHistory, Listing
from rtsched.department.revision import Revision
from rtsched.department.state import Memory
from rtsched.department.tables import booked_before
from rtsched.formats.clinic.phrases import merged
from rtsched.formats.evidence import BEAM_MINUTES
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Schedule, Session
from rtsched.wording import facts as sentences


@dataclass(frozen=True)
class Carryover:
    """The `carryover.json` of format 2, under its own keys."""

    pinned: frozenset[tuple[str, int]] = frozenset()
    lost_days: frozenset[tuple[str, int]] = frozenset()
    """Each (course, day) whose session was missed or cancelled. The stored course has it as an absence."""
    withdrawn: tuple[Session, ...] = ()
    void: frozenset[tuple[str, str, int, int]] = frozenset()
    """The (course, machine, day, start) of each row that was read as missed or cancelled."""
    kept: frozenset[str] = frozenset()
    ended: frozenset[str] = frozenset()
    gone: frozenset[str] = frozenset()
    """The courses that were cancelled before they began, and that a listed one still follows."""


def migrated(
    instance: Instance, schedule: Schedule, carryover: Carryover, revision: Revision, now: Now | None
) -> Memory:
    """What a released morning remembered, as facts and appointments."""
    courses, calendar = instance.course_named, instance.calendar
    withdrawn, pinned, void = defaultdict(list), defaultdict(set), defaultdict(list)
    for session in carryover.withdrawn:
        withdrawn[session.course].append(session)
    for name, day in carryover.pinned:
        pinned[name].add(day)
    for name, machine, day, start in sorted(carryover.void):
        void[name].append(
            Session(name, 0, day, 1, machine, courses[name].minutes if name in courses else 0, start)
        )
    stated = {(name, day) for name, _, day, _ in carryover.void}
    in_absence: dict[str, dict[int, Session]] = defaultdict(dict)
    for entry in revision.withdrawn:
        if (entry.course, entry.day) in carryover.lost_days - stated:
            session = Session(entry.course, 0, entry.day, 1, entry.machine, entry.minutes, entry.start)
            in_absence[entry.course][entry.day] = session
    last_number = defaultdict(int, {name: len(own) for name, own in schedule.by_course().items()})
    for entry in revision.withdrawn:
        last_number[entry.course] = max(last_number[entry.course], entry.serial)
    known = {*withdrawn, *pinned, *void, *in_absence, *carryover.kept, *carryover.ended}
    fact_ids = count(1)
    histories = []
    for name in {**courses, **withdrawn, **dict.fromkeys(sorted(carryover.gone))}:
        if name in courses and name not in known and courses[name].available is None:
            continue
        serials = count(last_number[name] + 1)
        outside_plan = [
            Appointment(next(serials), session, "missed") for session in in_absence[name].values()
        ]
        facts = []
        for session in void[name]:
            is_past = now is not None and (session.day, session.start or 0) < now
            lost = Appointment(next(serials), session, "missed" if is_past else "cancelled")
            outside_plan.append(lost)
            text = sentences.attendance(session, lost.lost, calendar)
            facts.append(
                Fact(
                    next(fact_ids),
                    "attendance",
                    name,
                    text,
                    "table",
                    serial=lost.serial,
                    status=lost.lost or "booked",
                    now=session,
                )
            )
        row = _by_clock(courses[name], instance) if name in courses else _unknown(name, 1)
        if void[name]:
            row = replace(
                row,
                absent_days=row.absent_days
                - {session.day for session in void[name] if (name, session.day) in carryover.lost_days},
            )
        listing: Listing = "kept" if name in carryover.kept else "listed"
        history = CourseHistory(
            name,
            row=None if row == courses.get(name) else row,
            listing="dropped" if name in carryover.ended or name not in courses else listing,
            facts=tuple(facts),
            outside_plan=tuple(outside_plan),
            pinned=frozenset(pinned[name]),
            withdrawn=tuple(withdrawn[name]),
        )
        if history != CourseHistory(name):
            histories.append(history)
    return Memory(now, next(fact_ids) - 1, (), tuple(histories))


def with_earlier_bookings(memory: Memory, instance: Instance) -> Memory:
    """With the bookings that a course had already, where the instance holds only the rest of it."""
    histories = {history.name: history for history in memory.courses}
    for name, starts in sorted(booked_before(instance)):
        history = histories.get(name) or CourseHistory(name)
        # A release took each beam's row for a session.
        visits = [
            *starts[:1],
            *(start for before, start in pairwise(starts) if start > (before[0], before[1] + BEAM_MINUTES)),
        ]
        if rest := instance.course_named.get(name):
            rest = history.row or rest
            row = replace(rest, sessions=rest.sessions + len(starts))
        elif starts:
            row = _unknown(name, len(visits))
        else:
            continue
        early = (
            Appointment(-number, Session(name, 0, day, 1, "", row.minutes, start))
            for number, (day, start) in enumerate(visits, 1)
        )
        outside_plan = (*history.outside_plan, *early)
        histories[name] = replace(history, row=row, outside_plan=outside_plan, lacks_bookings=True)
    return replace(memory, courses=tuple(histories.values()))


def _unknown(name: str, sessions: int) -> Course:
    """Stands for a course of which the run holds only the name, until its row is read again."""
    return Course(name, 1, 1, 1, sessions, 0, 0, (), is_continued=True)


def _by_clock(course: Course, instance: Instance) -> Course:
    """Format 1 holds a patient's hours as numbers of shifts, which mean nothing today."""
    if course.available is None or not instance.is_clinic:
        return course
    windows = merged(
        (weekday, shift.start, shift.end)
        for machine in course.machines
        for weekday, shifts in enumerate(instance.machine_named[machine].week)
        for shift in shifts
        if (weekday, shift.number) in course.available
    )
    return replace(course, available=None, windows=windows)
