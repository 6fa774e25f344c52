"""Keeping a private Ray between one program's calls, so that only the first waits for it to start."""

import atexit
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from rtsched.execution.pools.ray_process import RayProcess

KEPT_SECONDS = 600.0
"""An idle Ray is ended after this long, to give back its memory."""
SETTLE_SECONDS = 1.0
"""The longest wait for calls that the last pool asked to stop."""


class RaySetup(NamedTuple):
    """What a Ray's workers inherit."""

    owner: int
    cores: int
    environment: dict[str, str]
    search_path: list[str]


class LocalRay(NamedTuple):
    """A private Ray, and how and when it was started."""

    process: RayProcess
    setup: RaySetup
    started: float


_lock = threading.Lock()
_spare: tuple[LocalRay, threading.Timer] | None = None


def take_ray(cores: int) -> LocalRay:
    """The Ray of an earlier call if it is as good as a new one, and else a new one. `keep_ray` returns it."""
    setup = RaySetup(os.getpid(), cores, dict(os.environ), list(map(os.path.abspath, sys.path)))
    if (spare := _swap(None)) is not None:
        is_current = spare.setup == setup and not _is_code_newer_than(spare.started)
        if is_current and spare.process.becomes_idle(SETTLE_SECONDS):
            return spare
        spare.process.close(wait=False)
    return LocalRay(RayProcess.local(cores), setup, time.time())


def keep_ray(ray: LocalRay | None) -> None:
    """Keep this Ray for the next call, and end any that was kept before."""
    if (earlier := _swap(ray)) is not None:
        earlier.process.close()


atexit.register(keep_ray, None)


def _swap(ray: LocalRay | None) -> LocalRay | None:
    global _spare
    with _lock:
        earlier, _spare = _spare, None
        if ray is not None:
            _spare = ray, threading.Timer(KEPT_SECONDS, keep_ray, (None,))
            _spare[1].daemon = True
            _spare[1].start()
    if earlier is None or earlier[0].setup.owner != os.getpid():  # After a fork, it is the parent's.
        return None
    earlier[1].cancel()
    return earlier[0]


def _is_code_newer_than(moment: float) -> bool:
    """A worker imports a module once, so it would go on running what the user has since changed."""
    for file in _sources():
        with suppress(OSError):
            if os.stat(file).st_ctime >= moment:
                return True
    return False


def _sources() -> Iterator[str | Path]:
    """The modules that are loaded here, and those of the user's own that only a worker may have loaded."""
    for module in list(sys.modules.values()):
        if isinstance(file := getattr(module, "__dict__", {}).get("__file__"), str):
            yield file
    for folder in map(Path, sys.path):
        if not any(map(folder.absolute().is_relative_to, (sys.prefix, sys.base_prefix))):
            yield from folder.glob("*.py")
            for marker in folder.glob("*/__init__.py"):
                yield from marker.parent.rglob("*.py")
