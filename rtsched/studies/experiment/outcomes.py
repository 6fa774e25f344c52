"""Finished trials, each measured against the best that is known for its instance."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import repeat
from statistics import fmean

from rtsched.problem.grouping import grouped
from rtsched.problem.objective import Criterion, Objective, Score
from rtsched.storage.layout import score_in
from rtsched.studies.comparison import POOLED_FROM
from rtsched.studies.experiment.definition import Experiment
from rtsched.studies.experiment.spec import Measure
from rtsched.studies.experiment.trial import Row, Trial

LABELS: dict[Measure, str] = {
    "gap": "gap to the best known (%)",
    "assigned": "courses assigned",
    "unassigned": "courses unassigned",
    "mean_wait": "mean wait (days)",
    "total_wait": "total wait (days)",
    "weight": "assigned weight",
    "weighted_late": "weighted days late",
    "weighted_wait": "weighted days of wait",
    "cost": "cost, as a weighted sum",
}


@dataclass(frozen=True)
class TrialOutcome:
    """A finished trial: its stored row, and the best score known for its instance."""

    trial: Trial
    row: Row
    best: Score
    """Of every trial on this instance, and of the file of best-known scores."""

    @property
    def instance(self) -> str:
        return self.row["instance"]

    @property
    def method(self) -> str:
        return self.row["method"]

    @property
    def objective(self) -> Objective:
        return self.trial.case.instance.objective

    @property
    def score(self) -> Score:
        return score_in(self.row)

    @property
    def improvements(self) -> list[Row]:
        """The time and the figures of each new best schedule."""
        others = (self.row.get(name) or repeat({}) for name in ("improvement_details", "improvement_gaps"))
        parts = zip(self.row["improvements"], *others, strict=False)
        return [step | details | gaps for step, details, gaps in parts]

    def measure(self, name: Measure, score: Score | None = None) -> float:
        """A measure of the final score, or of an earlier one that is given.

        The gap is 100 (best - ours) / best, in what the objective seeks first. With nobody assigned, the
        wait is 0.
        """
        score = score or self.score
        if name == "gap":
            return 100 * (self._reward(self.best) - self._reward(score)) / max(1, self._reward(self.best))
        if name == "cost":
            return Criterion(name, self.objective.sum_weights.terms()).value(score)
        if name == "unassigned":
            return self.row["courses"] - score.assigned
        return (score.mean_wait or 0.0) if name == "mean_wait" else getattr(score, name)

    def is_best(self, score: Score | None = None) -> bool:
        return self.objective.rank(score or self.score) <= self.objective.rank(self.best)

    def _reward(self, score: Score) -> int:
        """What the objective seeks first."""
        reward = self.objective.reward.value(score)
        floor = self.objective.min_assigned
        return reward if floor is None else min(floor, reward)


def list_outcomes(experiment: Experiment, rows: dict[tuple[str, str, int], Row]) -> list[TrialOutcome]:
    """The outcomes in the experiment's own order, whatever the order in which the trials ended."""
    outcomes = []
    for name, trials in grouped(experiment.trials, lambda trial: trial.case.name).items():
        scores = [score_in(rows[trial.key]) for trial in trials]
        scores += [experiment.best_known[name]] if name in experiment.best_known else []
        best = min(scores, key=trials[0].case.instance.objective.rank)
        outcomes += [TrialOutcome(trial, rows[trial.key], best) for trial in trials]
    return outcomes


def is_pooled(outcomes: list[TrialOutcome]) -> bool:
    """Whether there are enough instances to compare methods across them, and not on each alone."""
    return len(by_instance(outcomes)) >= POOLED_FROM


def usual_measures(outcomes: list[TrialOutcome], across_instances: bool) -> list[Measure]:
    """The measures to show by default, in the objective's order. Across instances, the first is the gap."""
    if any(outcome.objective.name == "sum" for outcome in outcomes):
        return ["gap" if across_instances else "weight", "cost"]
    if any(outcome.objective.name == "weighted" for outcome in outcomes):
        return ["gap" if across_instances else "weight", "weighted_late", "weighted_wait"]
    return ["gap" if across_instances else "unassigned", "mean_wait"]


def by_instance(outcomes: Iterable[TrialOutcome]) -> dict[str, list[TrialOutcome]]:
    return grouped(outcomes, lambda outcome: outcome.instance)


def by_method(outcomes: Iterable[TrialOutcome]) -> dict[str, list[TrialOutcome]]:
    return grouped(outcomes, lambda outcome: outcome.method)


def mean_of(outcomes: list[TrialOutcome], measure: Measure) -> float:
    return fmean(outcome.measure(measure) for outcome in outcomes)
