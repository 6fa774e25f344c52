"""The comparison as a page, with plots. It needs the report extra."""

import numpy as np

from rtsched.report.panels import Chart, Line
from rtsched.report.study_page import Report, ReportFigure, write_report
from rtsched.runs.store.folder import Folder
from rtsched.studies.simulation.figures import PolicyOutcome
from rtsched.studies.simulation.tables import comparison

MOST_CATEGORIES = 6


def write_page(folder: Folder, outcomes: list[PolicyOutcome], headline: str) -> None:
    """Write the tables, and for each scenario a plot of the share of courses started against the wait."""
    totals, *details = comparison(outcomes)
    figures = (
        _figure([outcome for outcome in outcomes if outcome.scenario == scenario])
        for scenario in dict.fromkeys(outcome.scenario for outcome in outcomes)
    )
    title = f"{outcomes[0].result.instance.name}, day by day"
    write_report(
        folder, Report(title, headline, [], [totals, *(one for one in figures if one.panels), *details])
    )


def _figure(outcomes: list[PolicyOutcome]) -> ReportFigure:
    categories = list(outcomes[0].by_category())[:MOST_CATEGORIES]
    charts = [
        Chart(
            f"category {category}",
            "days from release",
            "started (%)",
            [_started(outcome, category) for outcome in outcomes],
            y_limits=(0, 102),
        )
        for category in categories
    ]
    return ReportFigure(
        f"Waits, {outcomes[0].scenario}", "The higher a line, the sooner patients start.", [*charts]
    )


def _started(outcome: PolicyOutcome, category: int) -> Line:
    waits = outcome.by_category()[category]
    days = np.union1d([0], waits.days)
    return Line(outcome.policy, days, 100 * np.searchsorted(waits.days, days, side="right") / waits.courses)
