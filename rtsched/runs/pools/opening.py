"""Choosing where tasks run, from the settings and the environment."""

import os
import socket
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

from rtsched.problem.errors import InputError, RunError
from rtsched.runs.pools.cores import usable_cores
from rtsched.runs.pools.pool import InProcessPool, Pool
from rtsched.runs.pools.ray_process import RayProcess
from rtsched.runs.pools.remote import RemotePool
from rtsched.runs.progress import SILENT, ProgressCallback

CONNECT_SECONDS = 5


@contextmanager
def open_pool(
    workers: int | None = None, address: str | None = None, progress: ProgressCallback = SILENT
) -> Iterator[Pool]:
    """A pool on the cluster at `address`, else on the caller's own Ray, else on this machine.

    It returns while a local Ray is still starting, so that the caller can compile meanwhile.
    """
    if address is None and _caller_has_ray():
        with _on_callers_ray(workers) as pool:
            yield pool
    elif (address := address or os.environ.get("RAY_ADDRESS") or "local") != "local":
        _require_reachable(address)
        with closing(RayProcess.to_cluster(address)) as ray_process:
            if ray_process.capacity().cores == 0:
                progress.note("The cluster has no cores yet. Waiting for a node to join.")
            yield RemotePool(ray_process, workers)
    elif (workers := _capped(workers, progress)) == 1:
        yield InProcessPool()
    else:
        with closing(RayProcess.local(workers)) as ray_process:
            yield RemotePool(ray_process, workers)


def _require_reachable(address: str) -> None:
    """Refuse a bad or dead address at once. Ray would try it for minutes, and not say what is wrong."""
    if address == "auto":
        return
    try:
        url = urlsplit(address if address.startswith("ray://") else f"//{address}")
        if url.path or not url.hostname or not url.port:
            raise ValueError
        socket.create_connection((url.hostname, url.port), CONNECT_SECONDS).close()
    except ValueError:
        raise InputError(f"the address {address!r} should be auto, HOST:PORT or ray://HOST:PORT") from None
    except OSError as error:
        raise RunError(f"cannot reach the Ray cluster at {address}: {error.strerror or error}") from None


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
    from rtsched.runs.pools.ray_backend import is_connected

    return is_connected()


@contextmanager
def _on_callers_ray(workers: int | None) -> Iterator[Pool]:
    from rtsched.runs.pools.ray_backend import RayBackend

    pool = InProcessPool() if workers == 1 else RemotePool(RayBackend(), workers)
    try:
        yield pool
    finally:
        pool.abandon()
