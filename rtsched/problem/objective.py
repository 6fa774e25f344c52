"""What makes one schedule better than another: an ordered list of criteria.

This is the objective's only definition. Ranks, the search's rates, the integer program's stages, the bounds
and the labels in summaries all derive from `Objective.criteria`. A new cost is a figure of `Score` that a
criterion names; `problem/figures.py` and `search/model/costs.py` each count it.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple, get_args

from rtsched.problem.errors import InputError
from rtsched.problem.limits import MAX_COURSES, MAX_WEIGHT, require_choice, require_range

ObjectiveName = Literal["count", "weighted", "sum"]
Rank = tuple[int | Fraction, ...]

STEADY_MINUTES = 15
"""A session's time is steady if it starts within so many minutes of the time on the day before."""
FAIR_DAYS = 100
"""Under fairness, a start `late` days late counts `late * (FAIR_DAYS + late)`."""
MOST_FAIR_FACTOR = 100
"""For `Instance.fair_shares`. It keeps the search's costs within the precision of its numbers."""

_BY_URGENCY = ({"past_limits": 1}, {"borrowed_sessions": 1}, {"left_out": 1}, {"days_lost": 1})
"""A morning's first goals. All of those of a more urgent category come before any of a less urgent one."""
_GOAL_BITS = 64


class Score(NamedTuple):
    """The totals that objectives compare, over the assigned courses. Waits and lateness are in days."""

    assigned: int = 0
    total_wait: int = 0
    weight: int = 0
    weighted_late: int = 0
    weighted_wait: int = 0
    overtime_sessions: int = 0
    broken_preferences: int = 0
    """One for a start on a machine that is not preferred, and one for each session at such a time."""
    matched_changes: int = 0
    """Changes between fully matched machines, from one session to the next."""
    partial_changes: int = 0
    """The same between machines that are only partly matched."""
    extra_sessions: int = 0
    """Sessions on a day on which the centre is closed, and second sessions of a day beyond the pattern."""
    substitute_starts: int = 0
    window_changes: int = 0
    """Sessions whose shift number differs from that of the session before, on an earlier day."""
    window_distance: int = 0
    """For each session outside preferred hours, how many shifts lie from its own to them, and at least 1."""
    unpreferred_sessions: int = 0
    """Sessions on a machine that is not preferred."""
    time_changes: int = 0
    """Days whose first session starts over STEADY_MINUTES from the time of the first on the day before."""
    fair_late: int = 0
    """The sum of `weight * Instance.fair_shares * late * (FAIR_DAYS + late)`; 0 without `Objective.fair`."""
    gaps: int = 0
    """Planned sessions that are skipped, before the day of their course's last session."""
    gap_wait: int = 0
    """The days of wait that the gaps count as, at each course's `gap_cost`. No other wait includes them."""
    weighted_gap_wait: int = 0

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
    """The coefficient of each figure."""
    name: str = ""
    """What the sum is reported as. Without a name, its first figure is reported in its place."""

    @property
    def figure(self) -> str:
        """The key under which it is reported."""
        return self.name or next(iter(self.terms))

    def shown(self, score: Score) -> int:
        """The number that is reported under `figure`."""
        return self.value(score) if self.name else getattr(score, self.figure)

    def value(self, score: Score) -> int:
        return sum(coefficient * getattr(score, figure) for figure, coefficient in self.terms.items())


@dataclass(frozen=True)
class SumWeights:
    """What a unit of each figure costs under `sum`. Wait and lateness are also weighted by category."""

    wait: int = 10
    late: int = 100
    window_change: int = 1
    window_distance: int = 1
    unpreferred_machine: int = 1
    machine_change: int = 1
    partial_change: int = 10
    overtime: int = 10
    substitute: int = 10
    extra_session: int = 10

    def __post_init__(self) -> None:
        for weight in fields(self):
            require_range(f"the cost of {weight.name}", getattr(self, weight.name), 0, MAX_WEIGHT)

    def terms(self) -> dict[str, int]:
        """The same by figure of a `Score`."""
        return {
            "weighted_wait": self.wait,
            "weighted_gap_wait": self.wait,
            "weighted_late": self.late,
            "window_changes": self.window_change,
            "window_distance": self.window_distance,
            "unpreferred_sessions": self.unpreferred_machine,
            "matched_changes": self.machine_change,
            "partial_changes": self.partial_change,
            "overtime_sessions": self.overtime,
            "substitute_starts": self.substitute,
            "extra_sessions": self.extra_session,
        }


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
    substitute_cost: int = 1
    """The same for a start with a substitute doctor."""
    machine_change_cost: int = 0
    """The same for a change to a fully matched machine. Even at 0, changes are as few as the wait allows."""
    partial_change_cost: int = 1
    """The same for a change to a partly matched machine."""
    fair: bool = False
    """Under `weighted`, whether lateness is shared out fairly within each category: see `Score.fair_late`."""
    sum_weights: SumWeights = field(default_factory=SumWeights)

    def __post_init__(self) -> None:
        require_choice("objective", self.name, get_args(ObjectiveName))
        for weight in self.weights:
            require_range("a weight", weight, 1, MAX_WEIGHT)
        for cost in ("overtime_cost", "substitute_cost", "machine_change_cost", "partial_change_cost"):
            require_range(cost, getattr(self, cost), 0, MAX_WEIGHT)
        if self.min_assigned is not None:
            require_range("min_assigned", self.min_assigned, 0, MAX_COURSES)
            if self.name != "count":
                raise InputError(f"min_assigned goes with the count objective, not with {self.name}")

    @cached_property
    def criteria(self) -> tuple[Criterion, ...]:
        """The goals in strict order: first a reward to maximise, then costs to minimise."""
        weight = Criterion("count of courses weighted by urgency", {"weight": 1})
        if self.name == "sum":
            return weight, Criterion("cost", self.sum_weights.terms(), "cost")
        departures = Criterion(
            "number of machine changes, substitutes and extra sessions",
            {"matched_changes": 1, "partial_changes": 1, "substitute_starts": 1, "extra_sessions": 1},
            "departures",
        )
        if self.name == "count":
            return (
                Criterion("count of courses", {"assigned": 1}),
                Criterion("total wait", {"total_wait": 1, "gap_wait": 1}),
                departures,
            )
        late = Criterion("lateness weighted by urgency", {"weighted_late": 1})
        if self.fair:
            late = Criterion("fairly weighted lateness", {"fair_late": 1})
        wait = {
            "weighted_wait": 1,
            "weighted_gap_wait": 1,
            "overtime_sessions": self.overtime_cost,
            "substitute_starts": self.substitute_cost,
            "matched_changes": self.machine_change_cost,
            "partial_changes": self.partial_change_cost,
        }
        return (
            weight,
            late,
            Criterion("wait weighted by urgency", wait),
            departures,
            Criterion("number of broken preferences", {"broken_preferences": 1}),
            Criterion("number of changes of time", {"time_changes": 1}),
        )

    @property
    def reward(self) -> Criterion:
        return self.criteria[0]

    @property
    def costs(self) -> tuple[Criterion, ...]:
        return self.criteria[1:]

    def in_days(self, score: Score) -> float:
        """The costs as one sum in which a weighted day counts about 1, for averaging over sampled futures."""
        scaled = score._replace(fair_late=score.fair_late // (10 * FAIR_DAYS))
        return sum(criterion.value(scaled) for criterion in self.costs)

    def morning_prices(self, place: int, categories: int) -> dict[str, int]:
        """What a unit of each figure costs on a morning, for a course of one among so many categories.

        `place` counts them from 0, the most urgent. Each goal outweighs all that those after it can add up
        to, and whole numbers keep that exact. The price under `tie` is below every goal.
        """
        goals = [{"refused": 1}]
        goals += [terms if other == place else {} for other in range(categories) for terms in _BY_URGENCY]
        goals += [{"broken_promises": 1}, *(criterion.terms for criterion in self.costs)]
        goals += [{"bystander_promises": 1}, {"tie": 1}]
        prices: dict[str, int] = defaultdict(int)
        for level, terms in enumerate(reversed(goals)):
            for figure, coefficient in terms.items():
                prices[figure] += coefficient << (_GOAL_BITS * level)
        return prices

    def weight(self, category: int) -> int:
        return self.weights[category - 1] if category <= len(self.weights) else 1

    def rank(self, score: Score) -> Rank:
        """A key that sorts better scores first."""
        reward, *costs = (criterion.value(score) for criterion in self.criteria)
        if self.min_assigned is None:
            return (-reward, *costs)
        shortfall = max(0, self.min_assigned - reward)
        return (shortfall, Fraction(costs[0], max(1, reward)), -reward, *costs[1:])
