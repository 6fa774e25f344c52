"""Rounds of improvement whose outcome is the same on any number of workers.

A round's results are applied together, once all are in. Two rounds are under way at a time, so that workers
go on to the second while the first one's last tasks end. Each starts from the plans as they were when it was
planned, which is just after the round before the last was applied.
"""

from collections import deque
from collections.abc import Sequence
from typing import Any

from rtsched.problem.objective import Rank
from rtsched.search.annealing.parameters import Annealing
from rtsched.search.improvement.jobs import JobResult
from rtsched.search.improvement.planning import Job, has_gained_since, plan_round, uses_cuts
from rtsched.search.improvement.rounds import Basis, Rounds, round_of
from rtsched.search.incumbents import ElitePool

ROUNDS = 10
OVERLAP = 2
TASKS_FOR_AN_ITERATION = 1.5
WIDTHS = (2, 512)
"""The fewest and the most annealing tasks in a round."""
LEAST_GAIN = 0.01
TELLING_WIDTH = 24
"""A component is left alone once two rounds, at least so wide, lower its cost by a smaller share."""


class RepeatableRounds(Rounds):
    """Does work in proportion to the number of iterations, and applies the results in a fixed order."""

    def __init__(self, pools: Sequence[ElitePool], parameters: Annealing, seed: int, iterations: int) -> None:
        super().__init__(pools, parameters, seed)
        self._width = min(max(int(TASKS_FOR_AN_ITERATION * iterations), WIDTHS[0]), WIDTHS[1])
        self.settled: set[int] = set()
        """The components on which more work has stopped paying."""
        self.bases: dict[tuple[int, int], Basis] = {}
        """By round under way and component."""
        self.results: dict[int, JobResult] = {}
        """Those that wait for the rest of their round."""

    def take_up(self, jobs: dict[int, Job], results: dict[int, JobResult]) -> None:
        """Go on with the rounds that a stored search had under way."""
        self.jobs, self.results = jobs, results
        self._waiting = deque(number for number in jobs if number not in results)

    def progress(self) -> float:
        under_way = len(self._under_way())
        return (self.round - under_way * (1 - len(self.results) / max(1, len(self.jobs)))) / ROUNDS

    def has_ended(self) -> bool:
        return not self.jobs and (self.round >= ROUNDS or not self._open_components())

    def peek(self) -> Job | None:
        if not self.jobs:
            self._plan_ahead()
        return self.jobs[self._waiting[0]] if self._waiting else None

    def absorb(self, number: int, result: JobResult) -> None:
        if number in self.jobs:
            self.results[number] = result
        while self.jobs and (awaited := self._first_round()) <= self.results.keys():
            self._close_round(awaited)
            self._plan_ahead()

    def _basis(self, number: int) -> Basis:
        return self.bases[round_of(number), self.jobs[number].component]

    def _under_way(self) -> set[int]:
        return {round_number for round_number, _ in self.bases}

    def _first_round(self) -> set[int]:
        first = min(self._under_way())
        return {number for number in self.jobs if round_of(number) == first}

    def _open_components(self) -> list[int]:
        return [component for component in super()._open_components() if component not in self.settled]

    def _plan_ahead(self) -> None:
        components = self._open_components()
        while components and self.round < ROUNDS and len(self._under_way()) < OVERLAP:
            jobs = plan_round(self.round, self._pools, components, self._width, OVERLAP)
            packed = {job.component for job in jobs if job.method == "packing"}
            for component in components:
                pool = self._pools[component]
                elites = tuple(pool.elites[: None if component in packed else 1])
                self.bases[self.round, component] = Basis(elites, len(pool.dual_info.duals))
            self._add_round(jobs)

    def _is_repeat(self, job: Job) -> bool:
        """Whether a proof would most likely fail as the last did, with no more time to work on it.

        It is tried again only for a better plan, and if the solver ran out of steps, only in the last round.
        """
        pool = self._pools[job.component]
        if job.method != "proof" or uses_cuts(pool):
            return super()._is_repeat(job)
        has_failed = pool.reward + job.raises_reward in pool.bound.proofs
        has_gained = has_gained_since(pool, self.round - 2 * OVERLAP + 1)
        return super()._is_repeat(job) or not has_gained or (has_failed and self.round < ROUNDS - 1)

    def _close_round(self, numbers: set[int]) -> None:
        """Apply a round's results, and give up the next one's jobs for the components that need no more."""
        closed = round_of(min(numbers))
        for number in sorted(numbers, key=self._by_gain):
            self._apply(number, self.results.pop(number))
        if self._width >= TELLING_WIDTH and (closed + 1) % OVERLAP == 0:
            for (round_number, component), basis in self.bases.items():
                rank = self._pools[component].best.rank
                if round_number == closed and not _has_paid(basis.elites[0].rank, rank):
                    self.settled.add(component)
        components = set(self._open_components())
        self.bases = {
            key: basis for key, basis in self.bases.items() if key[0] > closed and key[1] in components
        }
        self.jobs = {number: job for number, job in self.jobs.items() if job.component in components}
        self.results = {number: result for number, result in self.results.items() if number in self.jobs}
        self._waiting = deque(number for number in self._waiting if number in self.jobs)

    def _by_gain(self, number: int) -> tuple[Any, ...]:
        """A key that puts the best pieces first, since one that is applied may shut out its neighbours.

        Whole plans come last, to be compared with the sum of the pieces.
        """
        result = self.results[number]
        pool = self._pools[self.jobs[number].component]
        if (
            result.indices is None
            or result.plan is None
            or len(result.indices) == len(pool.dual_info.indices)
        ):
            return (1, (), number)
        return (0, pool.rank_with(result.indices, result.plan), number)


def _has_paid(before: Rank, after: Rank) -> bool:
    """Whether the reward has risen at all, or a cost has fallen by LEAST_GAIN."""
    falls = (new < old * (1 - LEAST_GAIN) for old, new in zip(before[1:], after[1:], strict=True) if old > 0)
    return after[0] < before[0] or any(falls)
