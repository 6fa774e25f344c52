"""A real head and two worker nodes on loopback. Each test leaves two sound nodes behind."""

import os
import socket
import time
from importlib.metadata import version

import psutil
import pytest

from cluster.local import LocalCluster
from rtsched.execution.pools.opening import open_pool
from rtsched.execution.pools.processes import stop_descendants
from rtsched.execution.progress import ProgressCallback
from rtsched.execution.settings import gather_settings
from rtsched.formats.inputs import read_input
from rtsched.problem.errors import RunError
from rtsched.runs.run import run
from rtsched.storage.reader import open_run
from tests.execution.calls import is_stopped_within, note_process_until_stopped
from tests.programs import OVERLOADED, finish, rtsched, start, wait_until

SOURCE = read_input(OVERLOADED)


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster() as cluster:
        cluster.nodes = [cluster.add_node(), cluster.add_node()]
        yield cluster


@pytest.fixture
def joined(cluster, monkeypatch):
    for name, value in cluster.variables.items():
        monkeypatch.setenv(name, value)
    return cluster


class Once(ProgressCallback):
    """Does something when both nodes have finished an iteration."""

    def __init__(self, action):
        self.action, self.nodes = action, set()

    def finished_step(self, record):
        if record.step.phase == "iteration" and len(self.nodes) < 2:
            self.nodes.add(record.node)
            if len(self.nodes) == 2:
                self.action()


def test_a_node_dies_mid_run_and_the_schedule_is_that_of_one_worker(joined, tmp_path):
    settings = {"iterations": 8, "polish": False, "parameters": {"effort": 120}}
    killer = Once(lambda: joined.kill(joined.nodes.pop()))
    result = run(SOURCE, gather_settings(settings | {"out": tmp_path}), killer)
    joined.nodes.append(joined.add_node())

    iterations = open_run(tmp_path).iterations
    assert len(set(iterations["node"].to_pylist())) == 2
    assert iterations["iteration"].to_pylist() == list(range(1, 9))
    alone = run(SOURCE, gather_settings(settings | {"workers": 1, "address": "local"}))
    assert (result.schedule, result.moves) == (alone.schedule, alone.moves)


@pytest.mark.parametrize("limit", [{"iterations": 24}, {"time_limit": 1.5}], ids=str)
def test_a_frozen_node_holds_nothing_up(joined, limit):
    frozen = []
    freezer = Once(lambda: frozen.extend(stop_descendants(joined.nodes[0])))
    try:  # Its raylet still answers, so Ray takes it for sound and would wait for ever.
        result = run(SOURCE, gather_settings({"algorithm": "vega-grasp", "bounds": False, **limit}), freezer)
    finally:
        for process in frozen:
            process.resume()
    assert frozen and result.iterations >= limit.get("iterations", 2)


def test_a_node_that_joins_gets_work_is_refused_for_its_version_and_is_named_when_lost(joined, tmp_path):
    pools = tmp_path / "rtsched" / "runs" / "pools"  # All that another version is sure to have.
    pools.mkdir(parents=True)
    (tmp_path / "rtsched" / "__init__.py").touch()
    (pools / "build.py").write_text("def build(): return '9.9 (source 0)'")
    notes = []
    progress = ProgressCallback()
    progress.note = notes.append
    with open_pool(progress=progress) as pool:
        wait_until(lambda: pool.workers == 2)
        newcomer = joined.add_node(PYTHONPATH=str(tmp_path))
        try:
            wait_until(lambda: pool.workers == 3)
            with pytest.raises(
                RunError, match=rf"rtsched is 9\.9 .* on node .*, and {version('rtsched')} .* here"
            ):
                for _ in range(30):
                    pool.submit(time.sleep, 0.5)
                list(iter(pool.collect, None))
        finally:
            joined.kill(newcomer)
        wait_until(lambda: pool.workers == 2)
    assert notes[-1].startswith(f"Lost node {socket.gethostname()}/")


def test_a_call_outlives_the_loss_of_each_node_and_still_stops_when_asked(joined):
    with open_pool() as pool:
        pool.submit(is_stopped_within, 60)
        for _ in range(2):
            joined.kill(joined.nodes.pop(0))
            joined.nodes.append(joined.add_node())
        assert pool.collect(timeout=1) is None
        pool.request_stop()
        assert pool.collect().value


def test_the_call_of_a_dead_driver_ends(joined, tmp_path):
    noted = tmp_path / "worker"
    with open_pool() as pool:
        pool.submit(note_process_until_stopped, noted)
        wait_until(lambda: noted.exists() and noted.read_text())
        worker = int(noted.read_text())
        pool._backend._child.kill()
        wait_until(lambda: not noted.exists() or not psutil.pid_exists(worker))


def test_the_driver_waits_for_the_nodes_that_it_is_told_to_expect(joined, monkeypatch):
    monkeypatch.setenv("RTSCHED_WAIT_FOR_NODES", "3")
    monkeypatch.setenv("RTSCHED_CONNECT_SECONDS", "120")
    latecomers = []
    progress = ProgressCallback()
    progress.note = lambda waiting: latecomers.append(joined.add_node())
    try:
        with open_pool(progress=progress) as pool:
            assert pool.workers == 3
    finally:
        for node in latecomers:
            joined.kill(node)


def test_a_wrong_token_is_named_and_leaves_no_folder(joined, monkeypatch, tmp_path):
    monkeypatch.setenv("RAY_AUTH_TOKEN", "wrong")
    ended = rtsched("solve", OVERLOADED, "--out", tmp_path / "run")
    assert ended.status == 1 and "token is missing or incorrect" in ended.err
    assert not (tmp_path / "run").exists()


def test_two_local_runs_and_a_users_cluster_leave_each_other_alone(joined, tmp_path):
    theirs = {node.pid for node in joined.nodes}
    options = ("solve", OVERLOADED, "--algorithm", "vega-grasp", "--iterations", 6, "--workers", 2, "--json")
    drivers = [start(*options, "--address", "local", cwd=tmp_path) for _ in range(2)]
    first, second = (finish(driver).json() for driver in drivers)

    assert first["run_dir"] != second["run_dir"]
    stored = [open_run(tmp_path / run["run_dir"]) for run in (first, second)]
    assert stored[0].schedule == stored[1].schedule
    assert all(psutil.Process(pid).status() != psutil.STATUS_ZOMBIE for pid in theirs)
    with open_pool(2) as pool:
        pool.submit(os.getppid)
        done = pool.collect()
    assert done.value in theirs
    assert len({done.node, *(run.iterations["node"][0].as_py() for run in stored)}) == 3
