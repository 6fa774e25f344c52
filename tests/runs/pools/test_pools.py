import operator
import os
import signal
import socket

import numpy as np
import pytest

from rtsched.problem.errors import InputError, RunError
from rtsched.runs.pools import opening
from rtsched.runs.pools.backend import SHARED_KEPT
from rtsched.runs.pools.opening import open_pool
from rtsched.runs.pools.pool import TaskError
from rtsched.runs.progress import ProgressCallback


@pytest.fixture(scope="module", params=[1, 2], ids=["in process", "local Ray"])
def pool(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(opening, "usable_cores", lambda: 2)
        with open_pool(request.param, "local") as pool:
            yield pool


def test_each_ticket_gets_its_own_answer(pool):
    numbers = np.arange(100_000)
    tickets = {pool.submit(operator.getitem, place, shared=(numbers,)): place for place in range(40)}
    assert {done.ticket: done.value for done in iter(pool.collect, None)} == tickets


def test_a_shared_object_reaches_a_worker_that_has_let_it_go(pool):
    objects = [[number] for number in range(SHARED_KEPT + 2)]
    for item in objects:  # Each is first sent to one worker, and then asked of both.
        pool.submit(sum, shared=(item,))
        assert pool.collect().value == item[0]
        for _ in range(4):
            pool.submit(sum, shared=(item,))
        assert [done.value for done in iter(pool.collect, None)] == item * 4


def test_a_call_that_always_fails_gives_its_error(pool):
    ticket = pool.submit(operator.truediv, 1, 0)
    with pytest.raises(TaskError, match="ZeroDivisionError: division by zero") as raised:
        pool.collect()
    assert raised.value.ticket == ticket


def test_an_abandoned_call_is_never_collected(pool):
    pool.submit(abs, -1)
    pool.abandon()
    pool.submit(abs, -2)
    assert [done.value for done in iter(pool.collect, None)] == [2]


def test_the_call_of_a_killed_worker_is_made_again(pool, tmp_path):
    if pool.workers == 1:
        pytest.skip("there is no other process")
    once = tmp_path / "once"
    pool.submit(os.system, f"mkdir '{once}' 2>/dev/null && kill -{signal.SIGKILL.value} $PPID; true")
    assert pool.collect().value == 0 and once.exists()


def test_more_workers_than_cores_are_capped_with_a_note(monkeypatch):
    monkeypatch.setattr(opening, "usable_cores", lambda: 1)
    notes = []
    progress = ProgressCallback()
    progress.note = notes.append
    with open_pool(32, "local", progress) as pool:
        assert pool.workers == 1
    assert notes == ["Using 1 of the 32 workers asked for: this machine has no more usable cores."]


def test_an_unreachable_address_fails_with_the_cause():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = "{}:{}".format(*closed.getsockname())
        with pytest.raises(RunError, match=f"{address}: Connection refused"), open_pool(2, address):
            pass


@pytest.mark.parametrize("address", ["head", "head:port", "head:99999", "http://head:8265", ":6379"])
def test_a_malformed_address_is_bad_input(address):
    with pytest.raises(InputError, match="HOST:PORT"), open_pool(2, address):
        pass
