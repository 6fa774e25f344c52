"""An objective as a list of goals, and how far a schedule is from the best known or a bound in each."""

from collections.abc import Iterable, Iterator
from typing import Any

from rtsched.problem.objective import Objective, Score
from rtsched.storage.layout import score_in


def goal_names(objective: Objective) -> list[str]:
    """The goals in the order in which they decide."""
    names = [criterion.figure for criterion in objective.criteria]
    if objective.min_assigned is None:
        return names
    return ["assigned_to_minimum", "mean_wait", "assigned", *names[2:]]


def goal_values(objective: Objective, score: Score) -> tuple[float, ...]:
    """A value for each goal. The lower is the better, so what is maximised is negative."""
    first, *later = objective.rank(score)
    values = first - (objective.min_assigned or 0), *later
    return tuple(value if isinstance(value, int) else float(value) for value in values)


def gap(ours: float, reference: float) -> float:
    """By how much a goal's value is the worse, in per cent of the larger of the two."""
    return 100 * (ours - reference) / (max(abs(ours), abs(reference)) or 1)


def goal_bounds(objective: Objective, best: Score, rows: Iterable[dict[str, Any]]) -> list[float | None]:
    """The tightest of the trials' bounds on each goal, for schedules as good as `best` in those before it."""
    found: list[list[float]] = [[] for _ in goal_names(objective)]
    for row in rows:
        for place, bound in _bounds_in(row, objective, goal_values(objective, best)):
            found[place].append(bound)
    return [max(bounds, default=None) for bounds in found]


def _bounds_in(
    row: dict[str, Any], objective: Objective, best: tuple[float, ...]
) -> Iterator[tuple[int, float]]:
    """A trial's bound on a goal holds only for schedules that are as good as its own in those before."""
    score = score_in(row)
    own = goal_values(objective, score)
    if row["optimal"]:
        yield from enumerate(own)
        return
    if (most := row.get(f"{objective.reward.figure}_bound")) is not None:
        yield 0, -(most if objective.min_assigned is None else min(most, objective.min_assigned))
    if objective.min_assigned is not None:  # The stored bounds say nothing of a mean.
        return
    for place, criterion in enumerate(objective.costs, 1):
        if own[place - 1] < best[place - 1]:
            return
        if (least := row.get(f"{criterion.figure}_bound")) is not None:
            # It was stored less the criterion's other terms, and not below 0.
            yield place, least and least + criterion.value(score) - criterion.shown(score)
