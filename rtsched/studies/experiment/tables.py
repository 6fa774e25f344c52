"""The report's tables, as rows. Only `times` depends on the clock, unless there is a time limit."""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import combinations
from statistics import fmean, mean, stdev

from rtsched.problem.grouping import grouped
from rtsched.report.tables import as_best
from rtsched.studies.comparison import compare
from rtsched.studies.experiment.goals import gap, goal_names
from rtsched.studies.experiment.outcomes import (
    TrialOutcome,
    by_instance,
    by_method,
    core_percent,
    is_mixed,
    is_pooled,
    mean_of,
    open_gaps,
    usual_measures,
)
from rtsched.studies.experiment.spec import Measure
from rtsched.studies.experiment.trial import Row

ALL_PAIRS_UP_TO = 4
"""With more methods, each is tested against the first alone."""
MAXIMISED = ("assigned", "weight")


def overview(outcomes: list[TrialOutcome], measures: list[Measure]) -> Iterator[Row]:
    """A row of means for each method. Each instance counts the same, however many seeds it has."""
    measures = measures or [*open_gaps(outcomes), *usual_measures(outcomes, across_instances=True)]
    for method, own in by_method(outcomes).items():
        yield {
            "method": method,
            "trials": len(own),
            **{name: fmean(mean_of(runs, name) for runs in by_instance(own).values()) for name in measures},
            "no_gap_%": _share(own, lambda outcome: outcome.measure("gap") == 0),
            "at_best_%": _share(own, TrialOutcome.is_best),
            "proven_%": _share(own, lambda outcome: outcome.row["optimal"]),
        }


def instances(outcomes: list[TrialOutcome], measures: list[Measure]) -> Iterator[Row]:
    """Instances by methods. The best of a row is chosen among the best of the instance's row before."""
    for instance, of_instance in by_instance(outcomes).items():
        methods = by_method(of_instance)
        leaders = list(methods)
        for name, means in _means_to_compare(methods, measures):
            least = min(means[method] for method in leaders)
            leaders = [method for method in leaders if means[method] == least]
            sign = -1 if name in MAXIMISED or name == "assigned_to_minimum" else 1
            if any(isinstance(value, float) for value in means.values()):  # So that a row's digits line up.
                means = {method: float(value) for method, value in means.items()}
            cells = {
                method_column(method): as_best(sign * value) if method in leaders else sign * value
                for method, value in means.items()
            }
            yield {"instance": instance, "measure": name, **cells, "best": " | ".join(leaders)}


def method_column(method: str) -> str:
    """The key of a method's column, which no other column of `instances` has."""
    return f"{method} " if method in ("instance", "measure", "best", "overruns", "source") else method


def _means_to_compare(
    methods: dict[str, list[TrialOutcome]], measures: list[Measure]
) -> Iterator[tuple[str, dict[str, float]]]:
    """Each measure's means, the lower the better. By default, those of the goals in which methods differ."""
    for name in measures:
        sign = -1 if name in MAXIMISED else 1
        yield name, {method: sign * mean(run.measure(name) for run in own) for method, own in methods.items()}
    if not measures:
        for place, goal in enumerate(goal_names(next(iter(methods.values()))[0].objective)):
            means = {method: mean(run.goals[place] for run in own) for method, own in methods.items()}
            if place == 1 or len(set(means.values())) > 1:
                yield goal, means


def gaps(outcomes: list[TrialOutcome], _: list[Measure]) -> Iterator[Row]:
    """Each method's mean in each goal, with its gaps to the best known and to the bound."""
    for instance, of_instance in by_instance(outcomes).items():
        first = of_instance[0]
        for place, goal in enumerate(goal_names(first.objective)):
            best, bound = first.best_goals[place], first.bounds[place]
            if place > 1 and not best and not any(outcome.goals[place] for outcome in of_instance):
                continue
            for method, own in by_method(of_instance).items():
                values = [outcome.goals[place] for outcome in own]
                yield {
                    "instance": instance,
                    "measure": goal,
                    "method": method,
                    "mean": abs(fmean(values)),
                    "best_known": abs(best),
                    "gap_to_best": fmean(gap(value, best) for value in values),
                    "bound": None if bound is None else abs(bound),
                    "gap_to_bound": None if bound is None else fmean(gap(value, bound) for value in values),
                }


def summary(outcomes: list[TrialOutcome], measures: list[Measure]) -> Iterator[Row]:
    """The least, mean and greatest value and the standard deviation, by instance, measure and method."""
    is_marked = is_mixed(outcomes) and not measures
    measures = measures or ["gap", *usual_measures(outcomes, across_instances=False)]
    for instance, of_instance in by_instance(outcomes).items():
        sought = ["gap", *usual_measures(of_instance, across_instances=False)]
        for measure in measures:
            mark = {"in_its_objective": "yes" if measure in sought else "no"} if is_marked else {}
            for method, own in by_method(of_instance).items():
                values = [outcome.measure(measure) for outcome in own]
                spread = {"min": min(values), "mean": fmean(values), "max": max(values)}
                which = {"instance": instance, "measure": measure, "method": method, "trials": len(own)}
                yield which | spread | {"sd": stdev(values) if len(own) > 1 else None} | mark


def waits(outcomes: list[TrialOutcome], _: list[Measure]) -> Iterator[Row]:
    """Mean days from admission to the start, over all courses and by category, as policies are published."""
    pooled = is_pooled(outcomes)
    outcomes = [outcome for outcome in outcomes if outcome.row.get("waits_from_known")]
    numbers = sorted({part["category"] for outcome in outcomes for part in outcome.row["waits_from_known"]})
    names = ["unassigned", "all", *(f"category_{number}" for number in numbers), "longest", "days_late"]
    for (instance, method), own in grouped(outcomes, lambda outcome: _place(outcome, pooled)).items():
        means = _means([_means(list(map(_waits_of, runs))) for runs in by_instance(own).values()])
        which = {"instance": instance, "method": method, "trials": len(own)}
        yield which | {name: means.get(name) for name in names}


def _waits_of(outcome: TrialOutcome) -> dict[str, float]:
    figures = {"unassigned": outcome.measure("unassigned")}
    if parts := [part for part in outcome.row["waits_from_known"] if part["assigned"]]:
        figures |= {f"category_{part['category']}": part["total_wait"] / part["assigned"] for part in parts}
        figures["all"] = sum(part["total_wait"] for part in parts) / outcome.score.assigned
        figures["days_late"] = sum(part["days_late"] for part in parts) / outcome.score.assigned
        figures["longest"] = max(part["longest_wait"] for part in parts)
    return figures


def _means(rows: list[dict[str, float]]) -> dict[str, float]:
    """Each figure's mean over the rows that have it."""
    names = {name for row in rows for name in row}
    return {name: fmean(row[name] for row in rows if name in row) for name in names}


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
    """Each method's seconds of solving, beside its time limit, and the work that it did in them."""
    for method, own in by_method(outcomes).items():
        seconds = [outcome.row["solve_seconds"] for outcome in own]
        limit = {"method": method, "trials": len(own), "time_limit": own[0].row["time_limit"]}
        work = {
            f"mean_{name}": fmean(outcome.row[name] for outcome in own) for name in ("iterations", "moves")
        }
        work |= {} if (percent := core_percent(own)) is None else {"core_%": percent}
        yield limit | {"mean_seconds": fmean(seconds), "max_seconds": max(seconds)} | work


def tests(outcomes: list[TrialOutcome], measures: list[Measure]) -> Iterator[Row]:
    """A signed-rank test for each pair of methods and each measure, corrected as one family."""
    pooled = is_pooled(outcomes)
    rows = []
    family = []
    for instance, of_instance in ({"all": outcomes} if pooled else by_instance(outcomes)).items():
        methods = by_method(of_instance)
        usual = open_gaps(of_instance) if is_mixed(of_instance) else usual_measures(of_instance, pooled)
        for measure in measures or usual:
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
