"""A morning's briefing as rows for tables and JSON."""

from typing import Any

import pyarrow as pa

from rtsched.department.briefing import Briefing, Swap
from rtsched.formats.csv_text import csv_text
from rtsched.problem.calendar import Calendar
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Session
from rtsched.wording.actions import dropped_in_words, waivers_by_course, waivers_in_words
from rtsched.wording.words import clock

_PLACE = {"day": pa.int32(), "date": pa.date32(), "start": pa.string(), "machine": pa.string()}
CHANGE_COLUMNS = pa.schema(
    {
        **dict.fromkeys(("course", "patient", "change", "why"), pa.string()),
        **{f"{side}_{name}": kind for side in ("was", "now") for name, kind in _PLACE.items()},
        "by_staff": pa.bool_(),
        "provisional": pa.bool_(),
    }
)


def change_rows(briefing: Briefing, calendar: Calendar) -> list[dict[str, Any]]:
    """A row for each change, by the names of `CHANGE_COLUMNS`. Those of dropped courses come first."""
    dropped = {course.course for course in briefing.dropped}
    rows = (
        [
            *change[:4],
            *_place(change.was, calendar),
            *_place(change.now, calendar),
            change.by_staff,
            briefing.is_provisional(change),
        ]
        for change in sorted(briefing.changes, key=lambda change: change.course not in dropped)
    )
    return [dict(zip(CHANGE_COLUMNS.names, row, strict=True)) for row in rows]


def changes_as_csv(briefing: Briefing, instance: Instance) -> bytes:
    """The content of `changes.csv`: the changes, and on each course's first row what is to be reviewed."""
    reviews = waivers_by_course(briefing.waivers, instance.calendar)
    for dropped in briefing.dropped:
        reviews[dropped.course] = [dropped_in_words(dropped), *reviews.get(dropped.course, ())]
    rows = change_rows(briefing, instance.calendar)
    changed = {row["course"] for row in rows}
    rows += [
        {"course": name, "patient": instance.course_named[name].patient, "change": "waived"}
        for name in reviews
        if name not in changed
    ]
    for row in rows:
        row["review"] = " ".join(reviews.pop(row["course"], ()))
    header = [*CHANGE_COLUMNS.names, "review"]
    return csv_text([header, *(map(row.get, header) for row in rows)]).encode("utf-8-sig")


def briefing_as_dict(briefing: Briefing, calendar: Calendar) -> dict[str, Any]:
    """The keys that a morning adds to `--json`."""

    def date(day: int) -> str | None:
        return str(calendar.date_of(day)) if calendar.first_date else None

    changes = [
        {name: str(value) if value and name.endswith("_date") else value for name, value in row.items()}
        for row in change_rows(briefing, calendar)
    ]
    stranded = [
        {"machine": machine, "course": booking.label, "patient": booking.patient, "day": booking.day}
        | {"date": date(booking.day), "start": clock(booking.start), "end": clock(booking.end)}
        for machine, booking in briefing.stranded
    ]
    waivers = [
        waiver._asdict() | {"date": date(waiver.day), "meaning": waivers_in_words([waiver], calendar)[0]}
        for waiver in briefing.waivers
    ]
    discrepancies = [
        {"kind": kind, "course": session.course, "machine": session.machine, "day": session.day}
        | {"date": date(session.day), "start": clock(session.start or 0), "row": row or None}
        for kind, session, row in briefing.discrepancies
    ]
    return {
        "today": briefing.today,
        "time": clock(briefing.minute),
        "confirmed_until": None if briefing.confirmed_until is None else date(briefing.confirmed_until),
        "dropped": [course._asdict() for course in briefing.dropped],
        "stranded": stranded,
        "waivers": waivers,
        "changes": changes,
        "discrepancies": discrepancies,
        "to_confirm": [
            {"course": session.course, **place_as_dict(session, calendar)} for session in briefing.to_confirm
        ],
        "swaps": [swap_as_dict(swap, calendar) for swap in briefing.swaps],
    }


def swap_as_dict(swap: Swap, calendar: Calendar) -> dict[str, Any]:
    """A swap, with what it costs each course, for JSON."""
    moves = [
        {"course": move.course, "patient": move.patient, "category": move.category}
        | {"sessions_moved": move.sessions, "days_later": move.now.day - move.was.day}
        | {"days_late": max(0, move.now.day - move.due)}
        | {"was": place_as_dict(move.was, calendar), "now": place_as_dict(move.now, calendar)}
        for move in swap.moves
    ]
    start = place_as_dict(swap.start, calendar)
    return {"course": swap.course, "patient": swap.patient, **start, "moves": moves}


def place_as_dict(session: Session, calendar: Calendar) -> dict[str, Any]:
    """A session's day, date, start and machine, for JSON."""
    day, date, start, machine = _place(session, calendar)
    return {"day": day, "date": date and str(date), "start": start, "machine": machine}


def _place(session: Session | None, calendar: Calendar) -> tuple[Any, ...]:
    if session is None:
        return (None,) * len(_PLACE)
    if session.start is None:
        return session.day, None, f"shift {session.shift}", session.machine
    return session.day, calendar.date_of(session.day), clock(session.start), session.machine
