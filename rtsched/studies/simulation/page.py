"""The comparison as a page, with plots. It needs the report extra."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from statistics import fmean

import numpy as np

from rtsched.problem.grouping import grouped
from rtsched.report.panels import Chart, Line
from rtsched.report.study_page import Report, ReportFigure, write_report
from rtsched.storage.folder import Folder
from rtsched.studies.simulation.added_hours import HoursSearch
from rtsched.studies.simulation.figures import PolicyOutcome
from rtsched.studies.simulation.tables import details, overview

MOST_CATEGORIES = 6


def write_page(
    folder: Folder, outcomes: list[PolicyOutcome], searches: list[HoursSearch], headline: str
) -> None:
    """Write the tables, the added hours, and each scenario's plots, which are of the first seed."""
    totals, *tables = overview(outcomes)
    of_first_seed = (outcome for outcome in outcomes if outcome.seed == outcomes[0].seed)
    scenarios = grouped(of_first_seed, lambda outcome: outcome.scenario)
    figures = [
        *_added_hours(searches),
        *(draw(own) for own in scenarios.values() for draw in (_waits, _over_time)),
    ]
    title = f"{outcomes[0].result.instance.name}, day by day"
    write_report(folder, Report(title, headline, [], [totals, *figures, *tables, *details(outcomes)]))


def _added_hours(searches: list[HoursSearch]) -> Iterator[ReportFigure]:
    for target, own in grouped(searches, lambda search: search.target).items():
        lines = []
        for search in own:
            tried = search.to_dict()["tried"]
            hours = [row["hours_a_week"] for row in tried]
            lines.append(Line(str(search.policy), hours, [row["on_time_percent"] for row in tried]))
        chart = Chart(
            "each dot is a replay",
            "hours added a week, over all machines",
            "on time (%)",
            lines,
            {"target": target},
            is_stepped=False,
        )
        answers = " ".join(search.in_words() for search in own)
        yield ReportFigure(f"Hours for {target:g}% on time", answers, [chart])


def _waits(outcomes: list[PolicyOutcome]) -> ReportFigure:
    charts = [
        Chart(
            f"category {category}",
            "days from release",
            "started (%)",
            _started(outcomes, category),
            y_limits=(0, 102),
        )
        for category in _categories(outcomes)
    ]
    return ReportFigure(
        f"Waits, {outcomes[0].scenario}", "The higher a line, the sooner patients start.", [*charts]
    )


def _started(outcomes: list[PolicyOutcome], category: int) -> list[Line]:
    """The lines run equally far, so that one of no waits at all can be seen."""
    waits = {outcome.policy: outcome.by_category[category] for outcome in outcomes}
    days = np.arange(max(own_waits.longest or 0 for own_waits in waits.values()) + 2)
    return [
        Line(policy, days, 100 * np.searchsorted(own_waits.days, days, side="right") / own_waits.courses)
        for policy, own_waits in waits.items()
    ]


def _over_time(outcomes: list[PolicyOutcome]) -> ReportFigure:
    first = outcomes[0]
    starts = [sessions[0].day for outcome in outcomes for sessions in outcome.sessions.values()]
    days = range(first.period.start, max([first.period.start + 6, first.period.stop, *starts]) + 1)
    x_label = "" if first.result.instance.is_clinic else "day"
    backlogs = [Line(outcome.policy, _axis(outcome, days), outcome.backlog(days)) for outcome in outcomes]
    charts = [Chart("backlog", x_label, "courses waiting", backlogs)]
    for category in _categories(outcomes):
        lines = [_weekly_waits(outcome, category) for outcome in outcomes]
        charts.append(Chart(f"category {category}", x_label, "mean wait (days)", lines, is_stepped=False))
    note = (
        "The backlog is the courses that could have started and have not. It drains at the end because no "
        "more arrive. Each dot is the mean wait from release of one week's arrivals, at its Monday."
    )
    return ReportFigure(f"Over time, {first.scenario}", note, [*charts])


def _weekly_waits(outcome: PolicyOutcome, category: int) -> Line:
    calendar = outcome.result.instance.calendar
    waits = defaultdict(list)
    for course in outcome.counted:
        if course.category == category and course.name in outcome.sessions:
            monday = calendar.monday(course.arrival)
            waits[monday].append(outcome.sessions[course.name][0].day - course.release)
    mondays = sorted(waits)
    return Line(outcome.policy, _axis(outcome, mondays), [fmean(waits[monday]) for monday in mondays])


def _axis(outcome: PolicyOutcome, days: Iterable[int]) -> list[date] | list[int]:
    instance = outcome.result.instance
    return list(map(instance.calendar.date_of, days)) if instance.is_clinic else list(days)


def _categories(outcomes: list[PolicyOutcome]) -> list[int]:
    return list(outcomes[0].by_category)[:MOST_CATEGORIES]
