"""Joining the user's Ray cluster: checking its address, connecting, and waiting for its nodes."""

import os
import socket
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

from rtsched.execution.pools.ray_process import NoAnswerError, RayProcess
from rtsched.execution.pools.remote import REJOIN_SECONDS, RemotePool
from rtsched.execution.pools.sandbox import has_token_settings
from rtsched.execution.progress import ProgressCallback
from rtsched.problem.errors import InputError, RunError

CONNECT_SECONDS = 20
"""Unless RTSCHED_CONNECT_SECONDS says otherwise. The head gets this long to answer, and then the nodes."""
MOST_SETTING = 100_000
PROBE_SHARE = 0.25
"""Of that time, the part that the head's port gets to accept a connection."""
POLL_SECONDS = 0.1


@contextmanager
def cluster_pool(
    workers: int | None, address: str, origin: str, progress: ProgressCallback
) -> Iterator[RemotePool]:
    """A pool on the cluster, once it has the nodes that RTSCHED_WAIT_FOR_NODES asks for.

    `origin` follows the address in messages, to say where it was set.
    """
    seconds = _setting("RTSCHED_CONNECT_SECONDS", CONNECT_SECONDS)
    nodes = _setting("RTSCHED_WAIT_FOR_NODES", 0)
    rejoin_seconds = _setting("RTSCHED_REJOIN_SECONDS", REJOIN_SECONDS)
    _require_reachable(address, origin, PROBE_SHARE * seconds)
    with closing(RayProcess.to_cluster(address, origin, seconds)) as ray_process:
        try:
            ray_process.capacity()
        except NoAnswerError as error:
            raise RunError(f"{error}; RTSCHED_CONNECT_SECONDS sets that time") from None
        if not has_token_settings():
            progress.note("The cluster asks for no token, so anyone who can reach it can use it.")
        _await_nodes(ray_process, nodes, seconds, progress)
        if ray_process.capacity().cores == 0:
            progress.note("The cluster has no cores yet. Waiting for a node to join.")
        yield RemotePool(ray_process, workers, progress.note, rejoin_seconds)


def _setting(variable: str, default: int) -> int:
    text = os.environ.get(variable, "").strip()
    if not text:
        return default
    if not (text.isdecimal() and len(text) < 10 and 1 <= int(text) <= MOST_SETTING):
        raise InputError(f"{variable} should be a whole number from 1 to {MOST_SETTING:,}, not {text[:40]!r}")
    return int(text)


def _require_reachable(address: str, origin: str, seconds: float) -> None:
    """Refuse a bad or dead address at once. Ray would try it for minutes, and not say what is wrong."""
    if address == "auto":
        return
    try:
        url = urlsplit(address if address.startswith("ray://") else f"//{address}")
        if url.path or not url.hostname or not url.port:
            raise ValueError
        socket.create_connection((url.hostname, url.port), seconds).close()
    except ValueError:
        advice = "; a job server's address is for rtsched submit" if address.startswith("http") else ""
        raise InputError(
            f"the address {address!r}{origin} should be auto, HOST:PORT or ray://HOST:PORT{advice}"
        ) from None
    except OSError as error:
        raise RunError(
            f"cannot reach the Ray cluster at {address}{origin}: {error.strerror or error}"
        ) from None


def _await_nodes(ray_process: RayProcess, wanted: int, seconds: float, progress: ProgressCallback) -> None:
    """A node that is late or broken does not end the run, which can do without it."""
    limit = time.monotonic() + seconds
    if ray_process.capacity().nodes < wanted:
        progress.note(f"Waiting up to {seconds:g} s for the nodes to join.")
    while (joined := ray_process.capacity().nodes) < wanted:
        if time.monotonic() >= limit:
            progress.note(f"Only {joined} of {wanted} nodes have joined. The rest get work if they do.")
            return
        time.sleep(POLL_SECONDS)
