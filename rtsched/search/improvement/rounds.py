"""Handing out improvement tasks round by round, and taking in what they find.

A new method is a function from a `JobInput` to a `JobResult`, named in `METHODS` and used in `planning.py`.
"""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from rtsched.problem.objective import Rank
from rtsched.search.annealing.parameters import Annealing
from rtsched.search.annealing.target import highest_target
from rtsched.search.bounds.duals import DualInfo, DualSolution
from rtsched.search.improvement.jobs import JobInput, JobResult
from rtsched.search.improvement.large_neighbourhood import restart, solve_windows
from rtsched.search.improvement.planning import (
    FIRST_TIE_BREAK,
    NUMBERS_IN_A_ROUND,
    Job,
    has_gained_since,
    plan_round,
    uses_cuts,
)
from rtsched.search.improvement.recombination import recombine
from rtsched.search.improvement.reduced_cost_fixing import prove, reprice
from rtsched.search.incumbents import ElitePool
from rtsched.search.model.random_generator import new_random_state
from rtsched.search.tasks import Deadline, Task

METHODS: dict[str, Callable[[JobInput, Deadline], JobResult]] = {
    "prices": reprice,
    "proof": prove,
    "restart": restart,
    "window": solve_windows,
    "packing": recombine,
}
SOLVER_METHODS = ("prices", "proof", "packing")

SOLVER_SHARE = 0.05
ANNEALING_SHARE = 0.15
LONG_PROOF_SHARE = 0.5
CUTS_SHARE = 0.35
"""The most of a time limit that one task may take. A proof is long once the search has stopped gaining."""

ROUNDS = 5
TASKS_FOR_AN_ITERATION = 2
WIDTHS = (4, 1024)
"""The fewest and the most annealing tasks in a round."""
WIDTH_UNDER_A_LIMIT = 12
LEAST_GAIN = 0.01
TELLING_WIDTH = 32
"""A component is left alone after a round, at least so wide, that lowers its cost by a smaller share."""


class Rounds:
    """Hands out improvement tasks and applies their results to the elite pools.

    Given a number of iterations, it does work in proportion, and applies each round's results in order once
    all are in. So its result repeats. Without one, it goes on, and applies each result at once.
    """

    def __init__(
        self, pools: Sequence[ElitePool], parameters: Annealing, seed: int, iterations: int | None
    ) -> None:
        self._pools = pools
        self._parameters = parameters
        self._seed = seed
        self._dual_infos = tuple(pool.dual_info._replace(duals=()) for pool in pools)
        self._is_in_step = iterations is not None
        self._width = WIDTH_UNDER_A_LIMIT
        if iterations is not None:
            self._width = min(max(TASKS_FOR_AN_ITERATION * iterations, WIDTHS[0]), WIDTHS[1])
        self.settled: set[int] = set()
        """The components on which more work has stopped paying."""
        self.round = 0
        """The one under way or, if no job is open, the next."""
        self.results: dict[int, JobResult] = {}
        """Those that wait for the rest of their round."""
        self._open: dict[int, Job] = {}
        self._waiting: deque[int] = deque()

    def progress(self) -> float:
        """The share of the rounds that is done; 0 if only the time limit ends them."""
        of_this_round = len(self.results) / len(self._open) if self._open else 0.0
        return (self.round + of_this_round) / ROUNDS if self._is_in_step else 0.0

    def peek(self) -> Job | None:
        """The job that `hand_out` would give."""
        while not self._is_in_step and self._waiting and self._is_needless(self._waiting[0]):
            del self._open[self._waiting.popleft()]
        if not (self._waiting or (self._is_in_step and self._open) or self._has_ended()):
            self._open_round()
        return self._open[self._waiting[0]] if self._waiting else None

    def time_share(self, job: Job) -> float:
        """The most of the time limit that a job may take."""
        pool = self._pools[job.component]
        if job.method not in SOLVER_METHODS:
            return ANNEALING_SHARE
        if job.method == "proof" and uses_cuts(pool):
            return CUTS_SHARE
        has_stalled = not has_gained_since(pool, self._waiting[0] // NUMBERS_IN_A_ROUND - 1)
        could_close = job.method == "proof" and pool.reward >= pool.bound.most_reward
        return LONG_PROOF_SHARE if could_close and has_stalled else SOLVER_SHARE

    def hand_out(self, seconds: float | None) -> Task:
        """The task for the job that `peek` gave."""
        number = self._waiting.popleft()
        job = self._open[number]
        pool = self._pools[job.component]
        wanted = pool.reward + 1 if job.raises_reward else pool.reward
        reward = min(wanted, highest_target(pool.dual_info, pool.objective))
        plans = tuple(entry.plan for entry in pool.elites[: None if job.method == "packing" else 1])
        random_state = new_random_state(self._seed, 0, number)
        details = (pool.objective, self._parameters, random_state, plans, reward, reward > pool.reward)
        arguments = (job, pool.dual_info.duals, details)
        return Task("polish", number, _do, (self._dual_infos,), arguments, seconds, job.method)

    def absorb(self, number: int, result: JobResult) -> str:
        """Take in a task's result, and return its method."""
        method = self._open[number].method
        self.results[number] = result
        if not self._is_in_step:
            self._apply_results()
        elif len(self.results) == len(self._open):
            self._close_round()
        return method

    def _is_needless(self, number: int) -> bool:
        return self._pools[self._open[number].component].is_closed()

    def _has_ended(self) -> bool:
        return self._is_in_step and self.round >= ROUNDS

    def _open_round(self) -> None:
        components = [
            number
            for number, pool in enumerate(self._pools)
            if not pool.is_closed() and number not in self.settled
        ]
        under_way = set(self._open.values())
        jobs = plan_round(self.round, self._pools, components, self._width)
        for number, job in enumerate(jobs, self.round * NUMBERS_IN_A_ROUND + 1):
            if job.method in SOLVER_METHODS and (job in under_way or self._is_repeat(job)):
                continue
            self._open[number] = job
            if number not in self.results:
                self._waiting.append(number)
        if not self._is_in_step:
            self.round += 1
        elif not jobs:
            self.round = ROUNDS

    def _close_round(self) -> None:
        ranks = [pool.best.rank for pool in self._pools]
        self._apply_results()
        self.round += 1
        for component, pool in enumerate(self._pools):
            if self._width >= TELLING_WIDTH and not _has_paid(ranks[component], pool.best.rank):
                self.settled.add(component)

    def _is_repeat(self, job: Job) -> bool:
        """Whether a proof would most likely fail as the last did, with no more time to work on it.

        It is tried again only for a better plan, and if the solver ran out of steps, only in the last round.
        """
        pool = self._pools[job.component]
        if job.method == "proof" and pool.to_prove is not None:
            return True
        if not self._is_in_step or job.method != "proof" or uses_cuts(pool):
            return False
        has_failed = pool.reward + job.raises_reward in pool.bound.proofs
        return not has_gained_since(pool, self.round - 1) or (has_failed and self.round < ROUNDS - 1)

    def _apply_results(self) -> None:
        for number, result in sorted(self.results.items(), key=self._by_gain):
            pool = self._pools[self._open.pop(number).component]
            if result.indices is not None and result.plan is not None:
                pool.offer_patch(result.indices, result.plan, FIRST_TIE_BREAK + number)
            for proof in result.proofs:
                pool.bound.add_proof(*proof)
            if result.dual is not None:
                pool.bound.add_dual(result.dual)
        self.results.clear()

    def _by_gain(self, numbered: tuple[int, JobResult]) -> tuple[Any, ...]:
        """A key that puts the best pieces first, since one that is applied may shut out its neighbours.

        Whole plans come last, to be compared with the sum of the pieces.
        """
        number, result = numbered
        pool = self._pools[self._open[number].component]
        if result.indices is None or result.plan is None or len(self.results) == 1:
            return (1, (), number)
        if len(result.indices) == len(pool.dual_info.indices):
            return (1, (), number)
        return (0, pool.rank_with(result.indices, result.plan), number)


def _has_paid(before: Rank, after: Rank) -> bool:
    """Whether the reward has risen at all, or a cost has fallen by LEAST_GAIN."""
    falls = (new < old * (1 - LEAST_GAIN) for old, new in zip(before[1:], after[1:], strict=True) if old > 0)
    return after[0] < before[0] or any(falls)


def _do(
    dual_infos: tuple[DualInfo, ...],
    job: Job,
    duals: tuple[DualSolution, ...],
    details: tuple[Any, ...],
    deadline: Deadline,
) -> JobResult:
    """The input is put together here, so that the component's arrays are sent to the workers only once."""
    return METHODS[job.method](JobInput(dual_infos[job.component]._replace(duals=duals), *details), deadline)
