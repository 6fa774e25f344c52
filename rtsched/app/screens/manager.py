"""For the manager: waits against targets by category, over time, and the use of machines."""

from datetime import date, timedelta
from statistics import median_high
from typing import Any, NamedTuple

from starlette.exceptions import HTTPException
from starlette.responses import Response

from rtsched.app.site import Site
from rtsched.app.usage import Span, monday, usage_by_machine
from rtsched.app.visit import Visit, get
from rtsched.formats.collector import collector_paused
from rtsched.problem.grouping import grouped
from rtsched.problem.statistics import CategoryWaits
from rtsched.runs.department import Department

PERIODS = {"month": "4 weeks", "quarter": "13 weeks", "year": "12 months"}
WEEKS = {"month": 4, "quarter": 13}
BOOKED_DAYS = 365
"""How far ahead booked starts are counted."""
Row = dict[str, Any]


class WaitsOverTime(NamedTuple):
    """The waits of one category."""

    number: int
    target: int
    """The usual days from ready to due."""
    has_one_target: bool
    started: CategoryWaits
    spans: list[CategoryWaits]
    booked: CategoryWaits
    """Of the courses that start after today."""
    waiting: int
    overdue: int
    """How many of those that wait for a booking are past their due date."""


@collector_paused()
def figures(visit: Visit) -> Response:
    if (period := visit.query.get("period", "quarter")) not in PERIODS:
        raise HTTPException(404)
    if not visit.revision:
        return visit.page("no_plan.html", title="Figures")
    today = visit.now.date()
    began = min(today, visit.department.instance.calendar.date_of(1))
    spans = tuple(
        Span(max(first, began), min(last, today)) for first, last in _spans(period, today) if last >= began
    )
    return visit.page(
        "figures.html",
        period=period,
        periods=PERIODS,
        spans=spans,
        categories=visit.cached(_categories, spans),
        machines=visit.cached(usage_by_machine, spans),
    )


def read_ahead(site: Site) -> None:
    """Unpack the finished courses of the longest period. The record keeps them through later revisions."""
    if site.department.revision:
        today = site.now().date()
        site.department.waits(_spans("year", today)[0].first, today)


def _spans(period: str, today: date) -> list[Span]:
    """The weeks or the months up to the present one."""
    if period in WEEKS:
        mondays = [monday(today) - timedelta(weeks=back) for back in reversed(range(WEEKS[period]))]
        return [Span(first, first + timedelta(6)) for first in mondays]
    months = [Span(today.replace(day=1), today)]
    while len(months) < 12:
        last = months[0].first - timedelta(1)
        months.insert(0, Span(last.replace(day=1), last))
    return months


def _categories(department: Department, spans: tuple[Span, ...]) -> list[WaitsOverTime]:
    today = spans[-1].last
    ahead = Span(today + timedelta(1), today + timedelta(BOOKED_DAYS))
    # A later phase waits for the one before it, and not for the department.
    rows = [row for row in department.waits(spans[0].first, ahead.last).to_pylist() if not row["follows"]]
    categories = []
    for number, own in sorted(grouped(rows, lambda row: row["category"]).items()):
        targets = [(row["due"] - row["ready"]).days for row in own]
        waiting = [row for row in own if row["start"] is None]
        categories.append(
            WaitsOverTime(
                number,
                target=median_high(targets),
                has_one_target=len(set(targets)) == 1,
                started=_waits(own, Span(spans[0].first, today)),
                spans=[_waits(own, span) for span in spans],
                booked=_waits(own, ahead),
                waiting=len(waiting),
                overdue=sum(row["due"] < today for row in waiting),
            )
        )
    return categories


def _waits(rows: list[Row], span: Span) -> CategoryWaits:
    started = [row for row in rows if row["start"] and span.first <= row["start"] <= span.last]
    days = sorted((row["start"] - row["ready"]).days for row in started)
    return CategoryWaits(days, sum(row["start"] > row["due"] for row in started), [], [])


ROUTES = [get("/figures", figures)]
