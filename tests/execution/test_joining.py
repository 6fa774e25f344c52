"""The waits for a cluster, with a stand-in for Ray's backend in the real child process."""

import pytest

from rtsched.execution.pools.opening import open_pool
from rtsched.execution.pools.refusals import refusal_in
from rtsched.execution.progress import ProgressCallback
from rtsched.problem.errors import InputError, RunError
from tests.programs import pretend_installed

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


def test_another_python_is_named_with_the_fix():
    log = (
        "RuntimeError: Version mismatch: The cluster was started with:\n    Ray: 2.55.1\n    Python: 3.12.9\n"
        "This process on node 10.0.0.1 was started with:\n    Ray: 2.55.1\n    Python: 3.11.7\n"
    )
    assert refusal_in(log).startswith(
        "it has Python 3.12.9, and this machine 3.11.7; they must match: install rtsched under Python 3.12.9."
    )


def test_a_ray_that_knows_no_tokens_is_told_to_match_and_not_to_mend_its_token(tmp_path, monkeypatch):
    pretend_installed(monkeypatch, tmp_path, ray="2.49.0")
    refusal = refusal_in("RpcError: InvalidAuthToken: Authentication token is missing or incorrect")
    assert "a newer Ray than this machine's 2.49.0" in refusal and "token" not in refusal


@pytest.mark.parametrize(
    "variable", ["RTSCHED_CONNECT_SECONDS", "RTSCHED_WAIT_FOR_NODES", "RTSCHED_REJOIN_SECONDS"]
)
@pytest.mark.parametrize("value", ["soon", "0", "-1", "1e99"])
def test_a_bad_setting_is_named(monkeypatch, variable, value):
    monkeypatch.setenv(variable, value)
    with pytest.raises(InputError, match=f"{variable} should be a whole number"), open_pool(address="auto"):
        pass
