"""A pool that begins on threads, and hands over once a local Ray is up and warm."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from itertools import count
from typing import Any

from rtsched.execution.pools.pool import Done, Pool, TaskError
from rtsched.execution.pools.ray_process import RayProcess
from rtsched.execution.pools.remote import RemotePool
from rtsched.execution.pools.spare_ray import LocalRay, keep_ray, take_ray
from rtsched.execution.pools.threads import ThreadPool
from rtsched.problem.errors import RunError

CORE_SECONDS_BEFORE_RAY = 8.0
"""About what it costs to start Ray. A search that has not used as much is likely to end before that pays."""
LEAST_SECONDS_BEFORE_RAY = 1.0
BOTH_BUSY_SECONDS = 0.005
"""How long to wait for the last calls on threads between looks at Ray."""


def going_on_without_ray(error: RunError) -> str:
    return f"Going on without Ray: {error}"


class HandoverPool(Pool):
    """Calls are pure, so where one runs changes no result. If Ray does not start, the threads carry on."""

    def __init__(
        self, workers: int, note: Callable[[str], None], asked_for: RayProcess | None = None
    ) -> None:
        """Without a Ray that was `asked_for`, it starts one when the threads have worked for a while."""
        self._threads = ThreadPool(workers)
        self._note = note
        self._current: Pool = self._threads
        self._preparations: list[tuple[Callable[..., Any], tuple[Any, ...]]] = []
        self._numbers = count()
        self._tickets: dict[tuple[Pool, int], int] = {}
        """Our ticket for each of an inner pool."""
        self._asked_for = asked_for
        self._own_ray: LocalRay | None = None
        self._ray_is_due_at: float | None = None if asked_for is None else 0.0
        self._is_warming = False
        self._warm_ray: Future[Pool] = Future()
        self._is_settled = False
        """Whether Ray has taken over, or has failed to."""

    @property
    def workers(self) -> int:
        return self._threads.workers

    @property
    def is_busy(self) -> bool:
        return bool(self._tickets)

    def is_starting(self) -> bool:
        self._advance()
        return self._asked_for is not None and not self._is_settled

    def submit(self, function: Callable[..., Any], *arguments: Any, shared: tuple[Any, ...] = ()) -> int:
        self._advance()
        ticket = next(self._numbers)
        self._tickets[self._current, self._current.submit(function, *arguments, shared=shared)] = ticket
        return ticket

    def collect(self, timeout: float | None = None) -> Done | None:
        self._advance()
        while self._threads.is_busy and self._current is not self._threads:
            done = self._collect_from(self._threads, BOTH_BUSY_SECONDS)
            done = done or self._collect_from(self._current, 0.0)
            if done is not None or timeout is not None:
                return done
        return self._collect_from(self._current, timeout)

    def prepare(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._preparations.append((function, arguments))
        self._current.prepare(function, *arguments)

    def request_stop(self) -> None:
        for pool in {self._threads, self._current}:
            pool.request_stop()

    def abandon(self) -> None:
        for pool in {self._threads, self._current}:
            pool.abandon()
        self._tickets.clear()

    def close(self) -> None:
        """End the threads, and let go of Ray without waiting for it."""
        if self._asked_for is not None:
            self._asked_for.close(wait=False)
        elif (ray := self._own_ray) is not None:
            self._current.abandon()
            self._warm_ray.add_done_callback(lambda warm: keep_ray(ray))
        self._threads.close()

    def _collect_from(self, pool: Pool, timeout: float | None) -> Done | None:
        try:
            done = pool.collect(timeout)
        except TaskError as error:
            error.ticket = self._tickets.pop((pool, error.ticket))
            raise
        return None if done is None else done._replace(ticket=self._tickets.pop((pool, done.ticket)))

    def _advance(self) -> None:
        """Start Ray when it is due, and hand over when it is warm."""
        if self._is_settled:
            return
        if self._ray_is_due_at is None:
            delay = max(LEAST_SECONDS_BEFORE_RAY, CORE_SECONDS_BEFORE_RAY / self.workers)
            self._ray_is_due_at = time.monotonic() + delay
        try:
            if not self._is_warming and time.monotonic() >= self._ray_is_due_at:
                if (ray := self._asked_for) is None:
                    self._own_ray = take_ray(self.workers)
                    ray = self._own_ray.process
                self._is_warming = True
                threading.Thread(target=self._warm_up, args=(ray,), daemon=True).start()
            if self._warm_ray.done():
                self._current = self._warm_ray.result()
                self._is_settled = True
        except RunError as error:
            self._note(going_on_without_ray(error))
            self._is_settled = True

    def _warm_up(self, ray: RayProcess) -> None:
        try:
            pool = RemotePool(ray, self.workers)
            ray.capacity()
            for function, arguments in self._preparations:
                pool.prepare(function, *arguments)
        except Exception as error:
            self._warm_ray.set_exception(error)
        else:
            self._warm_ray.set_result(pool)
