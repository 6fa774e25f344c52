"""The program of Ray's child process: a Ray driver that serves requests from its standard input.

When that input ends, however the parent died, it ends every process that it started.
"""

import os
import pickle
import queue
import shutil
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any, NoReturn

import psutil

from rtsched.execution.pools.backend import Backend, pickled
from rtsched.execution.pools.processes import adopt_orphans, end_descendants, stop_descendants, take_pipes
from rtsched.problem.errors import RunError

CAPACITY_SECONDS = 0.5
SILENT_HEAD_SECONDS = 120


def main(folder: str, kind: str, target: str) -> NoReturn:
    """Serve requests until the parent leaves. `target` is the cores of a "local" Ray, or an address."""
    adopt_orphans()
    incoming, outgoing = take_pipes()
    requests: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
    _in_background(_read_requests, incoming, requests, folder)
    try:
        os.chdir(folder)  # Ray would let workers import from the working folder.
        backend = _open_backend(kind, target, outgoing)
        _in_background(_write_replies, backend, outgoing)
        has_answered = threading.Event()
        _in_background(_report_capacity, backend, has_answered)
        if kind != "local":
            _in_background(_watch_head, has_answered)
        while True:
            method, *arguments = requests.get()
            getattr(backend, method)(*arguments)
    except BaseException as error:
        traceback.print_exc()  # Ray may have raised it in place of one that says more.
        _fail(error)


def _fail(error: BaseException) -> NoReturn:
    """The last line of the log tells the parent why."""
    print(f"\n{type(error).__name__}:", *str(error).split(), file=sys.stderr, flush=True)
    end_descendants(psutil.Process())
    os._exit(1)


def _in_background(function: Callable[..., None], *arguments: Any) -> None:
    threading.Thread(target=function, args=arguments, daemon=True).start()


def _open_backend(kind: str, target: str, outgoing: IO[bytes]) -> Backend:
    from rtsched.execution.pools import ray_backend

    outgoing.write(pickled("imported"))
    outgoing.flush()
    if kind == "local":
        ray_backend.start_local(int(target))
    else:
        ray_backend.connect(target)
    return ray_backend.RayBackend(has_other_installs=kind != "local")


def _read_requests(incoming: IO[bytes], requests: queue.SimpleQueue[tuple[Any, ...]], folder: str) -> None:
    try:
        while (request := pickle.load(incoming)) != ("close",):
            requests.put(request)
    finally:
        # A local Ray holds nothing worth a graceful stop, and a cluster clears up after a driver that left.
        # The folder goes first: Ray may end this process as soon as it misses the others.
        for end in (stop_descendants, end_descendants):
            end(psutil.Process())
            shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)


def _write_replies(backend: Backend, outgoing: IO[bytes]) -> None:
    while True:
        outgoing.write(pickled(backend.replies.get()))
        outgoing.flush()


def _report_capacity(backend: Any, has_answered: threading.Event) -> None:
    while True:
        with suppress(Exception):
            backend.replies.put(backend.capacity())
            has_answered.set()
        time.sleep(CAPACITY_SECONDS)


def _watch_head(has_answered: threading.Event) -> None:
    """Ray ends this process when the head is dead, but may wait for ever for one that is frozen."""
    # Waiting a second at a time, it counts none of the time for which this process itself was suspended.
    while any(has_answered.wait(1) for _ in range(SILENT_HEAD_SECONDS)):
        has_answered.clear()
    _fail(RunError(f"its head has not answered for {SILENT_HEAD_SECONDS} s"))


if __name__ == "__main__":
    main(*sys.argv[1:])
