"""What a department's machines do on each day, how full they are, and how long its courses wait."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Literal, NamedTuple
from weakref import WeakKeyDictionary

import pyarrow as pa

from rtsched.department.events import Downtime, Move, Retraction, StaffEvent
from rtsched.department.facts import in_force
from rtsched.department.state import DAYS_UNTIL_RETIRED, DepartmentState
from rtsched.formats.collector import collector_paused
from rtsched.formats.days import Day, day_number, moment_of
from rtsched.planning.places import Mover, Places
from rtsched.planning.schedules import whole_schedule
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.load import Load, machine_loads
from rtsched.problem.machine import Machine, free_stretches
from rtsched.problem.occupancy import Occupancy
from rtsched.problem.schedule import Schedule, Session
from rtsched.runs.department_run import with_finished
from rtsched.storage.record.finished import FinishedCourses
from rtsched.storage.record.revisions import AcceptedPlan
from rtsched.wording.words import clock

MOST_DAYS = 1_100
"""In one period that is asked for."""
LOAD_COLUMNS = pa.schema(
    {"machine": pa.string(), "date": pa.date32()} | dict.fromkeys(Load._fields, pa.int64())
)
WAIT_COLUMNS = pa.schema(
    {"course": pa.string(), "follows": pa.string(), "category": pa.int64()}
    | dict.fromkeys(("ready", "due", "start"), pa.date32())
)
_read_since: WeakKeyDictionary[FinishedCourses, tuple[int, DepartmentState, Schedule]] = WeakKeyDictionary()
"""For each revision in use, the earliest day from which its finished courses were read, and the result."""


class Stretch(NamedTuple):
    """Part of a machine's day, in minutes after midnight."""

    kind: Literal["regular", "overtime", "reserved", "extra", "free", "down", "booking"]
    start: int
    end: int
    label: str = ""
    """Whose booking it is, or the categories for which the hours are reserved."""


class TimetableEntry(NamedTuple):
    """A session on a timetable. `start` and `end` are minutes after midnight."""

    appointment: str
    course: str
    patient: str
    category: int
    fraction: int
    fractions: int
    start: int
    end: int
    is_provisional: bool
    is_pinned: bool
    is_overtime: bool


class DayOfMachine(NamedTuple):
    """One machine on one date. Each list is in order of time."""

    machine: str
    date: date
    hours: list[Stretch]
    """When it is open: `regular`, `overtime` or `reserved`, and over those, `extra`."""
    stretches: list[Stretch]
    """The time that holds no session of the plan: `free`, `down`, or another `booking`."""
    visits: list[TimetableEntry]
    load: Load


def _period(instance: Instance, first: Day, last: Day | None) -> range:
    """The days from one date to another, without those before the department's first."""
    begins = day_number(instance, first, "first")
    ends = begins if last is None else day_number(instance, last, "last")
    if not 0 <= ends - begins < MOST_DAYS:
        raise InputError(f"last: expected a date from `first` on, and less than {MOST_DAYS:,} days after it")
    return range(max(1, begins), max(1, ends + 1))


def timetable(plan: AcceptedPlan, first: Day, last: Day | None, only: str | None) -> list[DayOfMachine]:
    """Each machine's days, or those of the `only` machine."""
    days = _period(plan.state.instance, first, last)
    state, schedule = _since(plan, days.start)
    instance = state.instance
    machines = _machines(instance, only)
    shown = replace(schedule, sessions=tuple(session for session in schedule.sessions if session.day in days))
    occupancy = Occupancy(machines, instance.calendar)
    for session in shown.sessions:
        occupancy.add(session)
    loads = dict(
        zip(instance.machine_named, machine_loads(instance, shown, days.stop - 1, days.start), strict=True)
    )
    pinned = state.memory.pinned()
    earlier: dict[str, int] = defaultdict(int)
    for history in state.memory.courses:  # Fractions before the first day are in no schedule.
        earlier[history.name] = sum(not outside.lost for outside in history.outside_plan)

    def visit(session: Session) -> TimetableEntry:
        course, start = instance.course_named[session.course], session.start or 0
        shifts = occupancy.shifts(session.machine, session.day)
        return TimetableEntry(
            appointment=schedule.appointment(session),
            course=course.name,
            patient=course.patient,
            category=course.category,
            fraction=earlier[course.name] + session.number,
            fractions=earlier[course.name] + course.sessions,
            start=start,
            end=start + session.minutes,
            is_provisional=schedule.is_provisional(session) and (course.name, session.day) not in pinned,
            is_pinned=(course.name, session.day) in pinned,
            is_overtime=any(shift.overtime and shift.number == session.shift for shift in shifts),
        )

    return [
        DayOfMachine(
            machine.name,
            instance.calendar.date_of(day),
            list(_hours(occupancy, machine, day)),
            sorted(_stretches(occupancy, machine, day), key=lambda stretch: stretch.start),
            sorted(map(visit, occupancy.on(machine.name, day)), key=lambda visit: visit.start),
            load,
        )
        for machine in machines
        for day, load in zip(days, loads[machine.name], strict=True)
    ]


@collector_paused()
def loads(plan: AcceptedPlan, first: Day, last: Day | None) -> pa.Table:
    """A row for each machine and date, with the minutes of its `Load`."""
    days = _period(plan.state.instance, first, last)
    state, schedule = _since(plan, days.start)
    instance = state.instance
    by_machine = machine_loads(instance, schedule, days.stop - 1, days.start)
    rows = [
        {"machine": machine.name, "date": instance.calendar.date_of(day), **load._asdict()}
        for machine, own in zip(instance.machines, by_machine, strict=True)
        for day, load in zip(days, own, strict=True)
    ]
    return pa.Table.from_pylist(rows, LOAD_COLUMNS)


def waits(plan: AcceptedPlan, first: Day, last: Day | None) -> pa.Table:
    """A row for each course that starts in a period, and for each that has no start yet."""
    days = _period(plan.state.instance, first, last)
    state, _ = _since(plan, days.start)
    date_of = state.instance.calendar.date_of
    starts = {name: sessions[0].day for name, sessions in state.sessions.items()}
    rows = [
        {
            "course": course.name,
            "follows": course.follows,
            "category": course.category,
            "ready": date_of(course.release),
            "due": date_of(course.due),
            "start": date_of(starts[course.name]) if course.name in starts else None,
        }
        for course in state.instance.courses
        if not course.is_continued and (course.name not in starts or starts[course.name] in days)
    ]
    return pa.Table.from_pylist(rows, WAIT_COLUMNS)


def places(plan: AcceptedPlan, mover: Mover, first: Day, last: Day | None, only: str | None) -> list[Places]:
    """The verdict on every start of each machine's days, or those of the `only` machine."""
    days = _period(plan.state.instance, first, last)
    machines = _machines(plan.state.instance, only)
    return [found for machine in machines for day in days for found in mover.places(machine.name, day)]


def moves(plan: AcceptedPlan, mover: Mover, start: Day, machine: str) -> list[Move]:
    """The events that put an appointment, or the rest of its course, at a place."""
    (named,) = _machines(plan.state.instance, machine)
    return mover.moves(named.name, *moment_of(plan.state.instance, start, "start"))


def _machines(instance: Instance, only: str | None) -> list[Machine]:
    if only is not None and only not in instance.machine_named:
        raise InputError(f"machine: the plan has none called {only!r}")
    return [machine for machine in instance.machines if only in (None, machine.name)]


@collector_paused()
def _since(plan: AcceptedPlan, day: int) -> tuple[DepartmentState, Schedule]:
    """The plan, with the finished courses that were treated on this day or later."""
    if day >= plan.briefing.today - DAYS_UNTIL_RETIRED:
        return plan.state, plan.schedule
    known = _read_since.get(plan.finished)
    if known is None or known[0] > day:
        state = with_finished(plan, day)
        known = _read_since[plan.finished] = day, state, whole_schedule(state)
    return known[1:]


def _hours(occupancy: Occupancy, machine: Machine, day: int) -> Iterator[Stretch]:
    for shift in sorted(occupancy.shifts(machine.name, day), key=lambda shift: shift.start):
        if shift.categories is not None:
            yield Stretch("reserved", shift.start, shift.end, ", ".join(map(str, sorted(shift.categories))))
        else:
            yield Stretch("overtime" if shift.overtime else "regular", shift.start, shift.end)
    extra = [(extra.start, extra.end) for extra in machine.extra_hours if extra.day == day]
    yield from (Stretch("extra", *hours) for hours in _merged(extra))


def _stretches(occupancy: Occupancy, machine: Machine, day: int) -> Iterator[Stretch]:
    yield from (Stretch("free", gap.start, gap.end) for gap in occupancy.gaps(machine.name, day))
    blocks = [block for block in machine.blocks if block.day == day and block.start < block.end]
    for block in blocks:
        if block.kind == "booking":
            yield Stretch("booking", block.start, block.end, block.patient or block.label)
    if shifts := occupancy.shifts(machine.name, day):
        opens, closes = min(shift.start for shift in shifts), max(shift.end for shift in shifts)
        down = [(block.start, block.end) for block in blocks if block.kind == "maintenance"]
        for start, end in _merged(down):
            if start < closes and opens < end:
                yield Stretch("down", max(start, opens), min(end, closes))


def _merged(stretches: list[tuple[int, int]]) -> Iterator[tuple[int, int]]:
    return free_stretches(0, 24 * 60, list(free_stretches(0, 24 * 60, sorted(stretches))))


def back_in_service(head: AcceptedPlan, machine: str, since: Day) -> list[StaffEvent]:
    """Each downtime that spans the moment is taken back, and entered again as far as it really lasted."""
    instance = head.state.instance
    back = moment_of(instance, since, "since")
    events: list[StaffEvent] = []
    for fact in in_force(head.state.memory.facts, "downtime"):
        spans = [((day, start), (day, end)) for day, start, end in sorted(fact.periods)]
        if (fact.machine, fact.source) != (machine, "staff") or not spans[0][0] <= back < spans[-1][1]:
            continue
        lasted = [
            f"{instance.calendar.date_of(start[0])} {clock(start[1])}-{clock(min(end, back)[1])}"
            for start, end in spans
            if start < back
        ]
        events += [Retraction(fact.id), *([Downtime(machine, lasted)] if lasted else [])]
    if not events:
        raise InputError(f"machine: staff have entered no downtime of {machine} for that time")
    return events
