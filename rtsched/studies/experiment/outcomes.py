"""Finished trials, each measured against the best that is known for its instance."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat
from statistics import fmean
from typing import get_args

from rtsched.problem.grouping import grouped
from rtsched.problem.objective import Criterion, Objective, Score
from rtsched.storage.layout import score_in
from rtsched.studies.comparison import POOLED_FROM
from rtsched.studies.experiment.definition import Experiment
from rtsched.studies.experiment.goals import gap, goal_bounds, goal_names, goal_values
from rtsched.studies.experiment.spec import Gap, Measure
from rtsched.studies.experiment.trial import Row, Trial, improvement

GAPS: tuple[Measure, ...] = get_args(Gap)
GRACE = 0.05
"""A trial overruns if it exceeds its time limit both by this share of it and by so many seconds."""
LABELS: dict[Measure, str] = {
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
    bounds: list[float | None]
    """On each of the `goals`, from every trial on this instance."""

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

    @cached_property
    def goals(self) -> tuple[float, ...]:
        return goal_values(self.objective, self.score)

    @cached_property
    def best_goals(self) -> tuple[float, ...]:
        return goal_values(self.objective, self.best)

    @property
    def has_overrun(self) -> bool:
        limit = self.row["time_limit"]
        return limit is not None and self.row["solve_seconds"] > limit + GRACE * max(1, limit)

    @cached_property
    def improvements(self) -> list[Row]:
        """The time and the figures of each new best plan, and last of the result if timing changed those."""
        others = (self.row.get(name) or repeat({}) for name in ("improvement_details", "improvement_gaps"))
        parts = zip(self.row["improvements"], *others, strict=False)
        steps = [step | details | gaps for step, details, gaps in parts]
        if steps and score_in(steps[-1]) == self.score:
            return steps
        ended = max([self.row["solve_seconds"], *(step["elapsed"] for step in steps)])
        return [*steps, improvement(ended, self.row["iterations"], self.score)]

    def measure(self, name: Measure, score: Score | None = None) -> float:
        """A measure of the final score, or of an earlier one that is given.

        A gap is at least 0, so that the wait saved by leaving courses out offsets nothing in a mean.
        With nobody assigned, the wait is 0.
        """
        if name in GAPS:
            goals = self.goals if score is None else goal_values(self.objective, score)
            place = GAPS.index(name)
            return max(0.0, gap(goals[place], self.best_goals[place])) if place < len(goals) else 0.0
        score = score or self.score
        if name == "cost":
            return Criterion(name, self.objective.sum_weights.terms()).value(score)
        if name == "unassigned":
            return self.row["courses"] - score.assigned
        return (score.mean_wait or 0.0) if name == "mean_wait" else getattr(score, name)

    def is_best(self, score: Score | None = None) -> bool:
        return self.objective.rank(score or self.score) <= self.objective.rank(self.best)

    def is_near_best(self, score: Score, percent: float) -> bool:
        """Whether it is as good as a schedule that meets the first goal, and has this gap in each other."""
        first, *later = self.best_goals
        share = 1 - percent / 100
        target = first, *(max(value / share, value * share) for value in later)
        return goal_values(self.objective, score) <= target


def list_outcomes(experiment: Experiment, rows: dict[tuple[str, str, int], Row]) -> list[TrialOutcome]:
    """The outcomes in the experiment's own order, whatever the order in which the trials ended."""
    outcomes = []
    for name, trials in grouped(experiment.trials, lambda trial: trial.case.name).items():
        scores = [score_in(rows[trial.key]) for trial in trials]
        scores += [experiment.best_known[name]] if name in experiment.best_known else []
        objective = trials[0].case.instance.objective
        best = min(scores, key=objective.rank)
        bounds = goal_bounds(objective, best, (rows[trial.key] for trial in trials))
        outcomes += [TrialOutcome(trial, rows[trial.key], best, bounds) for trial in trials]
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


def is_mixed(outcomes: list[TrialOutcome]) -> bool:
    """Whether the instances' objectives differ, so that only gaps can be compared across them."""
    return len({outcome.objective.name for outcome in outcomes}) > 1


def open_gaps(outcomes: list[TrialOutcome]) -> list[Measure]:
    """The gaps in the first two goals, and in each later one in which a trial differs from the best known."""
    later = (name for name in GAPS[2:] if any(outcome.measure(name) for outcome in outcomes))
    return [*GAPS[:2], *later]


def gap_heading(outcomes: list[TrialOutcome], name: Measure) -> str:
    """Such as "total wait gap", or "second goal gap" where the instances' objectives differ."""
    place = GAPS.index(name)
    objectives = {outcome.objective for outcome in outcomes}
    goals = {goal for objective in objectives for goal in goal_names(objective)[place : place + 1]}
    goal = goals.pop() if len(goals) == 1 else f"{name.removesuffix('gap') or 'first_'}goal"
    return f"{goal} gap".replace("_", " ")


def label_of(outcomes: list[TrialOutcome], measure: Measure) -> str:
    return f"{gap_heading(outcomes, measure)} (%)" if measure in GAPS else LABELS[measure]


def by_instance(outcomes: Iterable[TrialOutcome]) -> dict[str, list[TrialOutcome]]:
    return grouped(outcomes, lambda outcome: outcome.instance)


def by_method(outcomes: Iterable[TrialOutcome]) -> dict[str, list[TrialOutcome]]:
    return grouped(outcomes, lambda outcome: outcome.method)


def core_percent(outcomes: list[TrialOutcome]) -> float | None:
    """How much of a core the trials with a time limit got, as a mean over their seconds."""
    rows = [outcome.row for outcome in outcomes if outcome.row.get("core_share") is not None]
    seconds = sum(row["solve_seconds"] for row in rows)
    return 100 * sum(row["core_share"] * row["solve_seconds"] for row in rows) / seconds if seconds else None


def mean_of(outcomes: list[TrialOutcome], measure: Measure) -> float:
    return fmean(outcome.measure(measure) for outcome in outcomes)
