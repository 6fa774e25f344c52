"""Which course is treated when and where."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from operator import attrgetter
from typing import TYPE_CHECKING, Literal, NamedTuple

from rtsched.problem.promises import Promise, Promises

if TYPE_CHECKING:
    import pyarrow as pa

Reason = Literal["capacity", "horizon", "rules", "machine", "follows"]

REASON_MEANINGS: dict[Reason, str] = {
    "capacity": "would fit on empty machines",
    "horizon": "would end after the horizon",
    "rules": "has no valid placement, even on empty machines",
    "machine": "no machine can treat it",
    "follows": "follows a course that has no sessions",
}


Waiver = tuple[str, str, int]
"""A rule, a course, and the day on which that course is excused from it."""


class Session(NamedTuple):
    """One appointment of a course, in one shift of a machine. `number`, `day` and `shift` count from 1."""

    course: str
    number: int
    day: int
    shift: int
    machine: str
    minutes: int
    start: int | None = None
    """Minutes after midnight; only in a clinic."""

    @property
    def place(self) -> tuple[int, str, int]:
        """What the patient is told: the day, the machine, and the time or else the shift."""
        return self.day, self.machine, self.shift if self.start is None else self.start


def appointment_id(course: str, serial: int) -> str:
    """Text that gives away no name, and that no spreadsheet takes for a number. It must never change."""
    return "a" + hashlib.sha256(f"{serial} {course}".encode(errors="replace")).hexdigest()[:13]


def numbered(sessions: Iterable[Session]) -> list[Session]:
    """A course's sessions in order of time, numbered from 1."""
    in_order = sorted(sessions, key=lambda session: (session.day, session.start or 0))
    return [
        session if session.number == number else session._replace(number=number)
        for number, session in enumerate(in_order, 1)
    ]


@dataclass(frozen=True)
class Schedule:
    """The sessions of the assigned courses, in any order. Only the checker can say whether it is valid."""

    sessions: tuple[Session, ...] = field(repr=False)
    unassigned: dict[str, Reason] = field(default_factory=dict, repr=False)
    """Why each course without sessions was left out."""
    first_date: date | None = None
    """The date of day 1; only in a clinic."""
    promises: Promises = field(default_factory=dict, repr=False)
    """Only in a clinic's schedule that was made day by day."""
    waivers: frozenset[Waiver] = field(default=frozenset(), repr=False)
    """The broken rules that the past or the staff caused. Only a morning's schedule has any."""
    serials: dict[tuple[str, int], int] = field(default_factory=dict, repr=False)
    """By course and session number, the serial of each appointment whose serial is not that number."""

    def serial(self, session: Session) -> int:
        """Tells a course's appointments apart, and lasts while this one is moved or renumbered."""
        return self.serials.get((session.course, session.number), session.number)

    def appointment(self, session: Session) -> str:
        """The lasting id of a session's appointment."""
        return appointment_id(session.course, self.serial(session))

    def is_provisional(self, session: Session) -> bool:
        """Whether only the session's day and machine are promised, so that its time may still move."""
        promise = self.promises.get((session.course, session.day))
        return promise is not None and promise.time is None

    def __repr__(self) -> str:
        return f"<Schedule, courses: {len(self.by_course()):,}, sessions: {len(self.sessions):,}>"

    def by_course(self) -> dict[str, list[Session]]:
        """Each assigned course's sessions, in order of time."""
        return {name: own.copy() for name, own in self._by_course.items()}

    @cached_property
    def _by_course(self) -> dict[str, list[Session]]:
        grouped = defaultdict(list)
        by_clock = sorted(self.sessions, key=lambda session: session.start or 0)
        for session in sorted(by_clock, key=attrgetter("day")):  # Quicker than one sort by both.
            grouped[session.course].append(session)
        return grouped

    def to_arrow(self) -> "pa.Table":
        """The table of `schedule.parquet`: a row for each session, with dates and times for a clinic."""
        import pyarrow as pa

        rows = self.sessions
        columns = {
            "course": pa.array([row.course for row in rows], pa.string()),
            "session": pa.array([row.number for row in rows], pa.int32()),
            "day": pa.array([row.day for row in rows], pa.int32()),
            "shift": pa.array([row.shift for row in rows], pa.int32()),
            "machine": pa.array([row.machine for row in rows], pa.string()),
            "minutes": pa.array([row.minutes for row in rows], pa.int32()),
        }
        if self.first_date is None:
            return pa.table(columns)
        day_zero = (self.first_date - date(1970, 1, 1)).days - 1

        def dates(days: Iterable[int | None]) -> "pa.Array":
            return pa.array([None if day is None else day_zero + day for day in days], pa.date32())

        def times(minutes: Iterable[int | None]) -> "pa.Array":
            return pa.array([minute and minute % (24 * 60) * 60_000 for minute in minutes], pa.time32("ms"))

        columns["date"] = dates(row.day for row in rows)
        columns["start"] = times(row.start for row in rows)
        columns["end"] = times(None if row.start is None else row.start + row.minutes for row in rows)
        if self.promises:
            promises = [self.promises.get((row.course, row.day)) or Promise(None, row.start) for row in rows]
            columns["promised"] = dates(promise.made for promise in promises)
            columns["provisional"] = pa.array([promise.time is None for promise in promises], pa.bool_())
            columns["confirmed_start"] = times(promise.time for promise in promises)
        serials = map(self.serial, rows) if self.serials else (row.number for row in rows)
        ids = map(appointment_id, (row.course for row in rows), serials)
        return pa.table(columns | {"appointment": pa.array(list(ids), pa.string())})
