"""A Ray head and several worker nodes on this machine, on loopback and with a token, until Ctrl-C.

Usage: scripts/run python cluster/local.py [--nodes 2] [--cores 1]
"""

import argparse
import json
import shlex
import shutil
import signal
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


class LocalCluster:
    """The head has no cores, so that the worker nodes do the work."""

    def __enter__(self) -> Self:
        self._folder = sandbox.make_folder()
        environment = sandbox.local_environment(self._folder)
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
        self.address, _ = self._start(num_cpus=0, include_dashboard=False, _system_config=QUICK_TO_NOTICE)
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


def keep_nodes(folder: str) -> None:
    """Start a node for each line of input, the head first. When the input ends, end them all."""
    adopt_orphans()
    requests, answers = take_pipes()
    try:
        # `ray start` starts no worker node while Ray is kept on loopback. This is Ray's class for one host.
        from ray.cluster_utils import Cluster

        cluster = Cluster(shutdown_at_exit=False)
        for request in requests:
            node = cluster.add_node(object_store_memory=2**29, **json.loads(request))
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
    options = parser.parse_args()
    for number in STOP_SIGNALS:
        signal.signal(number, signal.default_int_handler)
    with suppress(KeyboardInterrupt), LocalCluster() as cluster:
        for number in range(1, options.nodes + 1):
            print(f"Node {number} is process {cluster.add_node(options.cores).pid}.", file=sys.stderr)
        print("The cluster is up; Ctrl-C ends it. To use it from another shell:", file=sys.stderr)
        assignments = (f"{name}={value}" for name, value in cluster.variables.items())
        print("export", shlex.join(assignments), flush=True)
        signal.pause()


if __name__ == "__main__":
    main()
