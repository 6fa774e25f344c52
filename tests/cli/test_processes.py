"""The program as a process of its own, with a real local Ray."""

import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from rtsched.execution.pools.cores import usable_cores
from rtsched.storage.reader import open_run
from scripts.kill_and_resume import trials
from tests.programs import OVERLOADED, RTSCHED, finish, rtsched, start, wait_until

pytestmark = pytest.mark.skipif(usable_cores() < 2, reason="on one core no Ray is started")
ON_RAY = ("--workers", "2")


@pytest.mark.parametrize(
    ("stop", "status", "stored_status"),
    [(signal.SIGTERM, 130, "interrupted"), (signal.SIGKILL, -9, "stopped")],
)
def test_a_stopped_driver_leaves_a_valid_schedule_and_no_process(tmp_path, stop, status, stored_status):
    driver = start(
        "solve", OVERLOADED, "--algorithm", "vega-grasp", "--time-limit", 120, *ON_RAY, "--out", tmp_path
    )
    try:
        wait_until((tmp_path / "schedule.parquet").exists)
        assert open_run(tmp_path).status == "running"
        processes = psutil.Process(driver.pid).children(recursive=True)
        rays_folder = Path(psutil.Process(driver.pid).children()[0].environ()["HOME"])
        assert rays_folder.stat().st_mode & 0o077 == 0
    finally:
        driver.send_signal(stop)
    assert finish(driver).status == status
    assert len(processes) > 4
    wait_until(lambda: not any(map(is_alive, processes)), seconds=10)
    assert not rays_folder.exists()
    assert open_run(tmp_path).status == stored_status
    assert rtsched("check", OVERLOADED, tmp_path).status == 0


def test_with_workers_every_iteration_is_a_ray_task_and_the_schedule_is_the_same(tmp_path):
    (tmp_path / "brief.toml").write_text("iterations = 4\npolish = false\n[grasp]\neffort = 20\n")
    solve = ("solve", "--config", tmp_path / "brief.toml", "--out")
    ended = rtsched(*solve, tmp_path / "ray", "--workers", 32)
    assert "The iterations ran as Ray tasks." in ended.out
    assert rtsched(*solve, tmp_path / "threads", "--json").json()["executor"] == "threads"
    assert rtsched(*solve, tmp_path / "alone", "--json", "--workers", 1).json()["executor"] == "process"
    on_ray = open_run(tmp_path / "ray")
    assert ["/" in node for node in on_ray.iterations["node"].to_pylist()] == [True] * 4
    assert on_ray.schedule == open_run(tmp_path / "threads").schedule


def test_a_ray_that_cannot_start_is_explained_and_the_run_goes_on(tmp_path, monkeypatch):
    (tmp_path / "ray.py").write_text("raise ImportError('a broken install')")
    monkeypatch.syspath_prepend(tmp_path)
    ended = rtsched("solve", "--algorithm", "asap", *ON_RAY, "--json", "--out", tmp_path / "run")
    assert ended.json()["executor"] == "threads"
    assert "Going on without Ray: cannot use the local Ray: ImportError: a broken install" in ended.err
    Path(ended.err.partition("its log is kept in ")[2].partition(")")[0]).unlink()


def test_a_killed_run_resumes_to_the_identical_schedule(tmp_path):
    (tmp_path / "brief.toml").write_text("[grasp]\neffort = 100\n")
    options = ["--iterations", "2", "--workers", "1", "--config", str(tmp_path / "brief.toml")]
    assert [trial.is_identical for trial in trials(tmp_path, 2, 4, options)] == [True, True]


def test_a_local_run_stays_on_loopback_asks_for_no_url_and_fits_in_8_gb(tmp_path):
    if not all(map(shutil.which, ("unshare", "ip", "prlimit", "strace"))):
        pytest.skip("needs unshare, ip, prlimit and strace")
    isolated = ["unshare", "--net", "--map-root-user"]
    if subprocess.run([*isolated, "true"]).returncode:
        pytest.skip("cannot make a network namespace")
    trace = ["strace", "-f", "--seccomp-bpf", "-e", "trace=bind,connect,sendto", "-o", tmp_path / "calls"]
    solve = [*RTSCHED, "solve", "--algorithm", "asap", *ON_RAY, "--out", tmp_path / "run"]
    proxied = [sys.executable, Path(__file__).with_name("recording_proxy.py"), tmp_path / "requests"]
    limited = ["prlimit", f"--as={8 * 10**9}"]  # As under `ulimit -v`.
    subprocess.run([*isolated, *proxied, *trace, *limited, *solve], check=True, capture_output=True)

    assert open_run(tmp_path / "run").summary["executor"] == "ray"
    addresses = re.findall(
        r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"', (tmp_path / "calls").read_text()
    )
    assert addresses and set(addresses) <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
    assert (tmp_path / "requests").read_text() == ""


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
