"""Whom to phone after a morning, and what staff could accept, as rows for programs."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from rtsched.department.appointments import moment
from rtsched.department.briefing import Briefing
from rtsched.formats.briefing import place_as_dict
from rtsched.problem.calendar import Calendar
from rtsched.problem.schedule import Schedule, Session


def calls(briefing: Briefing, schedule: Schedule, calendar: Calendar) -> list[dict[str, Any]]:
    """A row for each course with a change that its patient has not heard of, the soonest change first."""
    changes = defaultdict(list)
    soonest: dict[str, tuple[int, int]] = {}
    for change in briefing.changes:
        changes[change.course].append(change)
        if change.change != "new" and not change.by_staff:
            moments = [moment(session) for session in (change.was, change.now) if session]
            soonest[change.course] = min(soonest.get(change.course, moments[0]), *moments)

    def last_date(sessions: Iterable[Session]) -> str | None:
        last = max(sessions, key=moment, default=None)
        return last and place_as_dict(last, calendar)["date"]

    rows = []
    by_course = schedule.by_course() if soonest else {}
    for name in sorted(soonest, key=soonest.__getitem__):
        sessions = by_course.get(name, [])
        new = {change.now.place for change in changes[name] if change.now}
        before = [session for session in sessions if session.place not in new]
        before += [change.was for change in changes[name] if change.was]
        visit = next((session for session in sessions if moment(session) >= briefing.now), None)
        place = place_as_dict(visit, calendar) if visit else {}
        rows.append(
            {"course": name, "patient": changes[name][0].patient}
            | {f"next_{key}": place.get(key) for key in ("date", "start", "machine")}
            | {"end_date": last_date(sessions), "was_end_date": last_date(before)}
        )
    return rows


def suggestions(briefing: Briefing, calendar: Calendar) -> list[dict[str, Any]]:
    """A row for each earlier start that only staff can decide on."""
    return [
        {"kind": "swap" if swap.moves else "bring forward", "course": swap.course}
        | {"date": place_as_dict(swap.start, calendar)["date"]}
        for swap in briefing.swaps
    ]
