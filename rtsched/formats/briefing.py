"""A morning's briefing as rows for tables and JSON, and as sentences."""

import csv
import io
from typing import Any

import pyarrow as pa

from rtsched.formats.dates import clock
from rtsched.formats.table import as_literal
from rtsched.formats.wording import counted
from rtsched.problem.briefing import Briefing, Change, DroppedCourse, StrandedBooking
from rtsched.problem.calendar import Calendar
from rtsched.problem.checker import Violation
from rtsched.problem.checker.violation import day_name, hours_name
from rtsched.problem.schedule import Session

_PLACE = {"day": pa.int32(), "date": pa.date32(), "start": pa.string(), "machine": pa.string()}
CHANGE_COLUMNS = pa.schema(
    {
        **dict.fromkeys(("course", "patient", "change", "why"), pa.string()),
        **{f"{side}_{name}": kind for side in ("was", "now") for name, kind in _PLACE.items()},
        "by_staff": pa.bool_(),
    }
)
_WAIVED = {
    "one-machine": "borrows another machine",
    "interruptions": "pauses for longer than it allows",
    "overlap": "has a session that counts as given, though its time is now blocked",
}


def change_rows(briefing: Briefing, calendar: Calendar) -> list[dict[str, Any]]:
    """A row for each change, by the names of `CHANGE_COLUMNS`."""
    rows = (
        [*change[:4], *_place(change.was, calendar), *_place(change.now, calendar), change.by_staff]
        for change in briefing.changes
    )
    return [dict(zip(CHANGE_COLUMNS.names, row, strict=True)) for row in rows]


def changes_as_csv(briefing: Briefing, calendar: Calendar) -> bytes:
    """The content of `changes.csv`."""
    stream = io.StringIO()
    writer = csv.writer(stream)
    writer.writerow(CHANGE_COLUMNS.names)
    for row in change_rows(briefing, calendar):
        writer.writerow([as_literal(one) if isinstance(one, str) else one for one in row.values()])
    return stream.getvalue().encode("utf-8-sig")


def briefing_as_dict(briefing: Briefing, calendar: Calendar) -> dict[str, Any]:
    """The keys that a morning adds to `--json`."""

    def date(day: int) -> str | None:
        return str(calendar.date_of(day)) if calendar.first_date else None

    changes = [
        {name: str(value) if value and name.endswith("_date") else value for name, value in row.items()}
        for row in change_rows(briefing, calendar)
    ]
    stranded = [
        {"machine": machine, "course": one.label, "patient": one.patient, "day": one.day}
        | {"date": date(one.day), "start": clock(one.start), "end": clock(one.end)}
        for machine, one in briefing.stranded
    ]
    waivers = [
        one._asdict() | {"date": date(one.day), "meaning": waiver_in_words(one, calendar)}
        for one in briefing.waivers
    ]
    return {
        "today": briefing.today,
        "time": clock(briefing.minute),
        "dropped": [course._asdict() for course in briefing.dropped],
        "stranded": stranded,
        "waivers": waivers,
        "changes": changes,
    }


def change_in_words(change: Change, calendar: Calendar) -> str:
    """`A: moved from 2026-03-04 08:00 on L1 to 2026-03-09 08:00 on L1: the centre is closed`."""
    places = " to ".join(_in_words(one, calendar) for one in (change.was, change.now) if one is not None)
    verb = "moved from" if change.change == "moved" else change.change
    return f"{change.course}: {verb} {places}: {change.why}"


def dropped_in_words(dropped: DroppedCourse) -> str:
    """The warning for a course under way that has left the list."""
    return (
        f"Course {dropped.course} is under way and no longer on the list, so it ends after "
        f"{counted(dropped.given, 'session')}, with {dropped.cancelled:,} cancelled."
    )


def stranded_in_words(stranded: StrandedBooking, calendar: Calendar) -> str:
    """Whose booking it is, and where and when."""
    machine, booking = stranded
    who = booking.label or booking.patient or "a booking"
    return f"{who}: {day_name(calendar, booking.day)} {hours_name(booking.start, booking.end)} on {machine}"


def waiver_in_words(waiver: Violation, calendar: Calendar) -> str:
    """What the course does against its rules, and when."""
    what = _WAIVED.get(waiver.rule, f"breaks the rule {waiver.rule}")
    return f"{waiver.course} {what}: {day_name(calendar, waiver.day)} on {waiver.machine}: {waiver.detail}"


def _place(session: Session | None, calendar: Calendar) -> tuple[Any, ...]:
    if session is None:
        return (None,) * len(_PLACE)
    if session.start is None:
        return session.day, None, f"shift {session.shift}", session.machine
    return session.day, calendar.date_of(session.day), clock(session.start), session.machine


def _in_words(session: Session, calendar: Calendar) -> str:
    day, date, start, machine = _place(session, calendar)
    return f"{date or f'day {day}'} {start} on {machine}"
