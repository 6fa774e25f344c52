import operator
import os
import signal
import socket
import threading
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil
import pytest

from rtsched.execution.pools import handover, opening, printed, spare_ray
from rtsched.execution.pools.backend import SHARED_KEPT
from rtsched.execution.pools.handover import HandoverPool
from rtsched.execution.pools.opening import open_pool
from rtsched.execution.pools.pool import InProcessPool, TaskError
from rtsched.execution.pools.ray_process import cause_in
from rtsched.execution.pools.threads import ThreadPool
from rtsched.execution.progress import ProgressCallback
from rtsched.problem.errors import InputError, RunError, UserFunctionError
from rtsched.problem.limits import require_size
from tests.execution.calls import is_stopped_within, print_and_fail
from tests.programs import wait_until


@pytest.fixture(scope="module")
def handed_over():
    """A pool that Ray has taken over, and the process of each call up to then. One was held meanwhile."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(opening, "usable_cores", lambda: 2)
        patch.setattr(handover, "CORE_SECONDS_BEFORE_RAY", 0)
        patch.setattr(handover, "LEAST_SECONDS_BEFORE_RAY", 0)
        with open_pool(2, ray_start="later") as pool:
            pool.prepare(abs, 0)
            released = threading.Event()
            held = pool.submit(released.wait)
            processes = []

            def ray_has_answered():
                ticket = pool.submit(os.getpid)
                done = pool.collect()
                assert done.ticket == ticket
                processes.append(done.value)
                return done.value != os.getpid()

            wait_until(ray_has_answered)
            released.set()
            assert pool.collect().ticket == held
            yield pool, processes


@pytest.fixture(params=["in process", "threads", "local Ray"])
def pool(request):
    if request.param == "local Ray":
        yield request.getfixturevalue("handed_over")[0]
    elif request.param == "threads":
        with closing(ThreadPool(2)) as pool:
            yield pool
    else:
        yield InProcessPool()


def test_threads_work_until_ray_takes_over(handed_over):
    _, processes = handed_over
    assert set(processes[:-1]) == {os.getpid()}


def test_threads_carry_on_if_ray_does_not_start(monkeypatch, tmp_path):
    monkeypatch.setattr(handover, "CORE_SECONDS_BEFORE_RAY", 0)
    monkeypatch.setattr(handover, "LEAST_SECONDS_BEFORE_RAY", 0)
    (tmp_path / "ray.py").write_text("raise ImportError('a broken install')")
    monkeypatch.syspath_prepend(tmp_path)
    notes = []
    with closing(HandoverPool(2, notes.append)) as pool:
        wait_until(lambda: (pool.submit(abs, -1), pool.collect()) and notes)
        pool.submit(abs, -2)
        assert pool.collect().value == 2
    (note,) = notes
    assert "Going on without Ray" in note and "a broken install" in note
    log = Path(note.partition("its log is kept in ")[2].rstrip(")"))
    assert "a broken install" in log.read_text()
    log.unlink()


def test_the_cause_of_an_abort_is_quoted_and_not_its_stack():
    cause = "Check failed: it != submissible_tasks_.end() Tried to complete task that was not pending"
    log = f"[2026-01-01 10:00:00,000 C 1 2] task_manager.cc:9:  {cause}\n*** StackTrace ***\nclone+0x44\n"
    assert cause_in(log) == cause


@pytest.mark.parametrize("pool", ["threads", "local Ray"], indirect=True)
def test_a_call_that_is_asked_to_stop_answers_and_the_next_is_not_stopped(pool):
    pool.submit(is_stopped_within, 60)
    pool.request_stop()
    assert pool.collect().value
    pool.submit(is_stopped_within, 0.3)
    assert not pool.collect().value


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


def test_a_users_error_is_run_once_and_what_it_printed_is_shown(pool, tmp_path, capsys):
    pool.submit(print_and_fail, tmp_path / "calls")
    with pytest.raises(
        UserFunctionError, match=r"^IndexError: no course \(in destroy, alns.py:12\), on \S+$"
    ):
        pool.collect()
    assert (tmp_path / "calls").read_text() == "called\n"
    assert "".join(capsys.readouterr()) == "on its way\na doubt\n"


def test_of_a_flood_of_prints_the_first_and_the_last_are_kept(monkeypatch):
    monkeypatch.setattr(printed, "MOST_LETTERS", 8)
    with printed.keeping_prints() as kept:
        for number in range(100):
            print(number)
        assert kept.take() == "0\n1\n\n[282 characters are left out]\n\n99\n"
        assert kept.take() == ""


def test_a_call_that_refuses_its_input_gives_an_input_error(pool):
    ticket = pool.submit(require_size, "slots", 10**12)
    with pytest.raises(InputError, match=r"^the instance is too large") as raised:
        pool.collect()
    assert raised.value.ticket == ticket


def test_an_abandoned_call_is_never_collected(pool):
    pool.submit(abs, -1)
    pool.abandon()
    pool.submit(abs, -2)
    assert [done.value for done in iter(pool.collect, None)] == [2]


def test_the_call_of_a_killed_worker_is_made_again(handed_over, tmp_path):
    pool, _ = handed_over
    once = tmp_path / "once"
    pool.submit(os.system, f"mkdir '{once}' 2>/dev/null && kill -{signal.SIGKILL.value} $PPID; true")
    assert pool.collect().value == 0 and once.exists()


def test_when_ray_dies_its_logs_are_kept(handed_over):
    """This is the last test that can use that Ray."""
    pool, _ = handed_over
    pool.submit(os.getppid)
    raylet = psutil.Process(pool.collect().value)
    raylet.parent().kill()
    pool.submit(time.sleep, 60)
    with pytest.raises(RunError, match="lost the local Ray") as raised:
        pool.collect()
    log = Path(str(raised.value).partition("its log is kept in ")[2].rstrip(")"))
    assert "==> raylet.out <==" in log.read_text()
    log.unlink()
    wait_until(lambda: not raylet.is_running() or raylet.status() == psutil.STATUS_ZOMBIE)


def test_a_second_call_has_the_same_ray_until_the_users_code_changes(monkeypatch, tmp_path):
    (tmp_path / "helper.py").write_text("size = 1")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(opening, "usable_cores", lambda: 2)

    def raylet_and_size():
        with open_pool(2) as pool:
            pool.submit(eval, "__import__('os').getppid(), __import__('helper').size")
            answer = pool.collect().value
            pool.submit(is_stopped_within, 60)  # Its late reply must not be taken for the next pool's.
        return answer

    first = raylet_and_size()
    assert raylet_and_size() == first
    (tmp_path / "helper.py").write_text("size = 22")
    monkeypatch.setattr(spare_ray, "KEPT_SECONDS", 0.1)
    raylet, size = raylet_and_size()
    assert size == 22
    wait_until(lambda: not any(map(psutil.pid_exists, (first[0], raylet))), seconds=20)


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


def test_a_bad_address_from_the_environment_is_named_as_such(monkeypatch):
    monkeypatch.setenv("RAY_ADDRESS", "head")
    with pytest.raises(InputError, match=r"'head' \(from RAY_ADDRESS\)"), open_pool(2):
        pass
