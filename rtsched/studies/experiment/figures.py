"""The report's figures, as panels of plain numbers."""

from collections.abc import Callable, Iterator

import numpy as np

from rtsched.problem.grouping import grouped
from rtsched.problem.objective import Score
from rtsched.report.panels import Boxes, Chart, Line
from rtsched.storage.layout import score_in
from rtsched.studies.experiment.outcomes import (
    TrialOutcome,
    by_instance,
    by_method,
    is_pooled,
    label_of,
    mean_of,
    open_gaps,
    usual_measures,
)
from rtsched.studies.experiment.spec import Measure

MOMENTS = 200
SHORTEST_SECONDS = 1e-4
TARGETS: dict[str, Callable[[TrialOutcome, Score], bool]] = {
    "First goal within 1%": lambda outcome, score: outcome.measure("gap", score) <= 1,
    "First goal met": lambda outcome, score: outcome.measure("gap", score) == 0,
    "First goal met, the next within 1%": lambda outcome, score: outcome.is_near_best(score, 1),
    "At the best known": TrialOutcome.is_best,
}


def boxes(outcomes: list[TrialOutcome], measures: list[Measure]) -> Iterator[Boxes]:
    """The spread of each measure over the trials of each method."""
    for title, shown, measure in _panels(outcomes, measures, is_pooled(outcomes)):
        samples = {
            method: [outcome.measure(measure) for outcome in own] for method, own in by_method(shown).items()
        }
        yield Boxes(title, label_of(shown, measure), samples)


def convergence(outcomes: list[TrialOutcome], measures: list[Measure]) -> Iterator[Chart]:
    """The best so far against time: the mean of a method's trials, once all of them have a schedule."""
    for title, shown, measure in _panels(outcomes, measures, is_pooled(outcomes)):
        moments = _moments(shown)
        lines = []
        for method, own in by_method(shown).items():
            means = np.mean([_best_by(outcome, "elapsed", moments, measure) for outcome in own], axis=0)
            lines.append(Line(method, moments, means))
        yield Chart(title, "seconds", label_of(shown, measure), lines, is_log=True, is_often_tied=True)


def time_to_target(outcomes: list[TrialOutcome], _: list[Measure]) -> Iterator[Chart]:
    """Time-to-target plots (Aiex, Resende and Ribeiro, 2007): the share of trials at a target, by time."""
    moments = _moments(outcomes)
    for title, target in TARGETS.items():
        lines = []
        for method, own in by_method(outcomes).items():
            reached = np.sort([_reached_at(outcome, target) for outcome in own])
            lines.append(Line(method, moments, 100 * np.searchsorted(reached, moments, "right") / len(own)))
        label = "trials that have reached it (%)"
        yield Chart(title, "seconds", label, lines, y_limits=(-5, 105), is_log=True, is_often_tied=True)


def iterations(outcomes: list[TrialOutcome], measures: list[Measure]) -> Iterator[Chart]:
    """The best so far by iteration: a line for each seed of the first method, and the others' means."""
    for title, shown, measure in _panels(outcomes, measures):
        lines = []
        for outcome in (traced := by_method(shown)[shown[0].method]):
            counts = np.arange(1, outcome.row["iterations"] + 1)
            lines.append(Line(_seeded(outcome), counts, _best_by(outcome, "iterations", counts, measure)))
        yield Chart(
            title,
            "iteration",
            label_of(shown, measure),
            lines,
            _reference_lines(shown[len(traced) :], measure),
        )


def grid(outcomes: list[TrialOutcome], measures: list[Measure]) -> Iterator[Chart]:
    """The result along the first method's grid: a line for each seed, and each other method's mean."""
    first = outcomes[0].trial.method
    (parameter,) = first.point
    for title, shown, measure in _panels(outcomes, measures):
        is_traced = grouped(shown, lambda outcome: outcome.trial.method.family == first.family)
        lines = []
        for own in grouped(is_traced[True], lambda outcome: outcome.trial.repeat).values():
            points = [_plottable(outcome.trial.method.point[parameter]) for outcome in own]
            lines.append(Line(_seeded(own[0]), points, [outcome.measure(measure) for outcome in own]))
        means = _reference_lines(is_traced.get(False, []), measure)
        yield Chart(title, parameter, label_of(shown, measure), lines, means, is_stepped=False)


def _panels(
    outcomes: list[TrialOutcome], measures: list[Measure], pooled: bool = False
) -> Iterator[tuple[str, list[TrialOutcome], Measure]]:
    for title, shown in ({"All instances": outcomes} if pooled else by_instance(outcomes)).items():
        for measure in measures or (open_gaps(shown)[:3] if pooled else usual_measures(shown, False)):
            yield title, shown, measure


def _moments(outcomes: list[TrialOutcome]) -> np.ndarray:
    times = [step["elapsed"] for outcome in outcomes for step in outcome.improvements]
    first = max(SHORTEST_SECONDS, min(times, default=0))
    return np.geomspace(
        first, 1.5 * max(first, *(outcome.row["solve_seconds"] for outcome in outcomes)), MOMENTS
    )


def _best_by(outcome: TrialOutcome, clock: str, moments: np.ndarray, measure: Measure) -> np.ndarray:
    steps = outcome.improvements
    values = np.array([np.nan, *(outcome.measure(measure, score_in(step)) for step in steps)])
    return values[np.searchsorted([step[clock] for step in steps], moments, "right")]


def _reached_at(outcome: TrialOutcome, target: Callable[[TrialOutcome, Score], bool]) -> float:
    """A plan that met the target does not count if it lost it when it was given its clock times."""
    steps = outcome.improvements if target(outcome, outcome.score) else []
    return next((step["elapsed"] for step in steps if target(outcome, score_in(step))), np.inf)


def _reference_lines(outcomes: list[TrialOutcome], measure: Measure) -> dict[str, float]:
    return {f"{method}, mean": mean_of(own, measure) for method, own in by_method(outcomes).items()}


def _seeded(outcome: TrialOutcome) -> str:
    return f"seed {outcome.row['seed']}"


def _plottable(value: object) -> float | str:
    return value if isinstance(value, int | float) else str(value)
