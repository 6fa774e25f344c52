"""Handing out improvement tasks round by round, and taking in what they find.

A new method is a function from a `JobInput` to a `JobResult`, named in `METHODS` and used in `planning.py`.
"""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from rtsched.search.annealing.parameters import Annealing
from rtsched.search.annealing.target import highest_target
from rtsched.search.bounds.duals import DualInfo, DualSolution
from rtsched.search.improvement.exact_windows import solve_windows_exactly
from rtsched.search.improvement.jobs import JobInput, JobResult
from rtsched.search.improvement.large_neighbourhood import restart, solve_windows
from rtsched.search.improvement.planning import (
    FIRST_TIE_BREAK,
    NUMBERS_IN_A_ROUND,
    Job,
    has_gained_since,
    plan_round,
    suits_program,
    uses_cuts,
)
from rtsched.search.improvement.recombination import recombine
from rtsched.search.improvement.reduced_cost_fixing import prove, reprice
from rtsched.search.incumbents import ElitePool, Incumbent
from rtsched.search.model.random_generator import new_random_state
from rtsched.search.tasks import Deadline, Task

METHODS: dict[str, Callable[[JobInput, Deadline], JobResult]] = {
    "prices": reprice,
    "proof": prove,
    "restart": restart,
    "window": solve_windows,
    "packing": recombine,
    "exact window": solve_windows_exactly,
}
"""A stored search names a method by its place here, so a new one goes last."""
SOLVER_METHODS = ("prices", "proof", "packing", "exact window")

SOLVER_SHARE = 0.05
EXACT_WINDOW_SHARE = 0.1
ANNEALING_SHARE = 0.15
LONG_PROOF_SHARE = 0.5
CUTS_SHARE = 0.35
"""The most of a time limit that one task may take. A proof is long once the search has stopped gaining."""

WIDTH = 12
"""The annealing tasks in a round."""


class Basis(NamedTuple):
    """What a component's tasks start from."""

    elites: tuple[Incumbent, ...]
    duals: int
    """How many of its dual solutions they know."""


class Rounds:
    """Hands out improvement tasks until the time limit, and applies each result to its pool as it comes."""

    def __init__(self, pools: Sequence[ElitePool], parameters: Annealing, seed: int) -> None:
        self._pools = pools
        self._parameters = parameters
        self._seed = seed
        self._dual_infos = tuple(pool.dual_info._replace(duals=()) for pool in pools)
        self.round = 0
        """The next to be planned."""
        self.jobs: dict[int, Job] = {}
        """Those whose results are still to be applied, by the number of their task."""
        self._waiting: deque[int] = deque()

    def progress(self) -> float:
        """The share of the rounds that is done; 0 if only the time limit ends them."""
        return 0.0

    def has_ended(self) -> bool:
        """Whether no result can matter any more."""
        return False

    def peek(self) -> Job | None:
        """The job that `hand_out` would give."""
        while self._waiting and self._pools[self.jobs[self._waiting[0]].component].is_closed():
            del self.jobs[self._waiting.popleft()]
        if not self._waiting:
            components = self._open_components()
            stalled = [Job("exact window", number) for number in components if self._has_stalled(number)]
            self._add_round(stalled + plan_round(self.round, self._pools, components, WIDTH))
        return self.jobs[self._waiting[0]] if self._waiting else None

    def time_share(self, job: Job) -> float:
        """The most of the time limit that a job may take."""
        pool = self._pools[job.component]
        if job.method not in SOLVER_METHODS:
            return ANNEALING_SHARE
        if job.method == "exact window":
            return EXACT_WINDOW_SHARE
        if job.method == "proof" and uses_cuts(pool):
            return CUTS_SHARE
        has_stalled = not has_gained_since(pool, round_of(self._waiting[0]) - 1)
        could_close = job.method == "proof" and pool.reward >= pool.bound.most_reward
        return LONG_PROOF_SHARE if could_close and has_stalled else SOLVER_SHARE

    def hand_out(self, seconds: float | None) -> Task:
        """The task for the job that `peek` gave."""
        number = self._waiting.popleft()
        job = self.jobs[number]
        pool = self._pools[job.component]
        basis = self._basis(number)
        reached = pool.objective.reward.value(basis.elites[0].score)
        reward = min(reached + job.raises_reward, highest_target(pool.dual_info, pool.objective))
        plans = tuple(entry.plan for entry in basis.elites[: None if job.method == "packing" else 1])
        random_state = new_random_state(self._seed, 0, number)
        details = (pool.objective, self._parameters, random_state, plans, reward, reward > reached)
        arguments = (job, pool.dual_info.duals[: basis.duals], details)
        return Task("polish", number, _do, (self._dual_infos,), arguments, seconds, job.method)

    def absorb(self, number: int, result: JobResult) -> None:
        """Take in a task's result."""
        self._apply(number, result)

    def _basis(self, number: int) -> Basis:
        """The present state of this task's component."""
        pool = self._pools[self.jobs[number].component]
        return Basis(tuple(pool.elites), len(pool.dual_info.duals))

    def _open_components(self) -> list[int]:
        return [component for component, pool in enumerate(self._pools) if not pool.is_closed()]

    def _has_stalled(self, component: int) -> bool:
        """Whether the last round gained nothing, in a component on which the integer program is quick."""
        pool = self._pools[component]
        return suits_program(pool) and not has_gained_since(pool, self.round - 1)

    def _add_round(self, jobs: list[Job]) -> None:
        under_way = set(self.jobs.values())
        for number, job in enumerate(jobs, self.round * NUMBERS_IN_A_ROUND + 1):
            if job.method not in SOLVER_METHODS or not (job in under_way or self._is_repeat(job)):
                self.jobs[number] = job
                self._waiting.append(number)
        self.round += 1

    def _is_repeat(self, job: Job) -> bool:
        """Whether this is a proof that the component's first proof is still at work on."""
        return job.method == "proof" and self._pools[job.component].to_prove is not None

    def _apply(self, number: int, result: JobResult) -> None:
        pool = self._pools[self.jobs.pop(number).component]
        if result.indices is not None and result.plan is not None:
            pool.offer_patch(result.indices, result.plan, FIRST_TIE_BREAK + number)
        for proof in result.proofs:
            pool.bound.add_proof(*proof)
        if result.dual is not None:
            pool.bound.add_dual(result.dual)


def round_of(number: int) -> int:
    """The round to which a task belongs."""
    return number // NUMBERS_IN_A_ROUND


def _do(
    dual_infos: tuple[DualInfo, ...],
    job: Job,
    duals: tuple[DualSolution, ...],
    details: tuple[Any, ...],
    deadline: Deadline,
) -> JobResult:
    """The input is put together here, so that the component's arrays are sent to the workers only once."""
    return METHODS[job.method](JobInput(dual_infos[job.component]._replace(duals=duals), *details), deadline)
