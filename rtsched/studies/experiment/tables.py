"""The report's tables, as rows. Only `times` depends on the clock, unless there is a time limit."""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import combinations
from statistics import fmean, stdev

from rtsched.problem.grouping import grouped
from rtsched.studies.comparison import compare
from rtsched.studies.experiment.outcomes import (
    TrialOutcome,
    by_instance,
    by_method,
    is_pooled,
    mean_of,
    usual_measures,
)
from rtsched.studies.experiment.spec import Measure
from rtsched.studies.experiment.trial import Row

ALL_PAIRS_UP_TO = 4
"""With more methods, each is tested against the first alone."""


def overview(outcomes: list[TrialOutcome], measures: list[Measure]) -> Iterator[Row]:
    """A row of means for each method. Each instance counts the same, however many seeds it has."""
    for method, own in by_method(outcomes).items():
        yield {
            "method": method,
            "trials": len(own),
            **{
                name: fmean(mean_of(runs, name) for runs in by_instance(own).values())
                for name in measures or usual_measures(outcomes, across_instances=True)
            },
            "no_gap_%": _share(own, lambda outcome: outcome.measure("gap") == 0),
            "at_best_%": _share(own, TrialOutcome.is_best),
            "proven_%": _share(own, lambda outcome: outcome.row["optimal"]),
        }


def summary(outcomes: list[TrialOutcome], measures: list[Measure]) -> Iterator[Row]:
    """The least, mean and greatest value and the standard deviation, by instance, measure and method."""
    for instance, of_instance in by_instance(outcomes).items():
        for measure in measures or ["gap", *usual_measures(outcomes, across_instances=False)]:
            for method, own in by_method(of_instance).items():
                values = [outcome.measure(measure) for outcome in own]
                spread = {"min": min(values), "mean": fmean(values), "max": max(values)}
                which = {"instance": instance, "measure": measure, "method": method, "trials": len(own)}
                yield which | spread | {"sd": stdev(values) if len(own) > 1 else None}


def categories(outcomes: list[TrialOutcome], _: list[Measure]) -> Iterator[Row]:
    """The percentage of each category's courses that each method leaves out."""
    pooled = is_pooled(outcomes)
    for (instance, method), own in grouped(outcomes, lambda outcome: _place(outcome, pooled)).items():
        left_out = Counter[int]()
        courses = Counter[int]()
        for figures in (figures for outcome in own for figures in outcome.row["by_category"]):
            left_out[figures["category"]] += figures["unassigned"]
            courses[figures["category"]] += figures["unassigned"] + figures["assigned"]
        shares = {f"category_{k}_%": 100 * left_out[k] / courses[k] for k in sorted(courses)}
        yield {"instance": instance, "method": method} | shares


def times(outcomes: list[TrialOutcome], _: list[Measure]) -> Iterator[Row]:
    """Each method's seconds of solving, beside its time limit."""
    for method, own in by_method(outcomes).items():
        seconds = [outcome.row["solve_seconds"] for outcome in own]
        limit = {"method": method, "trials": len(own), "time_limit": own[0].row["time_limit"]}
        yield limit | {"mean_seconds": fmean(seconds), "max_seconds": max(seconds)}


def tests(outcomes: list[TrialOutcome], measures: list[Measure]) -> Iterator[Row]:
    """A signed-rank test for each pair of methods and each measure, corrected as one family."""
    pooled = is_pooled(outcomes)
    rows = []
    family = []
    for instance, of_instance in ({"all": outcomes} if pooled else by_instance(outcomes)).items():
        methods = by_method(of_instance)
        for measure in measures or usual_measures(outcomes, pooled):
            for first, second in _pairs(list(methods)):
                rows.append({"instance": instance, "measure": measure, "method": first, "against": second})
                family.append(_differences(methods[first], methods[second], measure, pooled))
    return (row | comparison._asdict() for row, comparison in zip(rows, compare(family), strict=True))


def _pairs(methods: list[str]) -> list[tuple[str, str]]:
    if len(methods) <= ALL_PAIRS_UP_TO:
        return list(combinations(methods, 2))
    return [(methods[0], other) for other in methods[1:]]


def _differences(
    first: list[TrialOutcome], second: list[TrialOutcome], measure: Measure, pooled: bool
) -> list[float]:
    """Seeds on one instance are not independent evidence about others, so each instance gives one pair."""
    if pooled:
        ours, theirs = ([mean_of(runs, measure) for runs in by_instance(o).values()] for o in (first, second))
    else:
        ours, theirs = (_sample(o, measure, len(first) + len(second) - 1) for o in (first, second))
    return [a - b for a, b in zip(ours, theirs, strict=False)]


def _sample(outcomes: list[TrialOutcome], measure: Measure, most: int) -> list[float]:
    """A measure for each seed. A deterministic algorithm's one result stands for every seed."""
    values = [outcome.measure(measure) for outcome in outcomes]
    return values if outcomes[0].trial.method.is_random else values * most


def _place(outcome: TrialOutcome, pooled: bool) -> tuple[str, str]:
    return "all" if pooled else outcome.instance, outcome.method


def _share(outcomes: list[TrialOutcome], holds: Callable[[TrialOutcome], bool]) -> float:
    return 100 * fmean(fmean(map(holds, runs)) for runs in by_instance(outcomes).values())
