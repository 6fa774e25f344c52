"""Run a study on a head and three nodes that share no folder, break them, and compare it with one worker's.

Usage, as root:  python -m scripts.try_hosts
It needs iproute2. It fails unless each fault hit a running trial, and the tables came out the same.
"""

import os
import shutil
import signal
import sys
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import psutil

from rtsched.execution.pools import sandbox
from rtsched.execution.pools.processes import adopt_orphans, end_descendants
from rtsched.studies.experiment.store import MOST_UNSAVED_SECONDS
from scripts import small_study
from scripts.hosts import Host, Network
from scripts.small_study import TRIALS, Gate, nodes_of_trials, require

NAMES = ["head", "node1", "node2", "node3", "node4"]
PORT = 6379
WAIT_SECONDS = 240
QUICK_TO_NOTICE = {
    "RAY_health_check_period_ms": "1000",
    "RAY_health_check_timeout_ms": "4000",
    "RAY_health_check_failure_threshold": "3",
}
"""Ray's own settings, for its head."""
BEGAN = time.monotonic()


class Node(Host, Gate):
    """A Ray node with one core. It makes as many calls of the outside algorithm as it is allowed."""

    def __init__(self, network: Network, name: str, calls: int) -> None:
        Host.__init__(self, network, name)
        Gate.__init__(self, self.disk, calls)
        require(self.finds('test -z "$(ip route show default)"'), f"{name} should have no route out")
        is_apart = self.finds(f"test ! -e study && test ! -e head && test ! -w {sys.prefix}")
        require(is_apart, f"{name} should neither see the head's files, nor write where the head reads")
        start_ray(self, f"--address=head:{PORT}", "--num-cpus=1", GATE=str(network.folder))


class Head(Host):
    """Ray's head, without cores. It alone has the study's files, and it runs the driver."""

    def __init__(self, network: Network) -> None:
        super().__init__(network, "head")
        small_study.write_study(self.disk / "study")
        self.results = self.disk / "study" / "results"
        (self.disk / "driver.log").write_text("")
        options = ["--head", f"--port={PORT}", "--num-cpus=0", "--include-dashboard=false"]
        start_ray(self, *options, **QUICK_TO_NOTICE)

    def begin_study(self, nodes: int, *options: str) -> None:
        command = ["rtsched", "experiment", "study.toml", "--out", "results", "--address", f"head:{PORT}"]
        waiting = {"RTSCHED_WAIT_FOR_NODES": str(nodes), "RTSCHED_CONNECT_SECONDS": str(WAIT_SECONDS)}
        self._driver = self.start("env", "-C", "study", *command, *options, log="driver.log", **waiting)

    def wait_until(self, what: str, holds: Callable[[], bool]) -> None:
        limit = time.monotonic() + WAIT_SECONDS
        while True:
            has_ended = self._driver.poll() is not None
            if holds():
                return tell(f"{what[0].upper()}{what[1:]}.")
            require(not has_ended, f"the driver ended before {what}")
            require(time.monotonic() < limit, f"waited {WAIT_SECONDS} s in vain until {what}")
            time.sleep(0.2)

    def wait_for_note(self, words: str) -> None:
        self.wait_until(f"the driver says '{words}'", lambda: words in (self.disk / "driver.log").read_text())

    def wait_for_success(self) -> None:
        self.wait_until("the study ends with exit status 0", lambda: self._driver.poll() == 0)


def start_ray(host: Host, *options: str, **variables: str) -> None:
    """Returns once it is up: several that start at once on a small machine would exceed Ray's patience."""
    command = ["ray", "start", "--object-store-memory=100000000", f"--node-ip-address={host.address}"]
    status = host.start(*command, *options, log="ray.log", **variables).wait(WAIT_SECONDS)
    require(status == 0, f"Ray should start on {host.name}")
    tell(f"Ray is up on {host.name}.")


def tell(text: str) -> None:
    print(f"{time.monotonic() - BEGAN:4.0f} s  {text}", flush=True)


def start_cluster(network: Network, *options: str) -> tuple[Head, list[Node]]:
    """A head and three nodes. Each has finished a trial of the outside algorithm, and is in another."""
    head = Head(network)
    nodes = [Node(network, name, calls=0) for name in NAMES[1:4]]
    head.begin_study(len(nodes), *options)
    head.wait_until("each node is in a trial", lambda: all(map(Node.is_in_a_trial, nodes)))
    time.sleep(MOST_UNSAVED_SECONDS)  # A trial that took this long is saved at once.
    for node in nodes:
        node.allow(1)
    head.wait_until(
        "each node has finished it, and is in another", lambda: all(map(Node.is_in_a_trial, nodes))
    )
    return head, nodes


def kill_the_head(head: Head, nodes: list[Node]) -> int:
    """Returns how many trials are saved."""
    head.switch_off()
    saved = len(nodes_of_trials(head.results))
    tell(f"Killed the head and its driver, with {saved} of {TRIALS} trials saved.")
    require(0 < saved < TRIALS, "the head should die in the middle of the study")
    for node in nodes:
        node.switch_off()
    return saved


def lose_every_node(head: Head, first: Node, second: Node, third: Node) -> set[str]:
    """Cut one off, freeze one and kill one. Returns the trials that they were in."""
    struck = [first.calls[-1], second.calls[-1]]
    first.cut_off()
    first.allow(TRIALS)  # It may finish, but its answer cannot arrive.
    require(not first.finds(f"timeout 2 bash -c ': </dev/tcp/head/{PORT}'"), "node1 should be cut off")
    tell(f"Cut off node1 in trial {struck[0]}.")
    head.wait_for_note("Lost node node1")

    frozen = second.freeze()
    tell(f"Froze the {len(frozen)} processes of node2 in trial {struck[1]}.")
    third.allow(2)
    head.wait_until("node3 has gone on to its next trial", third.is_in_a_trial)
    head.wait_for_note("Lost node node2")
    states = {process.status() for process in frozen} - {psutil.STATUS_ZOMBIE}
    require(states == {psutil.STATUS_STOPPED}, f"node2 should be frozen, and is {states}")

    struck.append(third.calls[-1])
    third.switch_off()
    tell(f"Killed node3, the last, in trial {struck[2]}.")
    head.wait_for_note("The cluster has lost its last node")
    return set(struck)


def run_with_faults(network: Network) -> Path:
    """Returns the folder of the results."""
    saved = kill_the_head(*start_cluster(network))
    head, nodes = start_cluster(network, "--resume")
    head.wait_for_note(f"{saved} of {TRIALS} trials are already done")
    struck = lose_every_node(head, *nodes)
    added = Node(network, "node4", calls=sys.maxsize)
    tell("Added node4.")
    head.wait_for_success()
    require(struck <= {*added.calls, *nodes[2].calls[:-1]}, "the trials that were struck should be run again")
    tell("The trials that were struck have been run again.")
    return head.results


def main() -> None:
    if sys.argv[1:] != ["--isolated"]:
        os.execvp("unshare", ["unshare", "--net", sys.executable, "-m", "scripts.try_hosts", "--isolated"])
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    adopt_orphans()
    folder = sandbox.make_folder()
    try:
        expected = small_study.run_on_one_worker(folder / "alone")
        tell("The study has run on one worker.")
        results = run_with_faults(Network(folder, NAMES))
        by_host = Counter(node.partition("/")[0] for node in nodes_of_trials(results))
        tell(f"Trials by host: {dict(sorted(by_host.items()))}")
        small_study.require_same_tables(results, expected)
    except BaseException:
        for log in sorted(folder.glob("*/*.log")):
            print(f"==> {log.relative_to(folder)} <==\n{log.read_text()[-1000:]}", file=sys.stderr)
        raise
    finally:
        end_descendants(psutil.Process())
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main()
