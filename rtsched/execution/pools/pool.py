"""A pool runs picklable functions. One pool can serve many searches, one after another."""

import os
import socket
import time
import traceback
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from contextvars import ContextVar
from itertools import count
from threading import Event
from typing import Any, NamedTuple

from rtsched.problem.errors import InputError, RunError, UserFunctionError

STOP_REQUEST: ContextVar[Event | None] = ContextVar("stop_request", default=None)
"""Within a call, the event that is set when its pool wants it to end early."""


class TaskError(RunError):
    """A call has raised an error, or has lost its worker on every try."""

    def __init__(self, cause: str, ticket: int = -1) -> None:
        super().__init__(cause)
        self.ticket = ticket


class RefusedTaskError(TaskError, InputError):
    """A call has refused its input, as when it is past a limit."""


class UserTaskError(TaskError, UserFunctionError):
    """A user's function has raised an error in a call. The message has its line and its node."""


class Done(NamedTuple):
    """A finished call, and where it ran."""

    ticket: int
    value: Any
    seconds: float
    node: str
    process: int


class Pool(ABC):
    """Workers that run calls and return their results in any order."""

    @property
    @abstractmethod
    def workers(self) -> int:
        """How many calls to keep in flight. On a cluster it changes as nodes come and go."""

    @property
    def is_busy(self) -> bool:
        """Whether calls are running in the background, or wait to be collected from there."""
        return False

    def is_starting(self) -> bool:
        """Whether the workers that the user asked for are yet to come. Until then, others run the calls."""
        return False

    @abstractmethod
    def submit(self, function: Callable[..., Any], *arguments: Any, shared: tuple[Any, ...] = ()) -> int:
        """Start `function(*shared, *arguments)` and return its ticket.

        The function must be pure, since it may be called more than once.
        A shared object is sent to the workers once, however many calls name it, so it must not change.
        """

    @abstractmethod
    def collect(self, timeout: float | None = None) -> Done | None:
        """Any finished call; None if none finishes in time. Raises TaskError for one that failed."""

    def prepare(self, function: Callable[..., Any], *arguments: Any) -> None:  # noqa: B027
        """Make a call in every worker process but this one, before it gets work. Nothing may be in flight."""

    def request_stop(self) -> None:  # noqa: B027
        """Set the `STOP_REQUEST` of every call in flight. What they then return can still be collected."""

    @abstractmethod
    def abandon(self) -> None:
        """Ask every call in flight to stop, give them up, and let go of the shared objects."""


class InProcessPool(Pool):
    """One worker, the caller's thread. A call runs when it is collected, so the timeout is ignored."""

    def __init__(self) -> None:
        self._tickets = count()
        self._waiting: deque[tuple[int, Callable[..., Any], tuple[Any, ...]]] = deque()

    @property
    def workers(self) -> int:
        return 1

    def submit(self, function: Callable[..., Any], *arguments: Any, shared: tuple[Any, ...] = ()) -> int:
        ticket = next(self._tickets)
        self._waiting.append((ticket, function, (*shared, *arguments)))
        return ticket

    def collect(self, timeout: float | None = None) -> Done | None:
        if not self._waiting:
            return None
        ticket, function, arguments = self._waiting.popleft()
        return timed_call(ticket, function, arguments, socket.gethostname())

    def abandon(self) -> None:
        self._waiting.clear()


def timed_call(
    ticket: int,
    function: Callable[..., Any],
    arguments: tuple[Any, ...],
    node: str,
    stop: Event | None = None,
) -> Done:
    """Make a call and time it. Any exception becomes a TaskError that says where it arose."""
    began = time.perf_counter()
    token = STOP_REQUEST.set(stop or STOP_REQUEST.get())
    try:
        value = function(*arguments)
    except InputError as error:
        raise RefusedTaskError(str(error), ticket) from error
    except UserFunctionError as error:
        has_node = isinstance(error, TaskError)  # A call may run a pool of its own.
        raise UserTaskError(str(error) if has_node else f"{error}, on {node}", ticket) from error
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        where = f"on {node}, in {place.name}, {os.path.basename(place.filename)}:{place.lineno}"
        raise TaskError(f"{type(error).__name__}: {error} ({where})", ticket) from error
    finally:
        STOP_REQUEST.reset(token)
    return Done(ticket, value, time.perf_counter() - began, node, os.getpid())
