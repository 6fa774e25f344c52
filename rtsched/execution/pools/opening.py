"""Choosing where tasks run, from the settings and the environment."""

import os
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from contextvars import ContextVar
from typing import Literal

from rtsched.execution.pools.cores import usable_cores
from rtsched.execution.pools.handover import HandoverPool, going_on_without_ray
from rtsched.execution.pools.joining import cluster_pool
from rtsched.execution.pools.pool import InProcessPool, Pool
from rtsched.execution.pools.ray_process import RayProcess
from rtsched.execution.pools.remote import RemotePool
from rtsched.execution.pools.sandbox import require_private
from rtsched.execution.pools.spare_ray import keep_ray, take_ray
from rtsched.execution.pools.threads import ThreadPool
from rtsched.execution.progress import SILENT, ProgressCallback
from rtsched.problem.errors import RunError

RayStart = Literal["first", "later", "never"]
"""When a local Ray starts: before any call, in the background once threads have worked a while, or not."""

_ASKED_FOR: ContextVar[tuple[RayProcess, int] | None] = ContextVar("asked_for", default=None)
"""The Ray that `starting_ray` has started, and its workers."""


@contextmanager
def starting_ray(workers: int, progress: ProgressCallback) -> Iterator[None]:
    """Start a local Ray now, for the one pool that is opened within the block, unless a cluster is named.

    It does not wait for Ray, which comes up while the caller imports, reads and compiles.
    """
    ray_process = None
    if os.environ.get("RAY_ADDRESS", "") in ("", "local") and not _caller_has_ray():
        workers = min(workers, usable_cores())
        try:
            ray_process = RayProcess.local(workers)
        except RunError as error:
            progress.note(going_on_without_ray(error))
    token = _ASKED_FOR.set(None if ray_process is None else (ray_process, workers))
    try:
        yield
    finally:
        _ASKED_FOR.reset(token)
        if ray_process is not None:
            ray_process.close(wait=False)


@contextmanager
def open_pool(
    workers: int | None = None,
    address: str | None = None,
    progress: ProgressCallback = SILENT,
    ray_start: RayStart = "first",
) -> Iterator[Pool]:
    """A pool on the cluster at `address`, else on the caller's own Ray, else on this machine.

    It returns while a local Ray is still starting, so that the caller can compile meanwhile.
    The address "local" asks for every call to run on a local Ray, whatever `ray_start` says.
    """
    chosen = address or os.environ.get("RAY_ADDRESS")
    opened: AbstractContextManager[Pool]
    if address in (None, "auto") and _caller_has_ray():
        opened = _on_callers_ray(workers, progress, ray_start)
    elif chosen and chosen != "local":
        opened = cluster_pool(workers, chosen, "" if address else " (from RAY_ADDRESS)", progress)
    elif (asked_for := _ASKED_FOR.get()) is not None:
        _capped(workers, progress)
        opened = closing(HandoverPool(asked_for[1], progress.note, asked_for[0]))
    elif (workers := _capped(workers, progress)) == 1:
        opened = _in_process(1, ray_start)
    else:
        opened = _on_this_machine(workers, progress, "first" if chosen else ray_start)
    with opened as pool:
        yield pool


def _in_process(workers: int, ray_start: RayStart) -> AbstractContextManager[Pool]:
    """Calls that would wait for Ray are whole searches, which threads would slow by sharing the GIL."""
    return nullcontext(InProcessPool()) if ray_start == "first" else closing(ThreadPool(workers))


@contextmanager
def _on_this_machine(workers: int, progress: ProgressCallback, ray_start: RayStart) -> Iterator[Pool]:
    if ray_start == "first" and _may_start_ray(progress):
        ray = take_ray(workers)
        try:
            with _abandoning(RemotePool(ray.process, workers)) as pool:
                yield pool
        finally:
            keep_ray(ray)
    else:
        local = HandoverPool(workers, progress.note) if ray_start == "later" else ThreadPool(workers)
        with closing(local):
            yield local


def _may_start_ray(progress: ProgressCallback) -> bool:
    """Ray's process would refuse too, but only once this pool had been given calls."""
    from importlib.metadata import version

    try:
        require_private(version("ray"))
    except RunError as error:
        progress.note(going_on_without_ray(error))
        return False
    return True


def _capped(workers: int | None, progress: ProgressCallback) -> int:
    cores = usable_cores()
    if workers is not None and workers > cores:
        progress.note(
            f"Using {cores} of the {workers} workers asked for: this machine has no more usable cores."
        )
    return min(workers or cores, cores)


def _caller_has_ray() -> bool:
    if "ray" not in sys.modules:
        return False
    from rtsched.execution.pools.ray_backend import is_connected

    return is_connected()


def _on_callers_ray(
    workers: int | None, progress: ProgressCallback, ray_start: RayStart
) -> AbstractContextManager[Pool]:
    from rtsched.execution.pools.ray_backend import RayBackend, cores_of_own_task

    # Tasks of ours would wait for ever for the cores that the user's tasks hold.
    if (cores := cores_of_own_task()) is not None:
        return _in_process(min(workers or cores, cores), ray_start)
    if workers == 1:
        return _in_process(1, ray_start)
    return _abandoning(RemotePool(RayBackend(), workers, progress.note))


@contextmanager
def _abandoning(pool: Pool) -> Iterator[Pool]:
    try:
        yield pool
    finally:
        pool.abandon()
