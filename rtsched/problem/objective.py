"""What makes one schedule better than another: an ordered list of criteria.

This is the objective's only definition. Ranks, the search's rates, the integer program's stages, the bounds
and the labels in summaries all derive from `Objective.criteria`. A new cost is a figure of `Score` that a
criterion names; `problem/figures.py` and `search/model/costs.py` each count it.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple, get_args

from rtsched.problem.errors import InputError
from rtsched.problem.limits import MAX_COURSES, MAX_WEIGHT, require_choice, require_range

ObjectiveName = Literal["count", "weighted"]
Rank = tuple[int | Fraction, ...]


class Score(NamedTuple):
    """The totals that objectives compare, over the assigned courses. Waits and lateness are in days."""

    assigned: int = 0
    total_wait: int = 0
    weight: int = 0
    weighted_late: int = 0
    weighted_wait: int = 0
    overtime_sessions: int = 0
    broken_preferences: int = 0

    @classmethod
    def total(cls, scores: Iterable["Score"]) -> "Score":
        """The score of disjoint sets of courses together."""
        return cls(*map(sum, zip(*scores, strict=True)))

    @property
    def mean_wait(self) -> float | None:
        return self.total_wait / self.assigned if self.assigned else None


class Criterion(NamedTuple):
    """One goal of an objective: a sum of figures of a `Score`, with whole, non-negative coefficients."""

    label: str
    terms: dict[str, int]
    """The coefficient of each figure. The first figure is the one that is shown under the label."""

    @property
    def figure(self) -> str:
        return next(iter(self.terms))

    def value(self, score: Score) -> int:
        return sum(coefficient * getattr(score, figure) for figure, coefficient in self.terms.items())


@dataclass(frozen=True)
class Objective:
    """Which criteria count, and how much each category weighs."""

    name: ObjectiveName = "count"
    min_assigned: int | None = None
    """A floor on the count. Once it is met, the least mean wait is best."""
    weights: tuple[int, ...] = (10, 3, 1)
    """By category; further categories weigh 1."""
    overtime_cost: int = 1
    """Under `weighted`, a session in overtime counts as this many weighted days of wait."""

    def __post_init__(self) -> None:
        require_choice("objective", self.name, get_args(ObjectiveName))
        for weight in self.weights:
            require_range("a weight", weight, 1, MAX_WEIGHT)
        require_range("overtime_cost", self.overtime_cost, 0, MAX_WEIGHT)
        if self.min_assigned is not None:
            require_range("min_assigned", self.min_assigned, 0, MAX_COURSES)
            if self.name != "count":
                raise InputError(f"min_assigned goes with the count objective, not with {self.name}")

    @property
    def criteria(self) -> tuple[Criterion, ...]:
        """The goals in strict order: first a reward to maximise, then costs to minimise."""
        if self.name == "count":
            return Criterion("count", {"assigned": 1}), Criterion("total wait", {"total_wait": 1})
        return (
            Criterion("assigned weight", {"weight": 1}),
            Criterion("weighted days late", {"weighted_late": 1}),
            Criterion("weighted wait", {"weighted_wait": 1, "overtime_sessions": self.overtime_cost}),
            Criterion("number of broken preferences", {"broken_preferences": 1}),
        )

    @property
    def reward(self) -> Criterion:
        return self.criteria[0]

    @property
    def costs(self) -> tuple[Criterion, ...]:
        return self.criteria[1:]

    def weight(self, category: int) -> int:
        return self.weights[category - 1] if category <= len(self.weights) else 1

    def rank(self, score: Score) -> Rank:
        """A key that sorts better scores first."""
        reward, *costs = (criterion.value(score) for criterion in self.criteria)
        if self.min_assigned is None:
            return (-reward, *costs)
        shortfall = max(0, self.min_assigned - reward)
        means = (Fraction(cost, max(1, reward)) for cost in costs)
        return (shortfall, *means, -reward)
