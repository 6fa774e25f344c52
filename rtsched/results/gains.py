"""What each phase of a search added to the best schedule."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

from rtsched.problem.figures import TRACKED
from rtsched.problem.objective import Objective, Score


def all_figures(objective: Objective, score: Score) -> dict[str, int | None]:
    """A score's figures by name, with `cost`, which is None unless the objective is a sum."""
    return {**score._asdict(), "cost": objective.costs[0].value(score) if objective.name == "sum" else None}


class Gains:
    """Sums the changes of the best score by phase and method. They add up to the final score."""

    def __init__(self) -> None:
        self._best: Counter[str] = Counter()
        self.improvements: list[Mapping[str, Any]] = []
        """The steps that made the best schedule better."""
        self._changes: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)

    def add(self, step: Mapping[str, Any]) -> None:
        """Take in a step, with the best schedule's figures after it. One that is missing counts as 0."""
        best = Counter({name: int(step.get(name) or 0) for name in TRACKED})
        change = self._changes[step["phase"], step["method"]]
        change.update(best)
        change.subtract(self._best)
        self._best = best
        if step["improved"]:
            self.improvements.append(step)

    def rows(self) -> list[dict[str, Any]]:
        return [
            {"phase": phase, "method": method, **change} for (phase, method), change in self._changes.items()
        ]
