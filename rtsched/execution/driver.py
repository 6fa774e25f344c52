"""Driving a search on a pool: hand out tasks, take in results, keep the clock."""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from rtsched.execution.compiling import showing_compilation, warm_up_once
from rtsched.execution.pools.opening import RayStart, open_pool
from rtsched.execution.pools.pool import STOP_REQUEST, Done, Pool, TaskError
from rtsched.execution.progress import SILENT, ProgressCallback, Record
from rtsched.execution.settings import RunSettings
from rtsched.execution.task_loop import TICK_SECONDS, Call, TaskSource, run_tasks
from rtsched.problem.errors import RunError
from rtsched.search.algorithms import find_algorithm
from rtsched.search.solver import Search
from rtsched.search.tasks import Deadline, Task
from rtsched.search.warm_up import is_compiled

IDLE_SECONDS = 0.002
"""The pause between looks at the clock when only the time limit is left to wait for."""
LEAST_LIMIT_FOR_RAY = 15.0
"""Under a shorter time limit, in seconds, starting Ray takes more from the search than it gives back."""


@contextmanager
def ready_pool(
    workers: int | None, address: str | None, algorithms: Iterable[str], progress: ProgressCallback = SILENT
) -> Iterator[Pool]:
    """Open a pool for many searches, whose workers have loaded the compiled kernels of these algorithms."""
    with open_pool(workers, address, progress) as pool:
        make_ready(pool, *algorithms, progress=progress)
        yield pool


@contextmanager
def pool_for_run(
    settings: RunSettings, is_clinic: bool, progress: ProgressCallback = SILENT
) -> Iterator[Pool]:
    """Open a pool for one search. It does not wait for a local Ray, and shows no compiling."""
    algorithm = settings.algorithm
    with open_pool(_workers(settings), settings.address, progress, _ray_start(settings)) as pool:
        if settings.time_limit is None and is_compiled(algorithm, is_clinic):
            # This process loads only the kernels that it meets.
            pool.prepare(warm_up_once, algorithm, is_clinic)
        else:
            make_ready(pool, algorithm, for_clinics=is_clinic)
        yield pool


def _workers(settings: RunSettings) -> int | None:
    """A single call of a user's function is made in this process, where a debugger can follow it."""
    is_single = settings.iterations == 1 or (settings.iterations is None and settings.time_limit is None)
    return 1 if is_single and find_algorithm(settings.algorithm).is_outside else settings.workers


def _ray_start(settings: RunSettings) -> RayStart:
    algorithm = find_algorithm(settings.algorithm)
    if algorithm.is_outside:
        return "first"
    is_short = settings.time_limit is not None and settings.time_limit < LEAST_LIMIT_FOR_RAY
    has_one_iteration = not algorithm.random
    return "never" if is_short or has_one_iteration else "later"


def make_ready(
    pool: Pool, *algorithms: str, for_clinics: bool = True, progress: ProgressCallback = SILENT
) -> None:
    """Compile the algorithms' kernels here, while the pool starts, then load them in each worker."""
    with showing_compilation(algorithms, for_clinics, progress):
        for algorithm in algorithms:
            warm_up_once(algorithm, for_clinics)
            pool.prepare(warm_up_once, algorithm, for_clinics)


def drive(
    search: Search,
    algorithm: str,
    pool: Pool,
    callbacks: Iterable[ProgressCallback] = (),
    already: float = 0.0,
) -> float:
    """Run a search to its end on a pool that is ready, and return the seconds of solving.

    They include `already`, the seconds that a resumed search had used before.
    """
    callbacks = tuple(callbacks)
    for callback in callbacks:
        callback.search_began(search, pool.workers)
    tasks = _SearchTasks(search, algorithm, pool, callbacks, already)
    run_tasks(pool, tasks)
    return tasks.solve_seconds


class _SearchTasks(TaskSource):
    """A search as a source of calls, with the solving clock."""

    def __init__(
        self,
        search: Search,
        algorithm: str,
        pool: Pool,
        callbacks: tuple[ProgressCallback, ...],
        already: float,
    ) -> None:
        self._search = search
        self._algorithm = algorithm
        self._pool = pool
        self._callbacks = callbacks
        self._held: Task | None = None
        """A task that waits for the pool to start. Only pricing goes ahead of that."""
        self._began = time.perf_counter() - already
        self.solve_seconds = already

    def next_call(self) -> Call | None:
        task = self._held or self._search.next_task(self._elapsed())
        self._held = task if task and task.phase != "pricing" and self._pool.is_starting() else None
        if task is None or self._held:
            return None
        for callback in self._callbacks:
            callback.began_task(task)
        request = (task.function, task.arguments, task.seconds)
        return Call(task, _run_task, (request,), task.shared)

    def absorb(self, key: Task, done: Done) -> None:
        step = self._search.absorb(key, done.value, self._elapsed())
        for callback in self._callbacks:
            callback.finished_step(Record(step, self._elapsed(), done.seconds, done.node))

    def wants_partial(self, key: Task) -> bool:
        return key.phase == "iteration" and self._search.iterations == 0

    def absorb_partial(self, key: Task, done: Done) -> None:
        for callback in self._callbacks:
            callback.before_partial_iteration(self._elapsed())
        self._search.absorb(key, done.value, self._elapsed())

    def finished(self) -> bool:
        self.solve_seconds = self._elapsed()
        return self._search.finished(self.solve_seconds)

    def tick(self) -> None:
        for callback in self._callbacks:
            callback.tick(self._search, self._elapsed())

    def idle(self) -> None:
        if self._held:
            self._wait_for_pool()
            return
        if not self._search.finished(float("inf")):  # Not even the time limit would end it.
            raise RunError(f"{self._algorithm} has no task left and is not finished: a fault in rtsched")
        time.sleep(IDLE_SECONDS)

    def describe_failure(self, key: Task, error: TaskError) -> str:
        return f"{key.phase} {key.number} failed: {error}"

    def _wait_for_pool(self) -> None:
        """This counts as start-up, so that it takes nothing from a time limit."""
        began = time.perf_counter()
        while self._pool.is_starting() and time.perf_counter() - began < TICK_SECONDS:
            time.sleep(IDLE_SECONDS)
        seconds = time.perf_counter() - began
        self._began += seconds
        for callback in self._callbacks:
            callback.waited_for_ray(seconds)

    def _elapsed(self) -> float:
        return time.perf_counter() - self._began


def _run_task(*shared_then_call: Any) -> Any:
    *shared, (function, arguments, seconds) = shared_then_call
    deadline = Deadline(seconds, STOP_REQUEST.get())
    return function(*shared, *arguments, deadline)
