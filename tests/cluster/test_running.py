"""A real head and two worker nodes on loopback. Each test but the last leaves two sound nodes behind.

.ci/run repeats these on the oldest Ray, which it puts ahead of the installed one on PYTHONPATH.
"""

import os
import socket
import sys
import time
from contextlib import ExitStack, contextmanager
from importlib.metadata import distributions, version
from pathlib import Path

import psutil
import pyarrow.parquet as pq
import pytest

from cluster.local import LocalCluster
from rtsched.execution.pools import opening, remote
from rtsched.execution.pools.opening import open_pool
from rtsched.execution.pools.processes import stop_descendants
from rtsched.execution.pools.sandbox import PRIVATE_RAYS
from rtsched.execution.progress import ProgressCallback
from rtsched.execution.settings import gather_settings
from rtsched.formats.inputs import read_input
from rtsched.jobs.server import JobServer
from rtsched.problem.errors import RunError
from rtsched.report.study_page import PAGE
from rtsched.runs.run import run
from rtsched.storage.reader import open_run
from rtsched.studies.batch import solve_alone, solve_on
from tests.execution.calls import hang_once, is_stopped_within, note_process_until_stopped
from tests.programs import OVERLOADED, finish, pretend_installed, rtsched, start, wait_until

SOURCE = read_input(OVERLOADED)
RAY = version("ray")
OWN_CODE = {
    "mine/search.py": """
import os, time
from ordering import in_order

def book(draft, gate: str = ""):
    while gate and not os.path.exists(gate) and draft.seconds_left():
        time.sleep(0.05)
    for course in in_order(draft.instance.courses):
        draft.book(course)
    print("booked; gate:", bool(gate))
""",
    "mine/ordering.py": "def in_order(courses): return sorted(courses, key=lambda course: course.minutes)",
    "mine/patients.csv": "not for the cluster",
}
STUDY = """
instances = ["{folder}/data/*.rad"]
iterations = 1
methods = [
    {{ name = "quick", algorithm = "search:book" }},
    {{ name = "held", algorithm = "search:book", parameters = {{ gate = "{folder}/gate" }} }},
]
"""


@pytest.fixture(scope="module")
def jobs_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("jobs")


@pytest.fixture(scope="module")
def cluster(jobs_folder):
    with LocalCluster(jobs_folder) as cluster:
        cluster.nodes = [cluster.add_node(), cluster.add_node()]
        yield cluster


@pytest.fixture
def joined(cluster, monkeypatch):
    for name, value in cluster.variables.items():
        monkeypatch.setenv(name, value)
    if RAY not in PRIVATE_RAYS:
        monkeypatch.syspath_prepend(Path(__file__).with_name("driver_on_head"))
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


@contextmanager
def client_pool(cluster):
    """Now and then Ray's own server fails to start the process for a client. Only that is tried again."""
    with ExitStack() as stack:
        try:
            pool = stack.enter_context(open_pool(address=cluster.client_address))
        except RunError as error:
            if "Starting Ray client server failed" not in str(error):
                raise
            pool = stack.enter_context(open_pool(address=cluster.client_address))
        yield pool


# These two have Ray start a driver beside the head, so they come before any node on that host is killed.


def test_through_ray_client_a_call_stops_and_the_schedule_is_the_same(joined, monkeypatch):
    monkeypatch.setenv("RTSCHED_CONNECT_SECONDS", "90")
    settings = gather_settings({"algorithm": "vega-grasp", "iterations": 3, "bounds": False})
    with client_pool(joined) as pool:
        assert pool.workers == 2
        pool.submit(is_stopped_within, 60)
        pool.request_stop()
        assert pool.collect().value
        there = solve_on(pool, SOURCE.instance, settings)
    assert all("/" in record.node for record in there.records)
    assert there.result.schedule == solve_alone(SOURCE.instance, settings).result.schedule


def test_a_submitted_study_is_stopped_resumed_and_brought_back(joined, jobs_folder, tmp_path, monkeypatch):
    name = "a $(touch pwned); 'study'"
    for path, text in {
        **OWN_CODE,
        f"{name}.toml": STUDY.format(folder=tmp_path),
        "data/notes.txt": "",
    }.items():
        (tmp_path / path).parent.mkdir(exist_ok=True)
        (tmp_path / path).write_text(text)
    monkeypatch.chdir(tmp_path)
    assert rtsched("generate", "--days", 5, "--arrivals", 5, "--out", "data/small.rad").status == 0
    submit = ("submit", "--address", joined.job_server, "--code", "mine")
    study = ("experiment", tmp_path / f"{name}.toml", "--json")
    out = Path("runs", name)
    server = JobServer(joined.job_server)

    assert rtsched(*submit, "--detach", *study).status == 0
    (job,) = wait_until(lambda: list(jobs_folder.iterdir()))
    wait_until(lambda: "booked; gate: False" in server.log(job.name) or server.state(job.name).has_ended)
    sent = {path.name for path in job.rglob("*") if path.suffix in (".toml", ".rad", ".txt", ".csv")}
    assert sent == {f"{name}.toml", "small.rad", "answer.txt"}
    (tmp_path / "data/small.rad").rename("aside")  # From here on, the job can have only its own copy.
    stopped = rtsched("job", "stop", out)
    assert stopped.status == 0 and "booked; gate: False" in stopped.err
    assert pq.read_table(out / "trials")["method"].to_pylist() == ["quick"]

    Path("aside").rename("data/small.rad")
    Path("gate").touch()
    resumed = rtsched(*submit, *study, "--resume")
    assert resumed.json()["experiment_dir"] == str(out)
    assert "gate: True" in resumed.err and "gate: False" not in resumed.err
    trials = pq.read_table(out / "trials").to_pydict()
    assert trials["method"] == ["quick", "held"]
    assert trials["assigned"][0] == trials["assigned"][1] > 0
    assert (out / PAGE).exists() and any(out.rglob("*.svg"))
    assert list(Path("runs").iterdir()) == [out] and not list(jobs_folder.rglob("pwned"))

    rays_folder = Path(joined.variables["RAY_AUTH_TOKEN_PATH"]).parent / "ray" / "session_latest"
    copies = [path.name for path in rays_folder.rglob("*") if path.suffix in (".rad", ".parquet", ".csv")]
    assert copies == []
    logs = list(rays_folder.glob("logs/job-driver-*-results-*.log"))
    assert len(logs) == 2
    wait_until(lambda: not any("rtsched results" in log.read_text() for log in logs), seconds=20)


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
        newcomer = joined.add_node(PYTHONPATH=f"{tmp_path}:{os.environ.get('PYTHONPATH', '')}")
        try:
            wait_until(lambda: pool.workers == 3)
            with pytest.raises(
                RunError, match=rf"rtsched is 9\.9 .* on node .*, and {version('rtsched')} .* here"
            ):
                for _ in range(60):  # Until the newcomer's worker has started.
                    for _ in range(6):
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


@pytest.mark.skipif(RAY < "2.52", reason="this Ray has no tokens")
def test_a_wrong_token_is_named_and_leaves_no_folder(joined, monkeypatch, tmp_path):
    monkeypatch.setenv("RAY_AUTH_TOKEN", "wrong")
    ended = rtsched("solve", OVERLOADED, "--out", tmp_path / "run")
    assert ended.status == 1 and "token is missing or incorrect" in ended.err
    ended = rtsched("submit", "--address", joined.job_server, "solve", OVERLOADED, "--out", tmp_path / "run")
    assert ended.status == 1 and "refuses the token" in ended.err
    assert not any(tmp_path.iterdir())


def test_another_ray_is_named_with_the_fix_though_there_is_no_token(joined, monkeypatch, tmp_path):
    used, *others = distributions(name="ray")
    if not (others := [other for other in others if other.version != RAY]):
        pytest.skip("needs a second Ray")
    monkeypatch.setattr(sys, "path", [entry for entry in sys.path if Path(entry) != used.locate_file("")])
    monkeypatch.delenv("RAY_AUTH_TOKEN_PATH")
    monkeypatch.setenv("HOME", str(tmp_path))
    expected = (
        f"it has Ray {RAY}, and this machine {others[0].version}; they must match: pip install 'ray=={RAY}'"
    )
    with pytest.raises(RunError, match=expected), open_pool():
        pass


def test_another_numpy_or_highs_is_named_with_the_fix(joined, monkeypatch, tmp_path):
    expected = (
        f"HiGHS is {version('highspy')} on node .*, and 1.1 here; NumPy is {version('numpy')} on node .*, "
        "and 1.2 here; they must match.*pip install highspy==1.1 numpy==1.2"
    )
    pretend_installed(monkeypatch, tmp_path, highspy="1.1", numpy="1.2")
    with pytest.raises(RunError, match=expected), open_pool(1) as pool:
        pool.prepare(abs, 0)


@pytest.mark.parametrize("ray_start", ["first", "later"])
@pytest.mark.skipif(RAY in PRIVATE_RAYS, reason="this Ray may be started")
def test_a_ray_that_is_not_known_to_stay_private_is_not_started(monkeypatch, ray_start):
    monkeypatch.setattr(opening, "usable_cores", lambda: 8)
    notes = []
    progress = ProgressCallback()
    progress.note = notes.append
    with open_pool(8, progress=progress, ray_start=ray_start) as pool:
        wait_until(lambda: (pool.submit(abs, 0), pool.collect()) and notes)
        pool.submit(os.getpid)
        assert pool.collect().value == os.getpid()
    (note,) = notes
    assert note.startswith("Going on without Ray") and f"Ray {RAY} has not been shown to stay private" in note


@pytest.mark.skipif(RAY not in PRIVATE_RAYS, reason="this Ray is never started")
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


def test_neither_a_frozen_node_with_the_only_call_nor_the_loss_of_all_hangs(joined, monkeypatch, tmp_path):
    monkeypatch.setattr(remote, "STALLED_SECONDS", 1)
    monkeypatch.setenv("RTSCHED_REJOIN_SECONDS", "1")
    noted = tmp_path / "raylet"
    notes = []
    progress = ProgressCallback()
    progress.note = notes.append
    with open_pool(1, progress=progress) as pool:
        pool.submit(hang_once, noted)
        raylet = psutil.Process(int(wait_until(lambda: noted.exists() and noted.read_text())))
        stop_descendants(raylet)
        assert pool.collect().value != raylet.pid

        for node in joined.nodes:
            joined.kill(node)
        pool.submit(abs, 0)
        with pytest.raises(RunError, match="lost its last node with cores, and none has joined within 1 s"):
            pool.collect()
    assert notes[-1] == "The cluster has lost its last node with cores. Waiting up to 1 s for one."
