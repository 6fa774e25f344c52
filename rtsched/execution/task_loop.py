"""The task loop: keep a pool's workers busy with calls from a source, and give it their results."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from rtsched.execution.pools.pool import Done, Pool, RefusedTaskError, TaskError
from rtsched.execution.signals import uninterrupted
from rtsched.problem.errors import RunError

TICK_SECONDS = 0.1
"""The longest wait for a result before the source may look at its clock."""
PARTIAL_SECONDS = 1.5
"""After Ctrl-C, the longest wait for what an unfinished call has found."""


class Call(NamedTuple):
    """A request to run `function(*shared, *arguments)` on a worker."""

    key: Any
    """Stays with the driver, and goes back to the source with the result."""
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    shared: tuple[Any, ...] = ()


class TaskSource(ABC):
    """Hands out calls and takes in their results: one search, or a study's batch of searches."""

    @abstractmethod
    def next_call(self) -> Call | None:
        """A call for a free worker, or None if there is none just now."""

    @abstractmethod
    def absorb(self, key: Any, done: Done) -> None:
        """Take in the result of the call that had this key."""

    @abstractmethod
    def finished(self) -> bool:
        """Whether to stop. Calls that are still in flight are then given up."""

    def tick(self) -> None:  # noqa: B027
        """Called in every round, after free workers have been given calls."""

    def idle(self) -> None:  # noqa: B027
        """Called in place of waiting for a result when no call is in flight."""

    def wants_partial(self, key: Any) -> bool:
        """After Ctrl-C, whether to wait a moment for what this call has found so far."""
        return False

    def absorb_partial(self, key: Any, done: Done) -> None:  # noqa: B027
        """Take in the result of a call that was cut short. Nothing is absorbed after it."""

    def describe_failure(self, key: Any, error: TaskError) -> str:
        """The message for a call that failed."""
        return str(error)


def run_tasks(pool: Pool, source: TaskSource) -> None:
    """Run the source's calls on the pool until the source is finished. Raises TaskError if a call fails.

    Ctrl-C takes effect only between rounds, so the source is never left half changed.
    """
    keys_in_flight: dict[int, Any] = {}
    done: Done | None = None
    try:
        while True:
            with uninterrupted():
                if done is not None:
                    source.absorb(keys_in_flight.pop(done.ticket), done)
                if source.finished():
                    return
                while len(keys_in_flight) < pool.workers and (call := source.next_call()) is not None:
                    ticket = pool.submit(call.function, *call.arguments, shared=call.shared)
                    keys_in_flight[ticket] = call.key
                source.tick()
            done = _await_result(pool, source, keys_in_flight)
    except KeyboardInterrupt:
        with uninterrupted(), suppress(RunError):
            _take_partial_result(pool, source, keys_in_flight)
        raise
    finally:
        pool.abandon()


def _take_partial_result(pool: Pool, source: TaskSource, keys_in_flight: dict[int, Any]) -> None:
    wanted = {ticket for ticket, key in keys_in_flight.items() if source.wants_partial(key)}
    pool.request_stop()
    limit = time.monotonic() + PARTIAL_SECONDS
    while wanted and pool.is_busy and time.monotonic() < limit:
        with suppress(TaskError):  # Another call may still have something.
            if (done := pool.collect(TICK_SECONDS)) is not None and done.ticket in wanted:
                source.absorb_partial(keys_in_flight[done.ticket], done)
                return


def _await_result(pool: Pool, source: TaskSource, keys_in_flight: dict[int, Any]) -> Done | None:
    if not keys_in_flight:
        source.idle()
        return None
    try:
        return pool.collect(TICK_SECONDS)
    except RefusedTaskError:
        raise
    except TaskError as error:
        message = source.describe_failure(keys_in_flight[error.ticket], error)
        raise type(error)(message, error.ticket) from error
