"""Driving a search on a pool: hand out tasks, take in results, keep the clock."""

import time
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, NamedTuple

from rtsched.problem.errors import RunError
from rtsched.runs.pools.pool import Done, Pool, TaskError
from rtsched.runs.signals import uninterrupted
from rtsched.search.solver import Search
from rtsched.search.tasks import Deadline, Step, Task
from rtsched.search.warm_up import is_compiled, warm_up

TICK_SECONDS = 0.1
"""The longest wait for a result before looking at the clock."""


class Record(NamedTuple):
    """A step, with when and where it ran."""

    step: Step
    elapsed: float
    seconds: float
    node: str


class Observer:
    """Hears how a run is going. This one does nothing about it."""

    def note(self, text: str) -> None:
        """Something that the user should know."""

    def began(self, search: Search, workers: int) -> None:
        """Start-up is over and the solving clock starts."""

    def finished_step(self, record: Record) -> None:
        """The search has taken in a task's result."""

    def tick(self, search: Search, elapsed: float) -> None:
        """Called often, with the workers busy."""


def make_ready(pool: Pool, algorithm: str, note: Callable[[str], None] = lambda text: None) -> None:
    """Compile here, while the pool starts; then have every worker load the kernels."""
    if not is_compiled(algorithm):
        note("Compiling the search for this machine. It takes up to a minute, the first time only.")
    _warm_up_once(algorithm)
    pool.prepare(_warm_up_once, algorithm)


def drive(
    search: Search, algorithm: str, pool: Pool, observers: Iterable[Observer] = (), already: float = 0.0
) -> float:
    """Run a search to its end on a pool that is ready. Returns the seconds of solving, from `already`."""
    observers = tuple(observers)
    for observer in observers:
        observer.began(search, pool.workers)
    began = time.perf_counter() - already

    def elapsed() -> float:
        return time.perf_counter() - began

    in_flight: dict[int, Task] = {}
    done: Done | None = None
    try:
        while True:
            with uninterrupted():  # So that what is saved after Ctrl-C is a state that the search was in.
                if done is not None:
                    step = search.absorb(in_flight.pop(done.ticket), done.value, elapsed())
                    for observer in observers:
                        observer.finished_step(Record(step, elapsed(), done.seconds, done.node))
                if search.finished(elapsed()):
                    return elapsed()
                while len(in_flight) < pool.workers and (task := search.next_task(elapsed())) is not None:
                    call = (algorithm, task.function, task.arguments, task.seconds)
                    in_flight[pool.submit(_run_task, call, shared=task.shared)] = task
                for observer in observers:
                    observer.tick(search, elapsed())
            done = _await_result(search, pool, in_flight)
    finally:
        pool.abandon()


def _await_result(search: Search, pool: Pool, in_flight: dict[int, Task]) -> Done | None:
    if not in_flight:  # With nothing to hand out either, only the time limit can end the search.
        if not search.finished(float("inf")):
            raise RunError("the search has no task left and is not finished, which is a fault in rtsched")
        time.sleep(TICK_SECONDS / 50)
        return None
    try:
        return pool.collect(TICK_SECONDS)
    except TaskError as error:
        task = in_flight[error.ticket]
        raise RunError(f"{task.phase} {task.number} failed: {error}") from error


@cache
def _warm_up_once(algorithm: str) -> None:
    warm_up(algorithm)


def _run_task(*shared_then_call: Any) -> Any:
    *shared, (algorithm, function, arguments, seconds) = shared_then_call
    deadline = Deadline(seconds)
    _warm_up_once(algorithm)  # This worker may have joined after start-up.
    return function(*shared, *arguments, deadline)
