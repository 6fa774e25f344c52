"""The machines: a day of all, a week of one, and the load of the coming weeks."""

from datetime import date, timedelta
from typing import NamedTuple

from starlette.exceptions import HTTPException
from starlette.responses import Response

from rtsched.app.usage import Span, monday, usage_by_machine
from rtsched.app.visit import Visit, get
from rtsched.runs.department import Department
from rtsched.runs.timetable import DayOfMachine

WEEKS_OF_LOAD = 8
LINE_PIXELS = 22
"""The height that a session needs for its line of text."""


class TimeScale(NamedTuple):
    """The minutes after midnight that a timetable shows, and the pixels for each."""

    opens: int
    closes: int
    pixels: float

    @classmethod
    def of(cls, lanes: list[DayOfMachine]) -> "TimeScale":
        parts = [part for lane in lanes for own in (lane.hours, lane.stretches, lane.visits) for part in own]
        lengths = sorted(session.end - session.start for lane in lanes for session in lane.visits)
        short = max(1, lengths[len(lengths) // 10]) if lengths else LINE_PIXELS
        return cls(
            min((part.start for part in parts), default=0) // 60 * 60,
            -(-max((part.end for part in parts), default=0) // 30) * 30,
            round(min(4, max(1.5, LINE_PIXELS / short)), 2),
        )


def day(visit: Visit) -> Response:
    shown = chosen_day(visit)
    if not visit.revision:
        return visit.page("no_plan.html", title="Machines")
    lanes = visit.cached(Department.timetable, shown)
    return visit.page(
        "machines_day.html",
        shown=shown,
        lanes=lanes,
        scale=TimeScale.of(lanes),
        machine=None,
        earlier=_open_day(visit, shown, -1),
        later=_open_day(visit, shown, 1),
    )


def week(visit: Visit) -> Response:
    shown = chosen_day(visit)
    if not visit.revision:
        return visit.page("no_plan.html", title="Machines")
    machines = [machine.name for machine in visit.department.instance.machines]
    if (machine := visit.query.get("machine", machines[0])) not in machines:
        raise HTTPException(404, "The plan has no such machine.")
    first = monday(shown)
    days = visit.cached(Department.timetable, first, first + timedelta(6), machine)
    weekdays = visit.department.instance.calendar.weekdays
    lanes = [own for own in days if _is_used(own) or own.date.weekday() in weekdays]
    return visit.page(
        "machines_week.html",
        shown=shown,
        first=first,
        lanes=lanes,
        scale=TimeScale.of(lanes),
        machine=machine,
        machines=machines,
        earlier=shown - timedelta(7),
        later=shown + timedelta(7),
    )


def load(visit: Visit) -> Response:
    shown = chosen_day(visit)
    if not visit.revision:
        return visit.page("no_plan.html", title="Machines")
    mondays = [monday(shown) + timedelta(weeks=number) for number in range(WEEKS_OF_LOAD)]
    weeks = tuple(Span(first, first + timedelta(6)) for first in mondays)
    step = timedelta(weeks=WEEKS_OF_LOAD // 2)
    return visit.page(
        "machines_load.html",
        shown=shown,
        weeks=weeks,
        rows=visit.cached(usage_by_machine, weeks),
        machine=None,
        earlier=shown - step,
        later=shown + step,
    )


def chosen_day(visit: Visit, name: str = "day") -> date:
    """A date in the address, or else today."""
    try:
        chosen = date.fromisoformat(visit.query.get(name) or str(visit.now.date()))
    except ValueError:
        raise HTTPException(400, "That is not a date.") from None
    if abs(chosen.year - visit.now.year) > 20:
        raise HTTPException(400, "That date is too far from today.")
    return chosen


def _is_used(lane: DayOfMachine) -> bool:
    return bool(lane.hours or lane.visits or lane.stretches)


def _open_day(visit: Visit, shown: date, step: int) -> date:
    """The nearest day in one direction on which the centre works, or something is booked."""
    calendar = visit.department.instance.calendar
    for days in range(1, 8):
        other = shown + timedelta(step * days)
        if calendar.is_working(calendar.day_of(other)) or any(
            lane.load.overtime or any(hours.kind == "extra" for hours in lane.hours)
            for lane in visit.cached(Department.timetable, other)
        ):
            return other
    return shown + timedelta(step)


ROUTES = [get("/machines", day), get("/machines/week", week), get("/machines/load", load)]
