"""What each phase of a search added to the best schedule."""

from typing import Any

from rtsched.problem.objective import Score


class Gains:
    """Sums the changes of the best score by phase and method. They add up to the final score."""

    def __init__(self) -> None:
        self._best = Score()
        self._changes: dict[tuple[str, str], Score] = {}

    def add(self, phase: str, method: str, best: Score) -> None:
        so_far = self._changes.get((phase, method), Score())
        totals = (total + now - before for total, now, before in zip(so_far, best, self._best, strict=True))
        self._changes[phase, method] = Score(*map(int, totals))
        self._best = best

    def rows(self) -> list[dict[str, Any]]:
        return [
            {"phase": phase, "method": method, **change._asdict()}
            for (phase, method), change in self._changes.items()
        ]
