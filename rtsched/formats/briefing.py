"""A morning's briefing as rows for tables and JSON."""

from typing import Any

import pyarrow as pa

from rtsched.department.briefing import Briefing, Change, Swap
from rtsched.department.calls import calls
from rtsched.formats.csv_text import csv_text
from rtsched.problem.calendar import Calendar
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Schedule, Session
from rtsched.wording.actions import (
    EXTRA_FRACTIONS,
    dropped_in_words,
    extra_fractions_by_course,
    waivers_by_course,
    waivers_in_words,
)
from rtsched.wording.words import clock, listed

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
            *change[:3],
            _why(change, briefing),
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
    for name, lines in extra_fractions_by_course(briefing.extra_fractions, instance.calendar).items():
        reviews.setdefault(name, []).extend(lines)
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
            {"course": session.course, **place_as_dict(session, calendar), "counts": counts}
            for counts, sessions in ((True, briefing.to_confirm), (False, briefing.uncounted))
            for session in sessions
        ],
        "extra_fractions": [
            extra._asdict() | {"date": date(extra.day)} for extra in briefing.extra_fractions
        ],
        "extra_hours": [
            {"machine": hours.machine, "day": hours.day, "date": date(hours.day), "gaps": hours.gaps}
            | {"start": clock(hours.start), "end": clock(hours.end), "minutes": hours.end - hours.start}
            for hours in filter(None, [briefing.helpful_hours])
        ],
        "swaps": [swap_as_dict(swap, calendar) for swap in briefing.swaps],
    }


def call_rows(briefing: Briefing, schedule: Schedule, calendar: Calendar) -> list[dict[str, Any]]:
    """A row for each course whose patient must be phoned, the most pressing first."""
    rows = []
    for call in calls(briefing, schedule):
        visit, end, was_end = (
            place_as_dict(session, calendar)
            for session in (next(iter(call.visits), None), call.end, call.was_end)
        )
        rows.append(
            {"course": call.course, "patient": call.patient}
            | {f"next_{key}": visit[key] for key in ("date", "start", "machine")}
            | {"end_date": end["date"], "was_end_date": was_end["date"]}
        )
    return rows


def suggestion_rows(briefing: Briefing, calendar: Calendar) -> list[dict[str, Any]]:
    """A row for each earlier start that only staff can decide on."""
    starts = [("bring forward", sooner.start) for sooner in briefing.sooner_starts]
    starts += [("swap" if swap.moves else "bring forward", swap.start) for swap in briefing.swaps]
    return [
        {"kind": kind, "course": start.course, "date": place_as_dict(start, calendar)["date"]}
        for kind, start in starts
    ]


def swap_as_dict(swap: Swap, calendar: Calendar) -> dict[str, Any]:
    """A swap, with what it costs each course, for JSON."""
    moves = [
        {"course": move.course, "patient": move.patient, "category": move.category}
        | {"sessions_moved": move.sessions, "days_later": move.now.day - move.was.day}
        | {"days_late": max(0, move.now.day - move.due)}
        | {"was": place_as_dict(move.was, calendar), "now": place_as_dict(move.now, calendar)}
        | {
            "sessions": [
                {"was": place_as_dict(was, calendar), "now": place_as_dict(now, calendar)}
                for was, now in move.moved
            ]
        }
        for move in swap.moves
    ]
    start = place_as_dict(swap.start, calendar) | {"days_late": swap.days_late}
    sessions = [place_as_dict(session, calendar) for session in swap.sessions]
    return {"course": swap.course, "patient": swap.patient, **start, "sessions": sessions, "moves": moves}


def place_as_dict(session: Session | None, calendar: Calendar) -> dict[str, Any]:
    """A session's day, date, start and machine, for JSON."""
    day, date, start, machine = _place(session, calendar)
    return {"day": day, "date": date and str(date), "start": start, "machine": machine}


def _why(change: Change, briefing: Briefing) -> str:
    """A change's cause and, if it leads to a fraction that is not prescribed, the name of that."""
    kinds = [
        EXTRA_FRACTIONS[extra.kind]
        for extra in briefing.extra_fractions
        if change.now and (extra.course, extra.day) == (change.course, change.now.day)
    ]
    return "; ".join(filter(None, (change.why, f"that day has {listed(kinds)}" if kinds else "")))


def _place(session: Session | None, calendar: Calendar) -> tuple[Any, ...]:
    if session is None:
        return (None,) * len(_PLACE)
    if session.start is None:
        return session.day, None, f"shift {session.shift}", session.machine
    return session.day, calendar.date_of(session.day), clock(session.start), session.machine
