"""Driving a search on a pool: hand out tasks, take in results, keep the clock."""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from rtsched.problem.errors import RunError
from rtsched.runs.pools.opening import open_pool
from rtsched.runs.pools.pool import Done, Pool, TaskError
from rtsched.runs.progress import SILENT, ProgressCallback, Record
from rtsched.runs.task_loop import Call, TaskSource, run_tasks
from rtsched.search.solver import Search
from rtsched.search.tasks import Deadline, Task
from rtsched.search.warm_up import is_compiled, warm_up

IDLE_SECONDS = 0.002
"""The pause between looks at the clock when only the time limit is left to wait for."""


@contextmanager
def ready_pool(
    workers: int | None, address: str | None, algorithms: Iterable[str], progress: ProgressCallback = SILENT
) -> Iterator[Pool]:
    """Open a pool whose workers have loaded the compiled kernels of these algorithms."""
    with open_pool(workers, address, progress) as pool:
        make_ready(pool, *algorithms, progress=progress)
        yield pool


def make_ready(pool: Pool, *algorithms: str, progress: ProgressCallback = SILENT) -> None:
    """Compile the algorithms' kernels here, while the pool starts, then load them in each worker."""
    if not all(map(is_compiled, algorithms)):
        progress.note("Compiling the search for this machine. It takes up to a minute, the first time only.")
    for algorithm in algorithms:
        _warm_up_once(algorithm)
        pool.prepare(_warm_up_once, algorithm)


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
    tasks = _SearchTasks(search, algorithm, callbacks, already)
    run_tasks(pool, tasks)
    return tasks.solve_seconds


class _SearchTasks(TaskSource):
    """A search as a source of calls, with the solving clock."""

    def __init__(
        self, search: Search, algorithm: str, callbacks: tuple[ProgressCallback, ...], already: float
    ) -> None:
        self._search = search
        self._algorithm = algorithm
        self._callbacks = callbacks
        self._began = time.perf_counter() - already
        self.solve_seconds = already

    def next_call(self) -> Call | None:
        task = self._search.next_task(self._elapsed())
        if task is None:
            return None
        request = (self._algorithm, task.function, task.arguments, task.seconds)
        return Call(task, _run_task, (request,), task.shared)

    def absorb(self, key: Task, done: Done) -> None:
        step = self._search.absorb(key, done.value, self._elapsed())
        for callback in self._callbacks:
            callback.finished_step(Record(step, self._elapsed(), done.seconds, done.node))

    def finished(self) -> bool:
        self.solve_seconds = self._elapsed()
        return self._search.finished(self.solve_seconds)

    def tick(self) -> None:
        for callback in self._callbacks:
            callback.tick(self._search, self._elapsed())

    def idle(self) -> None:
        if not self._search.finished(float("inf")):  # Not even the time limit would end it.
            raise RunError("the search has no task left and is not finished, which is a fault in rtsched")
        time.sleep(IDLE_SECONDS)

    def describe_failure(self, key: Task, error: TaskError) -> str:
        return f"{key.phase} {key.number} failed: {error}"

    def _elapsed(self) -> float:
        return time.perf_counter() - self._began


@cache
def _warm_up_once(algorithm: str) -> None:
    warm_up(algorithm)


def _run_task(*shared_then_call: Any) -> Any:
    *shared, (algorithm, function, arguments, seconds) = shared_then_call
    deadline = Deadline(seconds)
    _warm_up_once(algorithm)  # This worker may have joined after start-up.
    return function(*shared, *arguments, deadline)
