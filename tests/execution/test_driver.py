"""Where one search runs, and how it ends on Ctrl-C."""

import signal
import socket
import subprocess
import sys
import threading
import time

import pytest

import rtsched
from rtsched.execution.pools import handover, opening
from rtsched.execution.pools.ray_process import RayProcess
from rtsched.execution.progress import ProgressCallback
from rtsched.execution.settings import gather_settings
from rtsched.formats.inputs import read_input
from rtsched.problem.limits import require_size
from rtsched.runs import recorder
from rtsched.runs.run import Interrupted, run
from rtsched.search.mip import time_indexed
from rtsched.storage.reader import open_run
from tests import programs
from tests.programs import OVERLOADED

QUICK = {"algorithm": "vega-sa", "parameters": {"steps": 2}, "bounds": False}


@pytest.fixture
def without_ray(monkeypatch):
    monkeypatch.setattr(opening, "usable_cores", lambda: 4)
    monkeypatch.setattr(RayProcess, "local", lambda cores: pytest.fail("Ray was started"))


def test_a_short_run_needs_no_ray_and_is_the_same_on_any_threads(without_ray, monkeypatch, tmp_path):
    monkeypatch.setattr(handover, "LEAST_SECONDS_BEFORE_RAY", 60)  # The machine may be busy.
    alone = rtsched.solve(OVERLOADED, iterations=6, workers=1, **QUICK)
    together = rtsched.solve(OVERLOADED, iterations=6, workers=4, out=tmp_path, **QUICK)
    assert (together.schedule, together.moves) == (alone.schedule, alone.moves)
    assert set(open_run(tmp_path).iterations["node"].to_pylist()) == {socket.gethostname()}


def test_a_short_time_limit_never_starts_ray(without_ray, monkeypatch):
    monkeypatch.setattr(handover, "CORE_SECONDS_BEFORE_RAY", 0)
    monkeypatch.setattr(handover, "LEAST_SECONDS_BEFORE_RAY", 0)
    assert rtsched.solve(OVERLOADED, time_limit=0.2, workers=4, **QUICK).assigned > 0


class CtrlC(ProgressCallback):
    """Presses Ctrl-C half a second into the search."""

    def search_began(self, search, workers):
        self.pressed_at = time.monotonic() + 0.5
        threading.Timer(0.5, signal.pthread_kill, (threading.get_ident(), signal.SIGINT)).start()


@pytest.mark.parametrize("algorithm", ["exact", "vega-sa"])
def test_ctrl_c_in_the_first_iteration_stores_its_schedule_and_leaves_it_to_do(algorithm, tmp_path):
    parameters = {"steps": 10**6} if algorithm == "vega-sa" else {}
    settings = {"algorithm": algorithm, "parameters": parameters, "bounds": False, "workers": 1}
    ctrl_c = CtrlC()
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(Interrupted) as raised:
        run(read_input(OVERLOADED), gather_settings(settings | {"out": tmp_path}), ctrl_c)
    signal.signal(signal.SIGINT, before)

    assert time.monotonic() - ctrl_c.pressed_at < 3
    stored = open_run(tmp_path)
    assert raised.value.result.summary().startswith(f"Assigned {stored.summary['assigned']} of")
    assert stored.summary["assigned"] > 0 and rtsched.check(stored.instance, stored.schedule) == []
    assert (stored.status, len(stored.iterations), stored.checkpoint.snapshot) == ("interrupted", 0, {})


def test_ctrl_c_in_a_large_run_stores_its_best_without_checking_it_twice(monkeypatch, tmp_path):
    class CtrlCOnceSaved(ProgressCallback):
        def tick(self, search, elapsed):
            if (tmp_path / "schedule.parquet").exists():
                self.best = search.best_score
                monkeypatch.setattr(search, "schedule", lambda *_: pytest.fail("it was decoded again"))
                raise KeyboardInterrupt

    monkeypatch.setattr(recorder, "MOST_SESSIONS_TO_RETIME", 0)
    monkeypatch.setattr(recorder, "SECONDS_FOR_A_SESSION", 0)
    monkeypatch.setattr(recorder, "SAVE_SECONDS", 0)
    ctrl_c = CtrlCOnceSaved()
    with pytest.raises(Interrupted):
        settings = QUICK | {"iterations": 5, "workers": 1, "out": tmp_path}
        run(read_input(OVERLOADED), gather_settings(settings), ctrl_c)
    stored = open_run(tmp_path)
    assert (stored.status, stored.summary["total_wait"]) == ("interrupted", ctrl_c.best.total_wait)
    assert rtsched.check(stored.instance, stored.schedule) == []


def test_an_integer_program_past_the_limit_is_bad_input_with_no_advice_to_resume(monkeypatch, tmp_path):
    monkeypatch.setattr(time_indexed, "require_size", lambda what, count: require_size(what, 10**6 * count))
    ended = programs.rtsched("solve", OVERLOADED, "--algorithm", "exact", "--out", tmp_path)
    assert ended.status == 2 and "--resume" not in ended.err
    assert ended.err.splitlines()[-1].startswith("error: the instance is too large")


def test_the_command_imports_nothing_slow_that_it_does_not_need(tmp_path):
    solve = ["solve", OVERLOADED, "--algorithm", "asap", "--out", tmp_path]
    command = [sys.executable, "-X", "importtime", "-m", "rtsched", *solve]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    packages = {line.rpartition("|")[2].strip() for line in lines}
    assert "numba" in packages and not packages & {"ray", "pandas.core", "scipy.linalg", "numba.np.linalg"}
