"""A pool whose calls run on threads of this process. Kernels and HiGHS release the GIL."""

import pickle
import queue
import socket
import threading
import time
from collections.abc import Callable
from itertools import count
from typing import Any

from rtsched.execution.pools.backend import pickled
from rtsched.execution.pools.pool import Done, Pool, TaskError, timed_call

CLOSE_SECONDS = 0.7
"""The longest wait for calls that were asked to stop."""


class ThreadPool(Pool):
    """Gives each call a thread at once. Unlike an executor's, these do not hold up the program's exit."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._tickets = count()
        self._threads: list[threading.Thread] = []
        self._in_flight: set[int] = set()
        self._outcomes: queue.SimpleQueue[Done | TaskError] = queue.SimpleQueue()
        self._stop = threading.Event()

    @property
    def workers(self) -> int:
        return self._workers

    @property
    def is_busy(self) -> bool:
        return bool(self._in_flight)

    def submit(self, function: Callable[..., Any], *arguments: Any, shared: tuple[Any, ...] = ()) -> int:
        ticket = next(self._tickets)
        copies = pickle.loads(pickled(arguments))  # As on Ray, the caller may go on to change its own.
        call = (ticket, function, (*shared, *copies), self._stop)
        thread = threading.Thread(target=self._run, args=call, daemon=True)
        self._threads = [*filter(threading.Thread.is_alive, self._threads), thread]
        self._in_flight.add(ticket)
        thread.start()
        return ticket

    def collect(self, timeout: float | None = None) -> Done | None:
        while self._in_flight:
            try:
                outcome = self._outcomes.get(timeout=timeout)
            except queue.Empty:
                break
            if outcome.ticket in self._in_flight:
                self._in_flight.remove(outcome.ticket)
                if isinstance(outcome, TaskError):
                    raise outcome
                return outcome
        return None

    def request_stop(self) -> None:
        self._stop.set()
        self._stop = threading.Event()

    def abandon(self) -> None:
        self.request_stop()
        self._in_flight.clear()

    def close(self) -> None:
        """Give up every call, and wait a moment for the threads to end."""
        self.abandon()
        limit = time.monotonic() + CLOSE_SECONDS
        for thread in filter(threading.Thread.is_alive, self._threads):
            thread.join(max(0.0, limit - time.monotonic()))

    def _run(
        self, ticket: int, function: Callable[..., Any], arguments: tuple[Any, ...], stop: threading.Event
    ) -> None:
        try:
            self._outcomes.put(timed_call(ticket, function, arguments, socket.gethostname(), stop))
        except TaskError as error:
            self._outcomes.put(error)
