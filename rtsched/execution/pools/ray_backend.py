"""Each call is one Ray task. This is the only module that imports Ray."""

import math
import queue
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
import ray
from ray.exceptions import RayTaskError
from ray.util import get_placement_group, placement_group, remove_placement_group
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from rtsched.execution.pools.backend import Capacity, Reply
from rtsched.execution.pools.build import build, library_versions
from rtsched.execution.pools.sandbox import require_private

TASK_OPTIONS: dict[str, Any] = {
    "num_cpus": 1,
    "max_retries": 5,  # Only after its worker or node has died. A pure function would raise its error again.
    "enable_task_events": False,  # Ray would keep a record of every task in memory.
}
CAPACITY_SECONDS = 1.0
STORE_BYTES = 2**28
STORE_BYTES_PER_CORE = 2**23
"""The object store holds only shared arrays and results. By default every process maps 30% of the memory."""
LEASE_BUNDLE = {"memory": 1.0}
"""A task may go on for as long as its lease exists: a named placement group of one byte, where nothing runs.

Unlike an actor, it needs no process. The head keeps it when a node is lost, and removes it when we die.
`ray.cancel` is never used: if the task is just finishing, it aborts the process that calls it (Ray 2.61).
"""
LEASE_CHECK_SECONDS = 0.2
NO_AGENTS = [
    *(f'--{agent}_agent_command=sh -c "read line"' for agent in ("dashboard", "runtime_env")),
    *(
        f"--{name}_port=-1"
        for name in ("metrics_agent", "metrics_export", "dashboard_agent_listen", "runtime_env_agent")
    ),
]
"""The raylet needs a process for each agent, and would wait for it to name every port that is not set."""

RawReply = bytes | str
"""A node's id, a space and its answer; or else why it is refused. Ray passes plain bytes the fastest."""


def is_connected() -> bool:
    """Whether this process has started or joined a Ray."""
    return ray.is_initialized()


def cores_of_own_task() -> int | None:
    """If this process is running a task or an actor of the user's, the cores that Ray gave it, at least 1."""
    context = ray.get_runtime_context()
    if getattr(context.worker, "mode", None) != ray.WORKER_MODE:
        return None
    return max(1, int(context.get_assigned_resources().get("CPU", 1)))


def start_local(cores: int) -> None:
    """Start a Ray here. It is private only if this process began in `sandbox.local_environment`."""
    require_private(ray.__version__)
    _leave_out_services()
    store_bytes = STORE_BYTES + STORE_BYTES_PER_CORE * cores
    ray.init(
        address="local", num_cpus=cores, num_gpus=0, include_dashboard=False, object_store_memory=store_bytes
    )


def _leave_out_services() -> None:
    """Have Ray start only its head, its raylet and the workers.

    Its five other processes each import Ray, and `ray.init` waits for three. They serve autoscaling, the
    dashboard, usage reports, logs and runtime environments. Ray has no option to go without them.
    """
    from ray._private import services, utils
    from ray._private.node import Node

    for service in ("start_monitor", "start_api_server", "start_log_monitor"):
        setattr(Node, service, lambda *arguments, **options: None)
    # Only to set a flag of an agent, Ray would import the dashboard's libraries, if they are installed.
    utils.get_dashboard_dependency_error = ImportError
    start_process = services.start_ray_process

    def without_agents(command: list[str], process_type: str, **options: Any) -> Any:
        # Of a flag that is given twice, the last counts.
        flags = NO_AGENTS if process_type == "raylet" else []
        return start_process([*command, *flags], process_type, **options)

    services.start_ray_process = without_agents  # type: ignore[assignment]


def connect(address: str) -> None:
    """Join the cluster at this address."""
    ray.init(address=address, log_to_driver=False)


class RayBackend:
    """Uses the Ray to which this process is connected, and neither starts nor stops it."""

    def __init__(self, has_other_installs: bool = True) -> None:
        self.replies: queue.SimpleQueue[Reply] = queue.SimpleQueue()
        task = _task_for(build(), library_versions()) if has_other_installs else _task_for(None, {})
        self._task = ray.remote(**TASK_OPTIONS)(task)
        self._task_on_any_node = self._task.options(scheduling_strategy="SPREAD")
        self._task_on: dict[str, Any] = {}
        self._freed_nodes: list[str] = []
        self._stored: dict[str, Any] = {}
        self._running: dict[int, Any] = {}
        self._lease = b""
        self._lease_group: Any = None
        self._nodes_seen: set[str] = set()
        self._capacity = Capacity(0, 0)
        self._counted_at = -math.inf

    def capacity(self) -> Capacity:
        if time.monotonic() - self._counted_at >= CAPACITY_SECONDS:
            alive = {
                f"{node['NodeManagerHostname']}/{node['NodeID'][:8]}": int(node["Resources"].get("CPU", 0))
                for node in ray.nodes()
                if node["Alive"]
            }
            lost = (*self._capacity.lost, *sorted(self._nodes_seen - alive.keys()))
            self._nodes_seen = set(alive)
            self._capacity = Capacity(sum(alive.values()), sum(map(bool, alive.values())), lost)
            self._counted_at = time.monotonic()
        return self._capacity

    def put(self, key: str, data: bytes) -> None:
        self._stored[key] = ray.put(np.frombuffer(data, np.uint8))  # A task gets a view, not a copy.

    def drop(self, key: str) -> None:
        del self._stored[key]

    def start(self, attempt: int, call: bytes, keys: list[str], is_repeat: bool) -> None:
        if self._lease_group is None:
            self._lease = f"rtsched-{uuid.uuid4().hex}".encode()
            self._lease_group = placement_group([LEASE_BUNDLE], name=self._lease.decode())
        # Passed as arguments: if a task waited for them itself, Ray would start a cold worker meanwhile.
        references = [self._stored[key] for key in keys]
        # By default, Ray would fill the node that a repeated call is stuck on before it tries another.
        task = self._task_on_any_node if is_repeat else self._placed_task()
        reference = task.remote(call, self._lease, " ".join(keys).encode(), *references)
        self._running[attempt] = reference
        reference.future().add_done_callback(partial(self._finished, attempt))

    def request_stop(self) -> None:
        if self._lease_group is not None and is_connected():  # Otherwise the call would start a new Ray.
            remove_placement_group(self._lease_group)
        self._lease_group = None

    def _placed_task(self) -> Any:
        """The task, with a preference for a node where a core has just come free, if there is one.

        Left to itself, Ray sends every task to a node that has died, for the 15 s that it takes to notice.
        """
        if not self._freed_nodes:
            return self._task
        if (node_id := self._freed_nodes.pop()) not in self._task_on:
            strategy = NodeAffinitySchedulingStrategy(node_id, soft=True)
            self._task_on[node_id] = self._task.options(scheduling_strategy=strategy)
        return self._task_on[node_id]

    def _finished(self, attempt: int, future: Future[RawReply]) -> None:
        self._running.pop(attempt, None)
        try:
            reply = self._reply(attempt, future.result())
        except RayTaskError as error:
            reply = Reply(attempt, error=str(error.cause))
        except Exception as error:
            cause = str(error).strip().partition("\n")[0].partition(". ")[0]
            reply = Reply(attempt, error=f"{type(error).__name__}: {cause}")
        self.replies.put(reply)

    def _reply(self, attempt: int, raw: RawReply) -> Reply:
        if isinstance(raw, str):
            return Reply(None, error=raw)
        node_id, _, done = raw.partition(b" ")
        if self._capacity.nodes > 1 and len(self._running) < self._capacity.cores:  # None are queued.
            self._freed_nodes.append(node_id.decode())
        return Reply(attempt, done)


@contextmanager
def stop_when_ended(lease: bytes) -> Iterator[threading.Event]:
    """In a worker: an event that is set soon after the driver has ended this lease."""
    stop = threading.Event()
    finished = threading.Event()

    def watch() -> None:
        while not stop.is_set() and not finished.wait(LEASE_CHECK_SECONDS):
            with suppress(Exception):  # A head that does not answer has not asked for a stop.
                try:
                    get_placement_group(lease.decode())
                except ValueError:
                    stop.set()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield stop
    finally:
        finished.set()


def _task_for(drivers_build: str | None, drivers_libraries: dict[str, str]) -> Callable[..., RawReply]:
    """Ray sends a nested function by value, so it also runs where rtsched differs or is missing."""

    def rtsched_task(call: bytes, lease: bytes, keys: bytes, *pickles: Any) -> RawReply:
        node_id = ray.get_runtime_context().get_node_id()
        node = f"{socket.gethostname()}/{node_id[:8]}"  # Several nodes may share a host.
        try:
            # Every version has this module. Nothing else may be imported until the versions match.
            here = drivers_build and import_module("rtsched.runs.pools.build").build()
        except ImportError as error:
            here = f"missing ({error})"
        if here != drivers_build:
            fix = "install the same rtsched on both"
            return f"rtsched is {here} on node {node}, and {drivers_build} here; they must match: {fix}"
        from rtsched.execution.pools.backend import answer
        from rtsched.execution.pools.build import library_mismatch
        from rtsched.execution.pools.ray_backend import stop_when_ended

        if drivers_libraries and (mismatch := library_mismatch(drivers_libraries, node)):
            return mismatch
        with stop_when_ended(lease) as stop:
            return f"{node_id} ".encode() + answer(call, keys.decode().split(), pickles, node, stop)

    return rtsched_task
