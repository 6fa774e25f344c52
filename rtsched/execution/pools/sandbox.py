"""The folder and the environment that keep a local Ray private and silent toward the network."""

import os
import re
import secrets
import site
import sys
import tempfile
from pathlib import Path

from rtsched.execution.pools.refusals import find_token
from rtsched.problem.errors import RunError
from rtsched.search.cache_root import cache_root

PRIVATE_RAYS = ("2.61.0",)
"""The versions that were traced, and seen to stay on loopback. Before 2.52, Ray has no token either."""
LONGEST_FOLDER = 32
"""Ray adds up to 71 bytes for its sockets, and a socket's path holds 103 on macOS."""
THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
OWN_CODE_ONLY = {"RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"}
"""Under `uv run`, Ray would upload the working folder, which may hold patient data."""
LOOPBACK_ONLY = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
"""Despite its name, this is what keeps Ray on loopback on Linux too."""


def require_private(ray_version: str) -> None:
    """Refuse to start a Ray that might call out."""
    if ray_version not in PRIVATE_RAYS:
        raise RunError(
            f"Ray {ray_version} has not been shown to stay private on this machine, so it may only join a "
            f"cluster; for a Ray of its own, rtsched needs pip install 'ray=={PRIVATE_RAYS[-1]}'"
        )


def make_folder() -> Path:
    """A new folder that only this user can enter. It is the home and the temporary folder of a Ray."""
    prefix = "rtsched-"
    parent = tempfile.gettempdir()
    if len(os.fsencode(parent)) + len(f"/{prefix}12345678") > LONGEST_FOLDER and os.access("/tmp", os.W_OK):
        parent = "/tmp"
    try:
        folder = Path(tempfile.mkdtemp(prefix=prefix, dir=parent))
        # Without this file in its home, Ray's head asks three cloud metadata addresses where it is.
        (folder / "ray_bootstrap_config.yaml").write_text("provider:\n  type: local\n")
    except OSError as error:
        raise RunError(f"{parent}: cannot make a folder for Ray: {error.strerror}") from None
    return folder


def cluster_environment(address: str) -> dict[str, str]:
    """For a process that joins the user's cluster, with the user's token."""
    environment = _inherited() | OWN_CODE_ONLY
    if token_path := environment.get("RAY_AUTH_TOKEN_PATH"):
        environment["RAY_AUTH_TOKEN_PATH"] = os.path.abspath(token_path)
    if not has_token_settings():
        environment["RAY_AUTH_MODE"] = "disabled"  # Ray would ask for a token before it compares versions.
    # Ray would put this machine's outward address in the place of a loopback one.
    is_loopback = re.match(r"(ray://)?(localhost|127(\.\d+){3}|\[::1\]):", address)
    return LOOPBACK_ONLY | environment if is_loopback else environment


def has_token_settings() -> bool:
    """Whether the user has a token, or has told Ray how to go about one."""
    return find_token() is not None or any(re.match("RAY_.*AUTH", name) for name in os.environ)


def local_environment(folder: Path) -> dict[str, str]:
    """For a process that starts a Ray of its own. What the user set for other Rays is left out."""
    inherited = {name: value for name, value in _inherited().items() if not name.startswith("RAY_")}
    return inherited | {
        **OWN_CODE_ONLY,
        **LOOPBACK_ONLY,
        "HOME": str(folder),
        "TMPDIR": str(folder),  # Ray opens its own folder to every user, so that must lie within ours.
        "PYTHONUSERBASE": site.getuserbase(),
        "RTSCHED_CACHE_DIR": str(cache_root()),
        **dict.fromkeys(("no_proxy", "NO_PROXY"), "localhost,127.0.0.1,::1"),
        "MALLOC_ARENA_MAX": "2",  # Each of Ray's many threads would reserve 64 MB, which `ulimit -v` counts.
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
        "RAY_OBJECT_STORE_ALLOW_SLOW_STORAGE": "1",
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9",
        # Ray would end our workers when other programs fill the machine's memory.
        "RAY_memory_monitor_refresh_ms": "0",
        # By default workers yield to every other program, which would eat into a time limit.
        "RAY_worker_niceness": "0",
        # Without a dashboard, nobody reads the metrics and events that Ray gathers on every task.
        "RAY_enable_metrics_collection": "0",
        "RAY_task_events_report_interval_ms": "0",
        # Workers import the search while the driver reads its input.
        "RAY_preload_python_modules": "rtsched.execution.driver",
        # The raylet then holds a pipe to each agent, so that what stands in for one ends when it does.
        "RAY_enable_pipe_based_agent_to_parent_health_check": "1",
    }


def _inherited() -> dict[str, str]:
    search_path = os.pathsep.join(map(os.path.abspath, sys.path))
    return {**os.environ, **dict.fromkeys(THREAD_COUNTS, "1"), "PYTHONPATH": search_path}
