"""A run that lacks a file, or in which a bit has flipped, is refused."""

import random
import shutil
import subprocess

import pyarrow.parquet as pq
import pytest

from rtsched.storage.reader import open_run
from tests.programs import rtsched
from tests.release.records import FORMAT_1, FORMAT_2, INPUTS

CLINIC = INPUTS / "mornings" / "tuesday.toml"


@pytest.fixture
def run(tmp_path):
    rtsched("solve", CLINIC, "--today", "2026-03-03", "--out", tmp_path / "run", "--json").json()
    return tmp_path / "run"


def files_of(run):
    return sorted(path for path in run.rglob("[!.]*") if path.is_file())


def flipped(file, times):
    """Flip one bit after another, each for one turn of the caller's loop."""
    sound = file.read_bytes()
    for bit in random.Random(file.name).sample(range(8 * len(sound)), times):
        changed = bytearray(sound)
        changed[bit // 8] ^= 1 << bit % 8
        file.write_bytes(changed)
        yield
    file.write_bytes(sound)


def test_a_flipped_bit_in_any_file_is_refused(run):
    for file in files_of(run):
        for _ in flipped(file, 4):
            assert "damaged" in rtsched("check", run).refusal()
    assert rtsched("check", run).status == 0


def test_a_run_that_lacks_any_file_is_refused(run, tmp_path):
    morning = ("solve", CLINIC, "--today", "2026-03-04", "--from", run, "--out", tmp_path / "next")
    for file in files_of(run):
        file.rename(tmp_path / "aside")
        for command in (morning, ("export", run)):
            assert f"damaged: {file.relative_to(run)} is missing" in rtsched(*command).err
        (tmp_path / "aside").rename(file)


def test_a_list_of_checksums_that_is_cut_off_is_refused(run):
    lines = (run / "run.sha256").read_text().splitlines(keepends=True)
    (run / "run.sha256").write_text("".join(lines[:-1]))
    assert "damaged: run.sha256" in rtsched("check", run).refusal()


@pytest.mark.skipif(not shutil.which("sha256sum"), reason="there is no sha256sum")
def test_sha256sum_checks_every_file(run):
    told = subprocess.run(["sha256sum", "--check", "--strict", "run.sha256"], cwd=run, capture_output=True)
    assert told.returncode == 0 and told.stdout.count(b": OK\n") == len(files_of(run)) - 1


def test_a_reader_follows_a_run_that_is_written_meanwhile(run):
    reader = open_run(run)
    open_run(run).files.write({"changes.csv": b"later"})
    assert reader.files.read("changes.csv") == b"later"


@pytest.mark.parametrize("name", ["carryover.json", "revision.json", "briefing.json", "unassigned.parquet"])
def test_a_morning_without_checksums_is_refused_if_it_lacks_what_it_must_have(name, tmp_path):
    run = shutil.copytree(FORMAT_2 / "tuesday", tmp_path / "run")
    (run / name).unlink()
    assert f"damaged: {name} is missing" in rtsched("export", run).refusal()


@pytest.mark.parametrize(
    "released", [FORMAT_1 / "clinic", FORMAT_2 / "tuesday"], ids=["format 1", "format 2"]
)
def test_a_flipped_bit_in_a_run_without_checksums_gives_no_traceback(released, tmp_path):
    run = shutil.copytree(released, tmp_path / "run")
    for name in ("run.parquet", "schedule.parquet", "instance.json"):
        assert 2 in {rtsched("check", run).status for _ in flipped(run / name, 25)}


@pytest.mark.parametrize(
    ("name", "column"), [("run.parquet", "solve_seconds"), ("steps/part-000001.parquet", "elapsed")]
)
def test_a_run_without_checksums_is_refused_if_a_columns_name_has_changed(name, column, tmp_path):
    run = shutil.copytree(FORMAT_1 / "clinic", tmp_path / "run")
    pq.write_table(pq.read_table(run / name).rename_columns({column: column.title()}), run / name)
    assert "the run is damaged" in rtsched("report", run).refusal()
