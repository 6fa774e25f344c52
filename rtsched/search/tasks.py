"""The tasks that a search hands to whoever runs it: their form, their count and their time."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from threading import Event
from typing import Any, Literal, NamedTuple

from rtsched.problem.objective import Score

Phase = Literal["warm start", "pricing", "iteration", "polish"]


class Deadline:
    """When a task has to stop. It is made where the task runs, so no two clocks are compared.

    Once another thread sets `stop`, it has passed, and so has every portion of it.
    """

    def __init__(self, seconds: float | None = None, stop: Event | None = None) -> None:
        self.seconds = float("inf") if seconds is None else max(seconds, 1e-6)
        self._stop = stop
        self._began = time.perf_counter()

    def is_cancelled(self) -> bool:
        """Whether the task was asked to stop before its time."""
        return self._stop is not None and self._stop.is_set()

    def left(self) -> float:
        """The seconds that remain; infinite without a limit, and negative once it has passed."""
        return -1.0 if self.is_cancelled() else self.seconds - (time.perf_counter() - self._began)

    def share_used(self) -> float:
        """From 0 to 1 and beyond; without a limit, 0 until it is cancelled."""
        return 1.0 if self.is_cancelled() else (time.perf_counter() - self._began) / self.seconds

    def portion(self, share: float) -> "Deadline":
        """A deadline that takes a share of the time that is left."""
        return Deadline(self.left() * share, self._stop)


@dataclass(frozen=True)
class Task:
    """A call of a pure function: `function(*shared, *arguments, Deadline(seconds))`.

    Without `seconds` its outcome is always the same, so it may be run anywhere, and again.
    """

    phase: Phase
    number: int
    """Rises within its phase; iterations count from 1."""
    function: Callable[..., Any]
    shared: tuple[Any, ...]
    """Large objects that many tasks read. They are the same objects each time: send each once."""
    arguments: tuple[Any, ...]
    seconds: float | None = None
    method: str = ""
    """The algorithm, or the kind of polish."""

    def run(self) -> Any:
        return self.function(*self.shared, *self.arguments, Deadline(self.seconds))


class Step(NamedTuple):
    """What a finished task did, for the run's records."""

    phase: Phase
    number: int
    method: str
    """The algorithm, or the kind of polish."""
    score: Score | None
    """Of the iteration's own schedule; None in other phases."""
    moves: int
    best: Score
    """The best so far, this task included."""
    improved: bool
    incumbents: tuple[tuple[float, Score], ...] = ()
    """An iteration's `Attempt.incumbents`."""


class CompletedTasks:
    """Which numbered tasks are done, and which to hand out next.

    Its size depends on the tasks in flight, not on how many are done.
    """

    def __init__(self, all_done_to: int = 0, done_beyond: frozenset[int] = frozenset()) -> None:
        self.all_done_to = all_done_to
        self.done_beyond = set(done_beyond)
        self.in_flight = 0
        self._handed_to = all_done_to

    def __len__(self) -> int:
        return self.all_done_to + len(self.done_beyond)

    def hand_out(self, most: float) -> int | None:
        """The next number, if it is at most this."""
        number = max(self._handed_to, self.all_done_to) + 1
        while number in self.done_beyond:
            number += 1
        if number > most:
            return None
        self._handed_to = number
        self.in_flight += 1
        return number

    def mark_done(self, number: int) -> None:
        self.in_flight -= 1
        self.done_beyond.add(number)
        while self.all_done_to + 1 in self.done_beyond:
            self.all_done_to += 1
            self.done_beyond.remove(self.all_done_to)


PRICING_ENDS = 0.25
LAST_ITERATION_BEGINS = 0.1
ITERATIONS_END = 0.3
"""Shares of the time limit. The last two hold only if improvement follows."""
MARGIN = 0.02
MOST_MARGIN_SECONDS = 1.0
"""Tasks end this much before the limit, so that their results are in by then."""


@dataclass(frozen=True)
class TimeBudget:
    """How a time limit is shared between the phases.

    Each `for_` method gives the seconds for a task that begins now: None for no limit, 0 if it is too late.
    """

    limit: float | None
    is_polished: bool

    def is_over(self, elapsed: float) -> bool:
        return self.limit is not None and elapsed >= self.limit

    def share_used(self, elapsed: float) -> float:
        return elapsed / self.limit if self.limit else 0.0

    def for_pricing(self, elapsed: float, components_left: int) -> float | None:
        return self.limit and max(1e-3, PRICING_ENDS * self.limit - elapsed) / min(2, components_left)

    def for_iteration(self, elapsed: float, began: float) -> float | None:
        """`began` is when the first one did."""
        if self.limit is None or not self.is_polished:
            return self.for_polish(elapsed)
        if elapsed > began + LAST_ITERATION_BEGINS * self.limit:
            return 0.0
        return max(0.0, began / 2 + ITERATIONS_END * self.limit - elapsed)

    def for_polish(self, elapsed: float, share: float = 1.0) -> float | None:
        """The task gets at most this share of the limit."""
        if self.limit is None:
            return None
        margin = min(MARGIN * self.limit, MOST_MARGIN_SECONDS)
        left = self.limit - margin - elapsed
        if left < margin:
            return 0.0
        return min(left, share * self.limit)
