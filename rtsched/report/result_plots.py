"""Plots of a result. Each draws on the Matplotlib axes that it is given, or on new ones, and returns them."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import MaxNLocator

from rtsched.problem.errors import InputError
from rtsched.problem.figures import TRACKED
from rtsched.problem.load import machine_loads
from rtsched.problem.schedule import Session
from rtsched.problem.statistics import waits_by_category
from rtsched.report.plots import COLOURS, INK, MUTED
from rtsched.results.result import Result

_MOST_ROWS_APART = 100
_MOST_TICKS = 6
_MOST_NAMES = 30
"""With more rows than this, their names would run together."""


def schedule(result: Result, ax: Axes | None = None) -> Axes:
    """A row for each booked course, in order of start: its wait, and then its sessions, by category."""
    _require_kinds(result, ax)
    ax = _axes(ax)
    booked = result.schedule.by_course()
    courses = [result.instance.course_named[name] for name in booked]
    courses.sort(key=lambda course: (booked[course.name][0].day, course.category))
    origin = _origin(result)
    is_dense = len(courses) > _MOST_ROWS_APART
    half = 0.5 if is_dense else 0.38
    for category in sorted({course.category for course in courses}):
        bars = [
            _rectangle(origin + first - 0.5, origin + last + 0.5, row - half, row + half)
            for row, course in enumerate(courses, 1)
            if course.category == category
            for first, last in _runs_of_days(booked[course.name])
        ]
        style: dict[str, Any] = {"color": _colour(category), "linewidth": 0.3 if is_dense else 0}
        ax.add_collection(PolyCollection(bars, label=f"category {category}", zorder=3, **style))
    if courses:
        releases = [origin + course.release - 0.5 for course in courses]
        starts = [origin + booked[course.name][0].day - 0.5 for course in courses]
        width = 0.5 if is_dense else 1.0
        ax.hlines(range(1, len(courses) + 1), releases, starts, MUTED, lw=width, label="wait")
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    if len(courses) <= _MOST_NAMES:
        ax.set_yticks(range(1, len(courses) + 1), [course.name for course in courses], parse_math=False)
    ax.autoscale_view()
    ax.set(ylim=(len(courses) + 0.6, 0.4), ylabel="courses, in order of start")
    _label_days(ax, result)
    return ax


def load(result: Result, ax: Axes | None = None) -> Axes:
    """A row for each machine, shaded by the share of each day's regular hours that is booked."""
    _require_kinds(result, ax)
    ax = _axes(ax)
    machines = result.instance.machines
    last_day = max((session.day for session in result.schedule.sessions), default=1)
    loads = machine_loads(result.instance, result.schedule, last_day)
    regular = np.reshape([[day.open for day in days] for days in loads], (-1, last_day))
    used = np.reshape([[day.booked + day.planned for day in days] for days in loads], (-1, last_day))
    with np.errstate(divide="ignore", invalid="ignore"):  # A closed day is blank, unless it has sessions.
        shares = np.minimum(100 * used / regular, 200)
    edges = _origin(result) + np.arange(last_day + 1) + 0.5
    mesh = ax.pcolormesh(edges, np.arange(len(machines) + 1) + 0.5, shares, cmap="YlGnBu", vmin=0, vmax=100)
    mesh.set_cmap(mesh.get_cmap().with_extremes(over=COLOURS[3]))
    is_over = bool((shares > 100).any())
    ax.figure.colorbar(mesh, ax=ax, label="regular hours booked (%)", extend="max" if is_over else "neither")
    if len(machines) <= _MOST_NAMES:
        ax.set_yticks(range(1, len(machines) + 1), [machine.name for machine in machines], parse_math=False)
    ax.set(ylim=(max(1, len(machines)) + 0.5, 0.5), ylabel="machine")
    _label_days(ax, result)
    return ax


def waits(result: Result, ax: Axes | None = None) -> Axes:
    """For each category, the share of its courses that have started after so many days of waiting.

    A curve that ends below 100% has courses that were left out.
    """
    _require_kinds(result, ax)
    ax = _axes(ax)
    by_category = waits_by_category(result.instance.courses, result.schedule)
    end = 1 + max((waits.longest or 0 for waits in by_category.values()), default=0)
    for place, (category, waits) in enumerate(by_category.items()):
        counts = Counter(waits.days)
        shares = 100 * np.cumsum([0, *counts.values(), 0]) / waits.courses
        label = f"category {category}: {len(waits.days):,} of {waits.courses:,}"
        # Each is thinner than the one beneath it, so that equal curves all show.
        width = 1.5 + 3 * (len(by_category) - 1 - place) / max(2, len(by_category) - 1)
        ax.step([0, *counts, end], shares, where="post", color=_colour(category), lw=width, label=label)
    ax.set(xlabel="days of waiting", ylabel="courses that have started (%)", ylim=(0, 103))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    if by_category:
        ax.legend(loc="lower right")
    return ax


def convergence(result: Result, ax: Axes | None = None, *, figure: str | None = None) -> Axes:
    """The best schedule's `figure`, a column of `result.history()`, against time, with any bound on it.

    By default it is the first figure in the objective's order that changed during the search.
    """
    _require_kinds(result, ax)
    history = result.history().to_pydict()
    known = [name for name in TRACKED if history[name][-1] is not None]
    if figure is None:
        ranked = [
            criterion.figure for criterion in result.instance.objective.criteria if criterion.figure in known
        ]
        figure = next((name for name in ranked if len(set(history[name][:-1])) > 1), ranked[0])
    if figure not in known:
        raise InputError(f"figure: should be one of {', '.join(known)}, not {figure!r}")
    ax = _axes(ax)
    ax.step(history["elapsed"], history[figure], where="post", marker=".", label="best so far")
    if (bound := getattr(result.bounds, figure, None)) is not None:
        ax.axhline(bound, color=INK, linestyle=":", label=f"bound: {bound:,}")
    ax.set(xlabel="seconds of solving", ylabel=figure.replace("_", " "))
    ax.set_xlim(0, 1.04 * result.solve_seconds or 1)
    ax.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.legend()
    return ax


def _require_kinds(result: object, ax: object) -> None:
    if not isinstance(result, Result):
        raise InputError(f"result: expected one from solve or open_run, not this {type(result).__name__}")
    if not (ax is None or isinstance(ax, Axes)):
        raise InputError(f"ax: expected one Matplotlib Axes, not this {type(ax).__name__}")


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot  # Only its figures show in a notebook.

    return pyplot.subplots(layout="constrained")[1]


def _origin(result: Result) -> float:
    """The x of day 0. In a clinic x is a Matplotlib date, so that a caller can add to the plot by date."""
    first_date = result.instance.calendar.first_date
    return 0.0 if first_date is None else float(dates.date2num(first_date)) - 1


def _label_days(ax: Axes, result: Result) -> None:
    if not result.instance.is_clinic:
        ax.set_xlabel("day")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        return
    if not result.assigned:
        ax.set_xlim(_origin(result) + 0.5, _origin(result) + 1.5)
    days_apart = math.ceil(np.ptp(ax.get_xlim()) / _MOST_TICKS)
    mondays = dates.WeekdayLocator(dates.MO, interval=math.ceil(days_apart / 7))
    ax.xaxis.set_major_locator(mondays if days_apart > 3 else dates.DayLocator(interval=days_apart))
    ax.xaxis.set_major_formatter(dates.DateFormatter("%d %b\n%Y"))


def _runs_of_days(sessions: list[Session]) -> Iterator[tuple[int, int]]:
    """The first and last day of each unbroken run of treatment days."""
    days = sorted({session.day for session in sessions})
    for _, run in groupby(enumerate(days), lambda pair: pair[1] - pair[0]):
        own = [day for _, day in run]
        yield own[0], own[-1]


def _rectangle(left: float, right: float, bottom: float, top: float) -> list[tuple[float, float]]:
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


def _colour(category: int) -> str:
    return COLOURS[(category - 1) % len(COLOURS)]
