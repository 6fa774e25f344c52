"""Choosing an experiment's tables and figures, and putting published values beside ours."""

from collections.abc import Callable, Iterable
from typing import Any

from rtsched.report.study_page import Report, ReportFigure
from rtsched.report.tables import ReportTable
from rtsched.studies.comparison import POOLED_FROM
from rtsched.studies.experiment import figures, tables
from rtsched.studies.experiment.definition import Experiment
from rtsched.studies.experiment.outcomes import TrialOutcome, list_outcomes
from rtsched.studies.experiment.spec import Measure, SectionSpec
from rtsched.studies.experiment.trial import Row
from rtsched.wording.words import counted

Maker = Callable[[list[TrialOutcome], list[Measure]], Iterable[Any]]

TABLES: dict[str, Maker] = {
    "overview": tables.overview,
    "summary": tables.summary,
    "categories": tables.categories,
    "tests": tables.tests,
    "times": tables.times,
}
FIGURES: dict[str, Maker] = {
    "boxes": figures.boxes,
    "convergence": figures.convergence,
    "time-to-target": figures.time_to_target,
    "iterations": figures.iterations,
    "grid": figures.grid,
}
USUAL = [
    SectionSpec(kind="overview", title="Overview"),
    SectionSpec(kind="boxes", title="Spread"),
    SectionSpec(kind="tests", title="Tests"),
    SectionSpec(kind="convergence", title="Convergence"),
    SectionSpec(kind="time-to-target", title="Time to target"),
    SectionSpec(kind="categories", title="Unassigned by category"),
    SectionSpec(kind="times", title="Times"),
    SectionSpec(kind="summary", title="By instance"),
]
EXPLANATIONS = {
    "overview": "Means over the instances. The gap is how far the courses assigned, or their weight, fall "
    "short of the best known, in percent. A trial is at the best if it matches the waits too. Leaving "
    "courses out lowers the wait, so compare waits only at equal gaps.",
    "tests": "Two-sided Wilcoxon signed-rank tests of method minus against, paired by seed, or with "
    f"{POOLED_FROM} instances or more by each instance's mean. Tied pairs are left out of w and p, and equal "
    "differences share their ranks. The estimate is Hodges-Lehmann's, from all pairs, with a 99% interval "
    "from low to high, which is blank if the pairs are too few. The joint intervals all hold at once. The "
    "verdict says whether method is lower or higher, at 1% after Holm's correction for the whole table.",
    "convergence": "The best schedule so far, as a mean over trials. It is seen only when a task ends.",
}
IDENTITY = ("instance", "measure", "method", "against")


def build_report(experiment: Experiment, rows: dict[tuple[str, str, int], Row]) -> Report:
    """The tables and figures that the file asks for, or the usual ones, from the finished trials' rows."""
    outcomes = list_outcomes(experiment, rows)
    specs = experiment.spec.exhibits or USUAL
    sections = [_section(section, _chosen(outcomes, section), specs[:k]) for k, section in enumerate(specs)]
    warnings = list(experiment.warnings)
    if (nodes := len({row["node"] for row in rows.values()})) > 1:
        warnings.append(
            f"The trials ran on {nodes} nodes. Their times are equal only if the nodes are alike."
        )
    return Report(experiment.title, _headline(experiment), warnings, sections)


def _headline(experiment: Experiment) -> str:
    size = f"{counted(len(experiment.methods), 'method')} on {counted(len(experiment.cases), 'instance')}"
    limit, *others = {method.settings.time_limit for method in experiment.methods}
    effort = f"{limit:g} s of one core" if limit and not others else "one core"
    return (
        f"{size}: {counted(len(experiment.trials), 'trial')}, each with {effort}. Every schedule was checked."
    )


def _chosen(outcomes: list[TrialOutcome], section: SectionSpec) -> list[TrialOutcome]:
    """The outcomes that a table or figure shows, in the order in which it names methods and instances."""
    outcomes = [
        outcome for outcome in outcomes if section.seeds is None or outcome.trial.repeat <= section.seeds
    ]
    if names := section.methods:
        places = {name: place for place, name in enumerate(names)}
        ranked = [
            (places.get(outcome.method, places.get(outcome.trial.method.family, -1)), outcome)
            for outcome in outcomes
        ]
        outcomes = [outcome for place, outcome in sorted(ranked, key=lambda pair: pair[0]) if place >= 0]
    if names := section.instances:
        outcomes = [
            outcome for name in dict.fromkeys(names) for outcome in outcomes if outcome.instance == name
        ]
    return outcomes


def _section(
    section: SectionSpec, outcomes: list[TrialOutcome], earlier: list[SectionSpec]
) -> ReportTable | ReportFigure:
    is_explained = any(other.kind == section.kind for other in earlier)
    note = f"{section.note} {'' if is_explained else EXPLANATIONS.get(section.kind, '')}".strip()
    if section.kind in FIGURES:
        return ReportFigure(section.title, note, list(FIGURES[section.kind](outcomes, section.measures)))
    rows = list(TABLES[section.kind](outcomes, section.measures))
    return ReportTable(section.title, note, _beside(rows, section.published) if section.published else rows)


def _beside(ours: list[Row], published: list[Row]) -> list[Row]:
    """Each published row goes under the first of ours that has the same names, or else last."""
    rows = []
    waiting = list(published)
    for row in ours:
        names = {key: row[key] for key in IDENTITY if key in row}
        matching = [
            other for other in waiting if all(other.get(k, name) == name for k, name in names.items())
        ]
        waiting = [other for other in waiting if other not in matching]
        rows.append(names | {"source": "ours"} | row)
        rows += [names | {"source": "published"} | other for other in matching]
    return rows + [{"source": "published"} | other for other in waiting]
