"""Choosing an experiment's tables and figures, and putting published values beside ours."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from rtsched.report.study_page import Report, ReportFigure
from rtsched.report.tables import ReportTable
from rtsched.studies.comparison import POOLED_FROM
from rtsched.studies.experiment import figures, tables
from rtsched.studies.experiment.definition import Experiment
from rtsched.studies.experiment.methods import Method
from rtsched.studies.experiment.outcomes import (
    GAPS,
    LABELS,
    TrialOutcome,
    by_method,
    core_percent,
    gap_heading,
    is_mixed,
    is_pooled,
    list_outcomes,
)
from rtsched.studies.experiment.spec import Measure, SectionSpec
from rtsched.studies.experiment.trial import Row
from rtsched.wording.objectives import objective_in_words
from rtsched.wording.words import counted, listed

Maker = Callable[[list[TrialOutcome], list[Measure]], Iterable[Any]]

TABLES: dict[str, Maker] = {
    "overview": tables.overview,
    "instances": tables.instances,
    "gaps": tables.gaps,
    "summary": tables.summary,
    "waits": tables.waits,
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
    SectionSpec(kind="instances", title="Instances by methods"),
    SectionSpec(kind="waits", title="Waits from admission"),
    SectionSpec(kind="boxes", title="Spread"),
    SectionSpec(kind="tests", title="Tests"),
    SectionSpec(kind="convergence", title="Convergence"),
    SectionSpec(kind="time-to-target", title="Time to target"),
    SectionSpec(kind="categories", title="Unassigned by category"),
    SectionSpec(kind="times", title="Times"),
    SectionSpec(kind="gaps", title="Gaps"),
    SectionSpec(kind="summary", title="By instance"),
]
EXPLANATIONS = {
    "overview": "Means over the instances. Each gap is to the best known schedule, in one goal of the "
    "objective, in percent of the larger value. Read them from the left: a later gap decides only where the "
    "earlier ones are equal, since leaving courses out lowers the wait. None counts below 0. A trial is at "
    "the best if it has no gap in any goal.",
    "instances": "Means over the seeds. Bold is the best of a row among those that are bold in the "
    "instance's rows above it. As a goal, a wait includes what gaps, overtime and the like cost.",
    "waits": "Mean calendar days from the day on which a course became known to its first session, over the "
    "assigned courses, so leaving courses out lowers it. Days late are those past the due day, as a mean "
    "over the same courses.",
    "gaps": "Means over the seeds, with gaps in percent of the larger value. A gap can be negative if a "
    "method is worse in a goal above. A bound holds for every "
    "schedule that is as good as the best known in the goals above it. It is blank if no trial found one, "
    "as may happen without bounds = true.",
    "tests": "Two-sided Wilcoxon signed-rank tests of method minus against, paired by seed, or with "
    f"{POOLED_FROM} instances or more by each instance's mean. Tied pairs are left out of w and p, and equal "
    "differences share their ranks. The estimate is Hodges-Lehmann's, from all pairs, with a 99% interval "
    "from low to high, which is blank if the pairs are too few. The joint intervals all hold at once. The "
    "verdict says whether method is lower or higher, at 1% after Holm's correction for the whole table. "
    "A lower wait or cost is the better only where the methods are level in the measure before it.",
    "convergence": "The best schedule so far, as a mean over trials. A schedule counts from the end of the "
    "task that found it, or from when an outside algorithm called draft.record(). A policy has a schedule "
    "only once it has replayed the last day.",
    "boxes": "A box holds the middle half of the trials, with a line at the median. Its whiskers reach the "
    "furthest trials within 1.5 times its length. Read each instance's panels in order: leaving courses out "
    "lowers the wait and the cost.",
    "time-to-target": "The share of all trials that have reached a target, which is set by the best known "
    "schedule of each instance.",
}
POOLING = ("waits", "categories", "tests")
"""The tables in which many instances share a row."""
LEAST_CORE_PERCENT = 75
LEAST_TIMED_SECONDS = 10
"""In a shorter experiment, one pause would look like a busy machine."""
IDENTITY = ("instance", "measure", "method", "against")


def build_report(
    experiment: Experiment, rows: dict[tuple[str, str, int], Row]
) -> tuple[Report, list[ReportTable]]:
    """The tables and figures that the file asks for, or the usual ones, and the few tables for a console."""
    outcomes = list_outcomes(experiment, rows)
    specs = experiment.spec.exhibits or USUAL
    sections = [_section(section, _chosen(outcomes, section), specs[:k]) for k, section in enumerate(specs)]
    warnings = [*experiment.warnings, *_warnings(experiment, outcomes)]
    report = Report(experiment.title, _headline(experiment), warnings, sections)
    main = report.tables[:1]
    if any(method.policy for method in experiment.methods):
        waits = [section for spec, section in zip(specs, sections, strict=True) if spec.kind == "waits"]
        main += [table for table in report.tables[1:] if table in waits[:1]]
    return report, main


def _warnings(experiment: Experiment, outcomes: list[TrialOutcome]) -> Iterator[str]:
    for method, own in by_method(outcomes).items():
        if overruns := [outcome.row["solve_seconds"] for outcome in own if outcome.has_overrun]:
            yield (
                f"{method} overran its time limit of {own[0].row['time_limit']:g} s in {len(overruns):,} of "
                f"{counted(len(own), 'trial')}, and took up to {max(overruns):.2f} s. Its results count, so "
                "the comparison favours it. Each table has a column of overruns."
            )
        if outdated := sum(run.row.get("code_hash") not in (None, run.trial.method.code_hash) for run in own):
            yield (
                f"The code of {method} has changed since {outdated:,} of its {counted(len(own), 'trial')} "
                "ran. Their results count. To run it afresh, add it under another name, or use a new folder."
            )
    timed = [outcome for outcome in outcomes if outcome.row.get("core_share") is not None]
    is_long = sum(outcome.row["solve_seconds"] for outcome in timed) >= LEAST_TIMED_SECONDS
    if is_long and (percent := core_percent(timed) or 0) < LEAST_CORE_PERCENT:
        yield (
            f"The trials used only {percent:.0f}% of a core each. If the machine was busy or had too many "
            "workers, they did less than their time limit allows."
        )
    if (nodes := len({outcome.row["node"] for outcome in outcomes})) > 1:
        yield f"The trials ran on {nodes} nodes. Their times are equal only if the nodes are alike."
    if earlier := sum(outcome.row.get("waits_from_known") is None for outcome in outcomes):
        yield f"Trials from an earlier rtsched, which stored no bounds or waits from admission: {earlier:,}."
    if experiment.spec.schedules and (lost := sum(not outcome.row.get("schedule") for outcome in outcomes)):
        yield f"Trials that ran before schedules were asked for, and have none: {lost:,}."


def _headline(experiment: Experiment) -> str:
    size = f"{counted(len(experiment.methods), 'method')} on {counted(len(experiment.cases), 'instance')}"
    counts = Counter(objective_in_words(case.instance.objective) for case in experiment.cases)
    objectives = [
        f"{words} on {counted(count, 'instance')}" if len(counts) > 1 else words
        for words, count in counts.items()
    ]
    return (
        f"{size}: {counted(len(experiment.trials), 'trial')}, each with {_effort(experiment.methods)}. "
        "Every schedule was checked."
        f"\nThe objective is {listed(objectives)}."
    )


def _effort(methods: list[Method]) -> str:
    limits = {method.settings.time_limit for method in methods if not method.policy}
    if len(limits) > 1:
        return "one core, under unequal time limits"
    if not (limit := next(iter(limits), None)):
        return "one core"
    has_policy = any(method.policy for method in methods)
    return f"{limit:g} s of one core{' (a policy has no limit)' if has_policy else ''}"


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
    hidden = ["best"] if section.kind == "instances" else []
    if section.kind == "overview" and not section.measures and is_mixed(outcomes):
        hidden += LABELS
    if any(outcome.row["time_limit"] is not None for outcome in outcomes):
        overruns = [outcome for outcome in outcomes if outcome.has_overrun]
        rows = _with_overruns(rows, overruns, is_pooled(outcomes) and section.kind in POOLING)
        hidden += [] if overruns else ["overruns"]
    rows = _beside(rows, section.published) if section.published else rows
    return ReportTable(section.title, note, rows, _headings(section, outcomes), hidden)


def _with_overruns(rows: list[Row], overruns: list[TrialOutcome], is_of_all: bool) -> list[Row]:
    """Each row with how many of the trials behind it overran, or with whose if it covers all methods."""
    counts: dict[str | None, Counter[str]] = defaultdict(Counter)
    for outcome in overruns:
        for instance in (outcome.instance, None):
            counts[instance][outcome.method] += 1

    def flag(row: Row) -> int | str:
        own = counts[None if is_of_all else row.get("instance")]
        if "best" in row:
            return ", ".join(f"{method} ({count})" for method, count in own.items())
        return sum(own[row[side]] for side in ("method", "against") if side in row)

    return [row | {"overruns": flag(row)} for row in rows]


def _headings(section: SectionSpec, outcomes: list[TrialOutcome]) -> dict[str, str]:
    if section.kind == "instances":
        return {method: method for method in by_method(outcomes)}
    if section.kind == "overview":
        gaps: dict[str, str] = {name: gap_heading(outcomes, name) for name in GAPS}
        return gaps | {"no_gap_%": "first goal met %"}
    return {}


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
