"""`rtsched report`: a run as one HTML page."""

import math
import os
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from rtsched.department.review import for_review
from rtsched.department.stages import finished, stages
from rtsched.problem.calendar import day_in_words
from rtsched.problem.checker import waived
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.statistics import waits_by_category
from rtsched.report.links import courses_by_heading, days_by_item
from rtsched.report.page_data import outcome_of, page_data
from rtsched.report.pages import render
from rtsched.results.result import Result
from rtsched.runs.department_run import open_run_or_department
from rtsched.runs.resuming import finished_result
from rtsched.storage.folder import Folder
from rtsched.storage.reader import StoredRun
from rtsched.wording.actions import actions, confirmation_in_words, morning_counts
from rtsched.wording.explanation import Explanation
from rtsched.wording.summary import clash_warning, measures, verdict
from rtsched.wording.words import CLASH, NO_DOSE

PAGE = "report.html"
OUR_MARK = b'<meta name="generator" content="rtsched">'
WAIT_BANDS = {"no wait": 0, "1-2 days": 2, "3-7": 7, "8-14": 14, "15-28": 28, "over 28": math.inf}
"""Each with its longest wait."""


class Waits(NamedTuple):
    nine_in_ten: int
    """So many start within this wait."""
    bands: list[int]


def write_report(location: str, out: str | None, warn: Callable[[str], object] = lambda line: None) -> str:
    """Write a run's page and return its path. It replaces an earlier page, and no other file.

    The schedule is checked first. `warn` gets the lines of a warning about its clashes, if it has any.
    """
    stored = open_run_or_department(location)
    if out is None:
        folder = Folder(location)
        name = PAGE
    else:
        parent, name = os.path.split(os.path.join(out, PAGE) if os.path.isdir(out) else out)
        folder = Folder(parent or ".")
        name = name or PAGE
    path = os.path.join(folder.location, name).removeprefix("./")
    if folder.holds(name) and OUR_MARK not in folder.read(name)[:500]:
        raise InputError(f"{path}: is there already and is not a report; name another file with --out")
    result = finished_result(stored)
    folder.write(name, _run_page(stored, result))
    for line in clash_warning(result.instance, result.clashes):
        warn(line)
    return path


def _run_page(stored: StoredRun, result: Result) -> bytes:
    instance = result.instance
    by_course = result.schedule.by_course()
    starts = {name: sessions[0].day for name, sessions in by_course.items()}
    last_day = max((session.day for session in result.schedule.sessions), default=min(instance.days, 28))
    linked_days = days_by_item(instance, stored.briefing)
    last_day = max([last_day, *(days[-1].day for days in linked_days.values())])
    stage = stages(result.schedule, result.briefing)
    over = finished(stage)
    troubles: dict[str, list[tuple[Course, Explanation]]] = {
        outcome: [] for outcome in ("left out", "late", "waiting", "began late")
    }
    for name, explanation in result.explanations.items():
        outcome = "began late" if stage[name] else "late" if name in starts else outcome_of(result, name)
        troubles[outcome].append((instance.course_named[name], explanation))
    prolonged: dict[str, dict[str, int]] = {"prolonged": {}, "prolonged, and finished": {}}
    for name, days in result.prolongations.items():
        prolonged["prolonged, and finished" if name in over else "prolonged"][name] = days
    waivers = for_review(waived(instance, result.schedule), instance, result.schedule, stored.now)
    confirmed_until = stored.briefing and stored.briefing.confirmed_until
    return render(
        "run/page.html",
        result=result,
        instance=instance,
        run=stored.summary | {"status": stored.status},
        verdict=verdict(instance.objective, result.score, result.bounds),
        briefing=stored.briefing,
        morning_counts=stored.briefing and morning_counts(stored.briefing),
        confirmation=confirmed_until and confirmation_in_words(confirmed_until, instance.calendar),
        actions=actions(instance, result.schedule, stored.briefing, waivers, over),
        waivers=len(waivers),
        starts=starts,
        last_day=last_day,
        waits=_waits(result),
        wait_bands=[band.replace("-", "\N{EN DASH}") for band in WAIT_BANDS],
        late=sum(row.late for row in result.by_category),
        troubles={outcome: courses for outcome, courses in troubles.items() if courses},
        prolonged={title: courses for title, courses in prolonged.items() if courses},
        by_course=by_course,
        linked_courses=courses_by_heading(instance),
        linked_days=linked_days,
        measures=[phrase.split(" ", 1) for phrase in measures(result.score)],
        cost=result.totals()["cost"],
        clashes=[clash.described(instance.calendar) for clash in result.clashes],
        waiting=len(result.waiting),
        clash_warning=CLASH,
        no_dose=NO_DOSE,
        day=partial(day_in_words, instance.calendar),
        data=page_data(stored, result, last_day),
    )


def _waits(result: Result) -> dict[int, Waits]:
    limits = list(WAIT_BANDS.values())
    spreads = {}
    for category, waits in waits_by_category(result.instance.courses, result.schedule).items():
        if (nine_in_ten := waits.percentile(90)) is not None:
            counts = Counter(bisect_left(limits, wait) for wait in waits.days)
            spreads[category] = Waits(nine_in_ten, [counts[band] for band in range(len(limits))])
    return spreads
