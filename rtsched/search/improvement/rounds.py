"""Which improvement task to run next, and taking in what it finds.

A round is a set of tasks of one method, all started from the same elite pools. Rounds go through `CYCLE`.
A new method is a function from a `JobInput` to a `JobResult`, named in `METHODS` and `CYCLE`.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from rtsched.search.annealing.parameters import Annealing
from rtsched.search.annealing.target import highest_target
from rtsched.search.bounds.duals import DualInfo, DualSolution
from rtsched.search.improvement.jobs import JobInput, JobResult
from rtsched.search.improvement.large_neighbourhood import restart, solve_windows
from rtsched.search.improvement.recombination import recombine
from rtsched.search.improvement.reduced_cost_fixing import prove, reprice
from rtsched.search.incumbents import ElitePool
from rtsched.search.mip.time_indexed import inexpressible_rules
from rtsched.search.model.random_generator import new_random_state
from rtsched.search.tasks import Deadline, Task

METHODS: dict[str, Callable[[JobInput, Deadline], JobResult]] = {
    "prices": reprice,
    "proof": prove,
    "restart": restart,
    "window": solve_windows,
    "packing": recombine,
}
CYCLE = ("prices", "proof", "window", "restart", "window", "packing", "window")
SOLVER_METHODS = ("prices", "proof", "packing")
"""These stop where they are when time is up, so each gets only a share of it."""
SOLVER_SHARE = 0.05
CUTS_SHARE = 0.35
"""Of the time limit: for one such task, and for a proof by rounding cuts, which runs only once."""

NUMBERS_IN_A_ROUND = 10**6
FIRST_TIE_BREAK = 10**13
"""After any iteration's."""
RESTARTS = 10
MOST_RESTARTED = 2000
"""So many in a round, for a component of at most so many courses."""
COURSES_FOR_A_TASK = 100
"""A round of large-neighbourhood search has a task for each so many courses."""
EAGER_CYCLES = 2
"""In these, every second task looks for more reward; after them, every third."""


class Job(NamedTuple):
    """One task of a round."""

    number: int
    method: str
    component: int
    raises_reward: bool
    """Whether it looks for more reward than the best plan has."""


def plan_round(number: int, pools: Sequence[ElitePool], width: int) -> list[Job]:
    """Rounds count from 0. `width` multiplies the tasks that can be repeated with profit."""
    wanted = sorted(
        (place, component, raises_reward)
        for component, pool in enumerate(pools)
        if not pool.is_closed()
        for place, raises_reward in enumerate(_reward_raises(number, pool, width))
    )
    first = number * NUMBERS_IN_A_ROUND + 1
    method = CYCLE[number % len(CYCLE)]
    return [Job(first + place, method, *job[1:]) for place, job in enumerate(wanted)]


def _reward_raises(number: int, pool: ElitePool, width: int) -> list[bool]:
    """For each of a component's tasks in a round, whether it looks for more reward."""
    cycle, step = divmod(number, len(CYCLE))
    method = CYCLE[step]
    size = len(pool.dual_info.indices)
    can_rise = pool.reward < min(pool.bound.most_reward, highest_target(pool.dual_info, pool.objective))
    if method == "prices":
        distance = abs(pool.dual_info.dual_for(pool.reward).reward - pool.reward)
        return [False] if distance > size // 1000 else []
    if _uses_cuts(method, pool):
        return [] if pool.reward in pool.bound.proofs else [False]
    if method in SOLVER_METHODS:
        a_cycle_ago = FIRST_TIE_BREAK + (number - len(CYCLE)) * NUMBERS_IN_A_ROUND
        if cycle > 0 and pool.best.tie_break < a_cycle_ago:
            return []  # The same plan would give the same answer.
        if method == "packing":  # It seldom gains twice, so it runs ever more rarely.
            return [can_rise] if (cycle + 1).bit_count() == 1 else []
        return [False, True] if can_rise else [False]
    if method == "window":
        count = math.ceil(size / COURSES_FOR_A_TASK)
    else:
        count = RESTARTS if size <= MOST_RESTARTED else 0
    every = 2 if cycle < EAGER_CYCLES else 3
    return [can_rise and (number + place) % every == 0 for place in range(count * width)]


def _uses_cuts(method: str, pool: ElitePool) -> bool:
    """Whether a task only raises the bound by rounding cuts, which a better plan would not change."""
    return method == "proof" and bool(inexpressible_rules(pool.dual_info.arrays))


CYCLES = 4
ITERATIONS_FOR_A_WIDTH = 16
"""So many iterations earn all the cycles. Each further so many widen the rounds."""
MOST_WIDTH = 64
"""A round's results are held until it ends, so its width has a limit."""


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
        self._width = min(MOST_WIDTH, math.ceil((iterations or 1) / ITERATIONS_FOR_A_WIDTH))
        self._cycles = min(CYCLES, math.ceil((iterations or 1) * CYCLES / ITERATIONS_FOR_A_WIDTH))
        self.round = 0
        """The one under way or, if no job is open, the next."""
        self.results: dict[int, JobResult] = {}
        """Those that wait for the rest of their round."""
        self._open: dict[int, Job] = {}
        self._waiting: deque[Job] = deque()

    def progress(self) -> float:
        return self.round / (self._cycles * len(CYCLE)) if self._is_in_step else 0.0

    def peek(self) -> Job | None:
        """The job that `hand_out` would give."""
        for _ in CYCLE:
            if self._waiting or (self._is_in_step and self._open) or self.progress() >= 1:
                break
            jobs = plan_round(self.round, self._pools, self._width)
            self._open |= {job.number: job for job in jobs}
            self._waiting.extend(job for job in jobs if job.number not in self.results)
            if not (self._is_in_step and jobs):
                self.round += 1
        return self._waiting[0] if self._waiting else None

    def time_share(self, job: Job) -> float:
        """The most of the time limit that a job may take."""
        if _uses_cuts(job.method, self._pools[job.component]):
            return CUTS_SHARE
        return SOLVER_SHARE if job.method in SOLVER_METHODS else 1.0

    def hand_out(self, seconds: float | None) -> Task:
        """The task for the job that `peek` gave."""
        job = self._waiting.popleft()
        pool = self._pools[job.component]
        wanted = pool.reward + 1 if job.raises_reward else pool.reward
        reward = min(wanted, highest_target(pool.dual_info, pool.objective))
        plans = tuple(entry.plan for entry in pool.elites[: None if job.method == "packing" else 1])
        random_state = new_random_state(self._seed, 0, job.number)
        details = (pool.objective, self._parameters, random_state, plans, reward)
        return Task(
            "polish", job.number, _do, (self._dual_infos,), (job, pool.dual_info.duals, details), seconds
        )

    def absorb(self, number: int, result: JobResult) -> str:
        """Take in a task's result, and return its method."""
        method = self._open[number].method
        self.results[number] = result
        if not self._is_in_step or len(self.results) == len(self._open):
            self.apply_results()
            if self._is_in_step:
                self.round += 1
        return method

    def apply_results(self) -> None:
        for number, result in sorted(self.results.items()):
            pool = self._pools[self._open.pop(number).component]
            if result.indices is not None and result.plan is not None:
                pool.offer_patch(result.indices, result.plan, FIRST_TIE_BREAK + number)
            if result.proof is not None:
                pool.bound.add_proof(*result.proof)
            if result.dual is not None:
                pool.bound.add_dual(result.dual)
        self.results.clear()


def _do(
    dual_infos: tuple[DualInfo, ...],
    job: Job,
    duals: tuple[DualSolution, ...],
    details: tuple[Any, ...],
    deadline: Deadline,
) -> JobResult:
    """The input is put together here, so that the component's arrays are sent to the workers only once."""
    return METHODS[job.method](JobInput(dual_infos[job.component]._replace(duals=duals), *details), deadline)
