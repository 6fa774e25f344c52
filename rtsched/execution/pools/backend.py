"""What a pool needs of Ray, and what a worker does with a call. Calls and results travel as pickles."""

import pickle
import queue
from collections import OrderedDict
from threading import Event
from typing import Any, NamedTuple, Protocol

from rtsched.execution.pools.pool import Done, TaskError, timed_call
from rtsched.execution.pools.printed import keeping_prints

SHARED_KEPT = 16
"""Shared objects held at once. One that was let go is sent again when a call names it."""


class Capacity(NamedTuple):
    """The size of a Ray: its cores, and the nodes that have any."""

    cores: int
    nodes: int
    lost: tuple[str, ...] = ()
    """The nodes that have left or died since we joined."""


class Reply(NamedTuple):
    """The outcome of one attempt at a call: what `answer` returned, or an error."""

    attempt: int | None
    """None when the backend itself has failed."""
    done: bytes = b""
    error: str | None = None


class Backend(Protocol):
    """The requests that a `RemotePool` makes of Ray, whether it runs in this process or in a child."""

    replies: queue.SimpleQueue[Reply]

    def capacity(self) -> Capacity:
        """What there was a moment ago. The first call waits until the backend is up."""

    def put(self, key: str, data: bytes) -> None: ...

    def drop(self, key: str) -> None: ...

    def start(self, attempt: int, call: bytes, keys: list[str], is_repeat: bool) -> None:
        """Have a worker call `answer`, and add its reply to `replies`."""

    def request_stop(self) -> None:
        """Ask every call that has been started to end early."""


_unpickled: OrderedDict[str, Any] = OrderedDict()
"""A worker's own copies. Ray's views would be read-only, for which Numba compiles every kernel again."""


def answer(call: bytes, keys: list[str], pickles: tuple[Any, ...], node: str, stop: Event) -> bytes:
    """Make a call, in a worker, with the shared objects that the keys name and the pickles hold.

    Returns a pickled pair: a `Done` or a `TaskError`, and what the call printed.
    """
    outcome: Done | TaskError
    with keeping_prints() as printed:
        ticket, function, arguments = pickle.loads(call)
        objects = [_own_copy(key, data) for key, data in zip(keys, pickles, strict=True)]
        try:
            outcome = timed_call(ticket, function, (*objects, *arguments), node, stop)
        except TaskError as error:
            outcome = error
        return pickled((outcome, printed.take()))


def pickled(value: Any) -> bytes:
    return pickle.dumps(value, pickle.HIGHEST_PROTOCOL)


def _own_copy(key: str, data: Any) -> Any:
    if key not in _unpickled:
        _unpickled[key] = pickle.loads(data)
    _unpickled.move_to_end(key)
    if len(_unpickled) > SHARED_KEPT:
        _unpickled.popitem(last=False)
    return _unpickled[key]
