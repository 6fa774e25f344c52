"""A Ray head and several worker nodes on this machine, on loopback and with a token, until Ctrl-C.

Usage: scripts/run python cluster/local.py [--nodes 2] [--cores 1] [--jobs DIR]
"""

import argparse
import json
import shlex
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import psutil

from rtsched.execution.pools import sandbox
from rtsched.execution.pools.processes import adopt_orphans, end_descendants, take_pipes
from rtsched.execution.signals import STOP_SIGNALS

KEEPER = "import runpy, sys; runpy.run_path(sys.argv[1])['keep_nodes'](sys.argv[2])"
QUICK_TO_NOTICE = {"health_check_initial_delay_ms": 1000, "health_check_period_ms": 500}
"""By default Ray takes 15 s to notice that a node has died."""
SERVERS = ("dashboard", "dashboard_agent_listen", "ray_client_server")


class LocalCluster:
    """The head has no cores, so that the worker nodes do the work."""

    def __init__(self, jobs_folder: Path | None = None) -> None:
        """With a folder for the files of jobs, the head also serves `rtsched submit` and ray://."""
        self._jobs_folder = jobs_folder

    def __enter__(self) -> Self:
        self._folder = sandbox.make_folder()
        environment = sandbox.local_environment(self._folder)
        head: dict[str, Any] = {"num_cpus": 0, "include_dashboard": False, "_system_config": QUICK_TO_NOTICE}
        if self._jobs_folder is not None:
            environment["RTSCHED_JOBS_DIR"] = str(self._jobs_folder.absolute())
            del environment["RAY_preload_python_modules"]  # Each job has a supervisor, which needs none.
            # The server for ray:// forks for each client, and gRPC's handlers for a fork may end the child.
            environment["GRPC_ENABLE_FORK_SUPPORT"] = "0"
            ports = {f"{server}_port": _free_port() for server in SERVERS}
            head |= {"include_dashboard": True, **ports}
            self.job_server = f"http://127.0.0.1:{ports['dashboard_port']}"
            self.client_address = f"ray://127.0.0.1:{ports['ray_client_server_port']}"
        token_file = self._folder / "token"
        token_file.write_text(environment["RAY_AUTH_TOKEN"])
        # Ray reads its settings as it is imported, so a child with that environment starts the nodes.
        self._keeper = subprocess.Popen(
            [sys.executable, "-c", KEEPER, str(Path(__file__).resolve()), self._folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            cwd=self._folder,
            env=environment,
            start_new_session=True,
        )
        self.address, _ = self._start(**head)
        self.variables = {"RAY_ADDRESS": self.address, "RAY_AUTH_TOKEN_PATH": str(token_file)}
        """What a driver needs in its environment."""
        return self

    def __exit__(self, *exception: object) -> None:
        self._keeper.communicate()

    def add_node(self, cores: int = 1, **variables: str) -> psutil.Process:
        """Returns the node's raylet, which is the parent of its workers."""
        _, raylet = self._start(num_cpus=cores, env_vars=variables)
        return psutil.Process(raylet)

    @staticmethod
    def kill(node: psutil.Process) -> None:
        """End a node at once, as when a spot instance is taken back."""
        node.suspend()
        end_descendants(node)
        node.kill()

    def _start(self, **options: Any) -> tuple[str, int]:
        assert self._keeper.stdin is not None and self._keeper.stdout is not None
        print(json.dumps(options), file=self._keeper.stdin, flush=True)
        if not (answer := self._keeper.stdout.readline()):
            raise RuntimeError("a Ray node did not start")
        return json.loads(answer)


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def _serve_jobs_alone() -> None:
    """The dashboard's pages would cost several processes, and seconds a node. Ray has no option for that."""
    from ray._private import services

    start_process = services.start_ray_process

    def without_pages(command: list[str], process_type: str, **options: Any) -> Any:
        if process_type == "dashboard":
            command = [*command, "--modules-to-load=JobHead,NodeHead"]
        elif "--head" not in command:
            agent = "--dashboard_agent_command="
            command = [f"{flag} --minimal" if flag.startswith(agent) else flag for flag in command]
        return start_process(command, process_type, **options)

    services.start_ray_process = without_pages


def keep_nodes(folder: str) -> None:
    """Start a node for each line of input, the head first. When the input ends, end them all."""
    adopt_orphans()
    requests, answers = take_pipes()
    try:
        # `ray start` starts no worker node while Ray is kept on loopback. This is Ray's class for one host.
        from ray.cluster_utils import Cluster

        cluster = Cluster(shutdown_at_exit=False)
        for request in requests:
            options = json.loads(request)
            if options.get("include_dashboard"):
                _serve_jobs_alone()
            node = cluster.add_node(object_store_memory=2**29, **options)
            raylet = node.all_processes["raylet"][0].process
            answers.write(f"{json.dumps([cluster.address, raylet.pid])}\n".encode())
            answers.flush()
    finally:
        end_descendants(psutil.Process())
        shutil.rmtree(folder, ignore_errors=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--nodes", type=int, default=2, help="worker nodes (default: 2)")
    parser.add_argument("--cores", type=int, default=1, help="cores of each (default: 1)")
    parser.add_argument("--jobs", type=Path, metavar="DIR", help="serve jobs, and keep their files there")
    options = parser.parse_args()
    for number in STOP_SIGNALS:
        signal.signal(number, signal.default_int_handler)
    with suppress(KeyboardInterrupt), LocalCluster(options.jobs) as cluster:
        for number in range(1, options.nodes + 1):
            print(f"Node {number} is process {cluster.add_node(options.cores).pid}.", file=sys.stderr)
        print("The cluster is up; Ctrl-C ends it. To use it from another shell:", file=sys.stderr)
        served = {"RAY_API_SERVER_ADDRESS": cluster.job_server} if options.jobs else {}
        assignments = (f"{name}={value}" for name, value in (cluster.variables | served).items())
        print("export", shlex.join(assignments), flush=True)
        signal.pause()


if __name__ == "__main__":
    main()
