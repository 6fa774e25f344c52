"""`rtsched report`: a run as one HTML page."""

import math
import os
from bisect import bisect_left
from collections import Counter, defaultdict
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from rtsched.problem.calendar import Calendar
from rtsched.problem.errors import InputError
from rtsched.problem.statistics import waits_by_category
from rtsched.report.causes import causes
from rtsched.report.page_data import page_data
from rtsched.report.pages import render
from rtsched.runs.result import Result
from rtsched.runs.resuming import finished_result
from rtsched.runs.store import layout
from rtsched.runs.store.folder import Folder
from rtsched.runs.store.reader import StoredRun, open_run
from rtsched.runs.summary import verdict

PAGE = "report.html"
OUR_MARK = b'<meta name="generator" content="rtsched">'
WAIT_BANDS = {"no wait": 0, "1-2 days": 2, "3-7": 7, "8-14": 14, "15-28": 28, "over 28": math.inf}
"""Each with its longest wait."""


class Waits(NamedTuple):
    nine_in_ten: int
    """So many start within this wait."""
    bands: list[int]


def write_report(location: str, out: str | None) -> str:
    """Write a run's page and return its path. It replaces an earlier page, and no other file."""
    stored = open_run(location)
    if out is None:
        folder = stored.folder
        name = PAGE
    else:
        parent, name = os.path.split(os.path.join(out, PAGE) if os.path.isdir(out) else out)
        folder = Folder(parent or ".")
        name = name or PAGE
    path = os.path.join(folder.location, name).removeprefix("./")
    if folder.holds(name) and OUR_MARK not in folder.read(name)[:500]:
        raise InputError(f"{path}: is there already and is not a report; name another file with --out")
    folder.write(name, run_page(stored))
    return path


def run_page(stored: StoredRun) -> bytes:
    """The HTML page of a stored run, whose schedule is checked first."""
    result = finished_result(stored)
    if result.score != layout.score_in(stored.summary):  # The bounds were another schedule's.
        result = replace(result, bounds=None)
    instance = result.instance
    notes = causes(result.instance, result.schedule)
    starts = {name: sessions[0].day for name, sessions in result.schedule.by_course().items()}
    last_day = max((session.day for session in result.schedule.sessions), default=instance.days)
    troubles = defaultdict(list)
    for course in sorted(instance.courses, key=lambda course: (course.category, course.due)):
        if course.name in notes:
            troubles["late" if course.name in starts else "left out", notes[course.name]].append(course)
    return render(
        "run/page.html",
        result=result,
        instance=instance,
        run=stored.summary | {"status": stored.status},
        verdict=verdict(instance.objective, result.score, result.bounds),
        starts=starts,
        last_day=last_day,
        waits=_waits(result),
        wait_bands=[band.replace("-", "\N{EN DASH}") for band in WAIT_BANDS],
        late=sum(row.late for row in result.by_category),
        troubles=sorted(troubles.items(), key=lambda group: (group[0][0] == "late", len(group[1]))),
        day=partial(_day_name, instance.calendar),
        data=page_data(stored, result, notes, last_day),
    )


def _waits(result: Result) -> dict[int, Waits]:
    limits = list(WAIT_BANDS.values())
    spreads = {}
    for category, waits in waits_by_category(result.instance.courses, result.schedule).items():
        if (nine_in_ten := waits.percentile(90)) is not None:
            counts = Counter(bisect_left(limits, wait) for wait in waits.days)
            spreads[category] = Waits(nine_in_ten, [counts[band] for band in range(len(limits))])
    return spreads


def _day_name(calendar: Calendar, day: int) -> str:
    if calendar.first_date is None:
        return f"day {day}"
    date = calendar.date_of(day)
    return f"{date:%a} {date.day} {date:%b %Y}"
