import resource
import shutil
import signal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from rtsched.search import solver
from rtsched.storage.checkpoint import Checkpoint
from rtsched.storage.folder import Folder
from rtsched.storage.locks import LOCK
from rtsched.storage.reader import open_run
from rtsched.storage.writer import RunWriter
from tests.programs import OVERLOADED, rtsched, seal

SOLVE = ("solve", OVERLOADED, "--algorithm", "vega-grasp", "--iterations", 4, "--seed", 7, "--workers", 1)


def resume(out, *options):
    return rtsched("solve", "--resume", "--out", out, *options)


def outcome(out):
    stored = open_run(out)
    return stored.schedule, stored.iterations["iteration"].to_pylist(), stored.summary["moves"], stored.status


def contents(out):
    return {path: path.read_bytes() for path in out.rglob("*") if path.is_file() and path.name != LOCK}


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    out = tmp_path_factory.mktemp("unbroken")
    assert rtsched(*SOLVE, "--out", out).status == 0
    return out


@pytest.fixture(scope="module")
def original(tmp_path_factory, interrupt_after):
    out = tmp_path_factory.mktemp("interrupted") / "a run"
    with interrupt_after(2):
        ended = rtsched(*SOLVE, "--out", out)
    assert ended.status == 130
    assert f"rtsched-dist --resume --out '{out}'" in ended.err
    return out


@pytest.fixture
def interrupted(original, tmp_path):
    return shutil.copytree(original, tmp_path / "run")


def test_an_interrupted_run_keeps_its_best_and_resumes_to_the_same_end(interrupted, unbroken):
    assert (open_run(interrupted).status, len(open_run(interrupted).iterations)) == ("interrupted", 2)
    assert rtsched("check", OVERLOADED, interrupted).status == 0
    gains = resume(interrupted, "--json").json()["gains"]
    assert outcome(interrupted) == outcome(unbroken)
    assert sum(gain["total_wait"] for gain in gains) == open_run(unbroken).summary["total_wait"]


def test_ctrl_c_during_the_last_save_leaves_the_run_finished(interrupted, unbroken, ctrl_c_after):
    with ctrl_c_after(RunWriter, "save", lambda arguments, value: arguments[2] == "finished"):
        assert resume(interrupted).status == 130
    assert outcome(interrupted) == outcome(unbroken)


def test_settings_that_are_in_effect_may_be_repeated(interrupted, unbroken):
    assert rtsched(*SOLVE, "--rules", "standard", "--out", interrupted, "--resume").status == 0
    assert outcome(interrupted) == outcome(unbroken)


def test_other_input_and_conflicting_settings_are_refused(interrupted, tmp_path):
    before = contents(interrupted)
    (tmp_path / "other.rad").write_text("1 60 1 0\n0\n")
    (tmp_path / "other.toml").write_text("algorithm = 'vega-grasp'\nvega-grasp.steps = 2")
    assert "other input" in resume(interrupted, tmp_path / "other.rad").refusal()
    assert "has seed 7, and cannot be resumed with seed 1" in resume(interrupted, "--seed", 1).refusal()
    assert "has no time_limit" in resume(interrupted, "--time-limit", 5).refusal()
    assert "has rules standard" in resume(interrupted, "--rules", "vega").refusal()
    assert "has steps 100" in resume(interrupted, "--config", tmp_path / "other.toml").refusal()
    assert "or add --resume" in rtsched(*SOLVE, "--out", interrupted).refusal()
    assert contents(interrupted) == before


def test_a_second_driver_is_kept_out(interrupted):
    with Folder(interrupted).locked():
        assert "another rtsched is writing there" in resume(interrupted).refusal()
        assert "another rtsched is writing there" in rtsched(*SOLVE, "--out", interrupted).refusal()


def test_resuming_a_finished_run_changes_nothing(unbroken):
    before = contents(unbroken)
    assert resume(unbroken, "--json").json()["total_wait"] == open_run(unbroken).summary["total_wait"]
    assert contents(unbroken) == before


def test_with_no_run_to_resume_only_a_named_input_begins_one(tmp_path, unbroken):
    assert "name its folder with --out" in rtsched("solve", "--resume").refusal()
    assert "is not a run's folder" in resume(tmp_path / "new").refusal()
    assert rtsched(*SOLVE, "--resume", "--out", tmp_path / "new").status == 0
    assert outcome(tmp_path / "new") == outcome(unbroken)


class Killed(BaseException):
    """Nothing catches it, so nothing more is written."""


def test_a_run_cut_off_at_any_write_resumes_to_the_same_end(tmp_path, monkeypatch):
    (config := tmp_path / "quick.toml").write_text("bounds = false")
    (small := tmp_path / "small.rad").write_text("5 30 1 0\n2\n1 1 1 5 0 1 20\n1 1 1 5 0 1 20\n0\n0\n0\n0\n")
    solve = ("solve", small, *SOLVE[2:], "--iterations", 2, "--config", config, "--out")
    monkeypatch.setattr("rtsched.runs.recorder._Throttle.offer", lambda self, action, elapsed: action())
    write, writes, last = Folder.write, [], None

    def counted(*arguments):
        if len(writes) == last:
            raise Killed
        writes.append(write(*arguments))

    monkeypatch.setattr(Folder, "write", counted)
    rtsched(*solve, tmp_path / "whole")
    for cut in range(len(writes)):
        writes.clear()
        last = cut
        with pytest.raises(Killed):
            rtsched(*solve, tmp_path / str(cut))
        last = None
        assert rtsched(*solve, tmp_path / str(cut), "--resume").status == 0
        assert outcome(tmp_path / str(cut)) == outcome(tmp_path / "whole")


def test_an_iteration_that_fails_ends_the_run_and_keeps_the_rest(tmp_path, monkeypatch, unbroken):
    seeded = solver.new_random_state
    with monkeypatch.context() as patch:
        patch.setattr(
            solver, "new_random_state", lambda seed, number: 1 / (number - 3) and seeded(seed, number)
        )
        ended = rtsched(*SOLVE, "--out", tmp_path)
    assert ended.status == 1 and "error: iteration 3 failed: ZeroDivisionError" in ended.err
    assert (open_run(tmp_path).status, len(open_run(tmp_path).iterations)) == ("failed", 2)
    assert resume(tmp_path).status == 0
    assert outcome(tmp_path) == outcome(unbroken)


def test_a_disk_with_no_room_gives_a_clear_error_and_leaves_the_folder_readable(interrupted, unbroken):
    limits, saved = resource.getrlimit(resource.RLIMIT_FSIZE), open_run(interrupted).schedule
    assert signal.getsignal(signal.SIGXFSZ) == signal.SIG_IGN
    resource.setrlimit(resource.RLIMIT_FSIZE, (8_000, limits[1]))
    try:
        ended = resume(interrupted)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert ended.status == 1 and "cannot write run.parquet: File too large" in ended.err
    assert open_run(interrupted).schedule == saved and not list(interrupted.rglob("*.tmp"))
    assert resume(interrupted).status == 0
    assert outcome(interrupted) == outcome(unbroken)


def with_an_unknown_parameter(out):
    row = open_run(out).summary | {"parameters": '{"retired": 1}'}
    pq.write_table(pa.Table.from_pylist([row]), out / "run.parquet")


def with_arrays_of_other_names(out):
    Folder(out).write_table("checkpoint.parquet", Checkpoint({"retired": np.arange(3)}).to_table())


def with_arrays_of_another_meaning(out):
    stored = open_run(out).checkpoint
    reversed_ = {name: array[::-1] for name, array in stored.snapshot.items() if len(array) > 100}
    changed = stored._replace(snapshot=stored.snapshot | reversed_)
    Folder(out).write_table("checkpoint.parquet", changed.to_table())


@pytest.mark.parametrize(
    "change", [with_an_unknown_parameter, with_arrays_of_other_names, with_arrays_of_another_meaning]
)
def test_a_run_of_a_release_with_another_search_is_refused_and_still_opens(interrupted, change):
    change(interrupted)
    seal(interrupted)
    before = contents(interrupted)
    assert "use the rtsched that began it" in resume(interrupted).refusal()
    assert contents(interrupted) == before and rtsched("check", interrupted).status == 0


def test_a_newer_format_and_a_damaged_file_are_refused(interrupted):
    (interrupted / "checkpoint.parquet").write_bytes(b"PAR1")
    assert "the run is damaged: checkpoint.parquet" in resume(interrupted).refusal()
    pq.write_table(pa.table({"format_version": [4]}), interrupted / "run.parquet")
    for ended in (resume(interrupted), rtsched("check", interrupted), rtsched("runs", interrupted)):
        assert "the run has format 4, and this rtsched reads up to 3" in ended.refusal()
