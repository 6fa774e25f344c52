"""The waits for a cluster, with a stand-in for Ray's backend in the real child process."""

import pytest

from rtsched.execution.pools.opening import open_pool
from rtsched.execution.progress import ProgressCallback
from rtsched.problem.errors import InputError, RunError

SLOW_RAY = """
import os, queue, sys, time, types
from rtsched.execution import pools
from rtsched.execution.pools.backend import Capacity

def import_slowly(name):
    if name != "ray_backend":
        raise AttributeError(name)
    time.sleep(float(os.environ["IMPORT_SECONDS"]))
    backend = types.SimpleNamespace(replies=queue.SimpleQueue(), capacity=lambda: Capacity(4, 1))
    connect = lambda address: time.sleep(float(os.environ["ANSWER_SECONDS"]))
    pools.ray_backend = types.SimpleNamespace(connect=connect, RayBackend=lambda **_: backend)
    return pools.ray_backend

pools.__getattr__ = import_slowly
"""


@pytest.fixture
def cluster_of_one_node(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(SLOW_RAY)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("RAY_ADDRESS", "auto")
    monkeypatch.setenv("RTSCHED_CONNECT_SECONDS", "1")
    monkeypatch.setenv("IMPORT_SECONDS", "0")
    monkeypatch.setenv("ANSWER_SECONDS", "0")


def test_a_slow_import_and_a_missing_node_end_no_run(cluster_of_one_node, monkeypatch):
    monkeypatch.setenv("IMPORT_SECONDS", "1.5")
    monkeypatch.setenv("RTSCHED_WAIT_FOR_NODES", "2")
    notes = []
    progress = ProgressCallback()
    progress.note = notes.append
    with open_pool(progress=progress) as pool:
        assert pool.workers == 4
    assert notes[-1].startswith("Only 1 of 2 nodes have joined")


def test_a_silent_head_is_given_up_after_the_time_that_was_set(cluster_of_one_node, monkeypatch):
    monkeypatch.setenv("ANSWER_SECONDS", "60")
    with pytest.raises(RunError, match="within 1 s; RTSCHED_CONNECT_SECONDS sets"), open_pool():
        pass


@pytest.mark.parametrize("variable", ["RTSCHED_CONNECT_SECONDS", "RTSCHED_WAIT_FOR_NODES"])
@pytest.mark.parametrize("value", ["soon", "0", "-1", "1e99"])
def test_a_bad_setting_is_named(monkeypatch, variable, value):
    monkeypatch.setenv(variable, value)
    with pytest.raises(InputError, match=f"{variable} should be a whole number"), open_pool(address="auto"):
        pass
