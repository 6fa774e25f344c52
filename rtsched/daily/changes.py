"""What staff have to pass on: each promised session that differs, and each new course's first."""

import csv
import io
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any, NamedTuple

import pyarrow as pa

from rtsched.daily.commitments import DETAILS_CHANGED, Commitments
from rtsched.formats.dates import clock
from rtsched.formats.table import as_literal
from rtsched.problem.calendar import Calendar
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Schedule, Session

_PLACE = {"day": pa.int32(), "date": pa.date32(), "start": pa.string(), "machine": pa.string()}
COLUMNS = pa.schema(
    {
        **dict.fromkeys(("course", "patient", "change", "why"), pa.string()),
        **{f"{side}_{name}": kind for side in ("was", "now") for name, kind in _PLACE.items()},
    }
)


class Change(NamedTuple):
    """One appointment that differs from what was promised, or the first of a new course."""

    course: str
    patient: str
    change: str
    """One of new, moved, added and cancelled."""
    why: str
    was: Session | None
    now: Session | None

    def row(self, calendar: Calendar) -> dict[str, Any]:
        """Its values by the names of `COLUMNS`."""
        values = [*self[:4], *_place(self.was, calendar), *_place(self.now, calendar)]
        return dict(zip(COLUMNS.names, values, strict=True))

    def in_words(self, calendar: Calendar) -> str:
        """One line for the console."""
        places = " to ".join(_in_words(one, calendar) for one in (self.was, self.now) if one is not None)
        verb = "moved from" if self.change == "moved" else self.change
        return f"{self.course}: {verb} {places}: {self.why}"


def list_changes(instance: Instance, commitments: Commitments, schedule: Schedule) -> list[Change]:
    """How `schedule` differs from the promises, session by session, and then each new course."""
    booked = schedule.by_course()
    changes = []
    for name, promised in commitments.sessions.items():
        course = instance.course_named.get(name) or commitments.earlier.course_named[name]
        why = commitments.causes.get(name, DETAILS_CHANGED)
        for was, now in _differences(promised, booked.get(name, [])):
            changes.append(Change(name, course.patient, _kind_of_change(was, now), why, was, now))
    for name, sessions in booked.items():
        if name not in commitments.sessions:
            changes.append(Change(name, instance.course_named[name].patient, "new", "", None, sessions[0]))
    return changes


def as_csv(rows: list[dict[str, Any]]) -> bytes:
    """The content of `changes.csv`, from rows as `Change.row` gives them."""
    stream = io.StringIO()
    writer = csv.writer(stream)
    writer.writerow(COLUMNS.names)
    writer.writerows(
        [as_literal(one) if isinstance(one, str) else one for one in row.values()] for row in rows
    )
    return stream.getvalue().encode("utf-8-sig")


def _kind_of_change(was: Session | None, now: Session | None) -> str:
    if now is None:
        return "cancelled"
    return "added" if was is None else "moved"


def _differences(was: list[Session], now: list[Session]) -> Iterator[tuple[Session | None, Session | None]]:
    """Sessions are paired by their day, and the rest in their order."""
    old = {session.day: session for session in was}
    new = {session.day: session for session in now}
    for day in sorted(old.keys() & new.keys()):
        if _appointment(old[day]) != _appointment(new[day]):
            yield old[day], new[day]
    yield from zip_longest((s for s in was if s.day not in new), (s for s in now if s.day not in old))


def _appointment(session: Session) -> tuple[str, int]:
    return session.machine, session.shift if session.start is None else session.start


def _place(session: Session | None, calendar: Calendar) -> tuple[Any, ...]:
    if session is None:
        return (None,) * len(_PLACE)
    if session.start is None:
        return session.day, None, f"shift {session.shift}", session.machine
    return session.day, calendar.date_of(session.day), clock(session.start), session.machine


def _in_words(session: Session, calendar: Calendar) -> str:
    day, date, start, machine = _place(session, calendar)
    return f"{date or f'day {day}'} {start} on {machine}"
