import stat
import subprocess
import sys

import pyarrow.parquet as pq
import pytest

from rtsched.examples import EXAMPLE
from tests.programs import rtsched

ONE_COURSE = "5 30 1 0\n1\n{}\n0\n0\n0\n0\n"
TWO_COURSES_ONE_FITS = "5 30 1 0\n2\n1 1 1 5 0 1 20\n2 1 1 5 0 1 20\n0\n0\n0\n0\n"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def solve(text, *options):
    with open("in.rad", "w") as file:
        file.write(text)
    return rtsched("solve", "in.rad", "--workers", 1, *options)


def test_the_example_is_solved_and_stored_as_private_plain_parquet(tmp_path):
    ended = rtsched("solve", "--workers", 1, "--iterations", 2, "--no-polish", "--json")
    figures = ended.json()
    assert "bundled example" in ended.err
    out = tmp_path / figures["run_dir"]
    assert out.parent == tmp_path / "runs"
    (row,) = pq.read_table(out / "run.parquet").to_pylist()
    assert (row["status"], row["assigned"], row["seed"]) == ("finished", figures["assigned"], 1)
    assert pq.read_table(out / "iterations")["iteration"].to_pylist() == [1, 2]
    assert len(pq.read_table(out / "schedule.parquet")["course"].unique()) == figures["assigned"]
    assert len(pq.read_table(out / "unassigned.parquet")) == figures["unassigned"]
    assert (out / "input" / "example.rad").read_bytes() == EXAMPLE.read_bytes()
    assert not any(stat.S_IMODE(path.stat().st_mode) & 0o077 for path in (out, *out.rglob("*")))
    for name in ("assigned", "total_wait"):
        assert sum(gain[name] for gain in figures["gains"]) == figures[name]


def test_the_search_treats_all_of_the_example_and_first_come_does_not():
    searched = rtsched("solve", "--workers", 1, "--iterations", 1, "--no-polish", "--json").json()
    first_come = rtsched("solve", "--algorithm", "asap", "--json").json()
    assert searched["unassigned"] == 0 and first_come["unassigned"] > 20


def test_an_open_horizon_is_suggested_only_where_it_would_help():
    ends_too_late = ONE_COURSE.format("1 3 3 5 0 1 20")
    assert "use --horizon open" in solve(ends_too_late).out
    assert solve(ends_too_late, "--horizon", "open", "--json").json()["unassigned"] == 0
    assert "--horizon" not in solve(TWO_COURSES_ONE_FITS).out


def test_the_summary_gives_each_category_and_says_optimal():
    lines = solve(TWO_COURSES_ONE_FITS, "--objective", "weighted", "--out", "here").out.splitlines()
    assert lines[0] == "Assigned 1 of 2 courses, with a mean wait of 0.00 days (0 in all)."
    assert lines[1] == "This is optimal: no schedule is better."
    assert lines[5].split() == ["2", "0", "-", "-", "1", "1", "capacity"]
    assert lines[-1] == "The run is in here"


def test_an_unreachable_floor_is_said_with_the_bound():
    ended = solve(TWO_COURSES_ONE_FITS, "--min-assigned", 2)
    assert ended.status == 1
    assert "The minimum of 2 cannot be reached: no schedule assigns more than 1." in ended.out


@pytest.mark.parametrize("text", ["1 60 1 0\n0\n", ONE_COURSE.format("1 1 1 1 0 1 99")])
def test_nothing_to_assign_is_a_valid_run(text):
    figures = solve(text, "--json").json()
    assert (figures["assigned"], figures["mean_wait"]) == (0, None)
    assert rtsched("check", "in.rad", figures["run_dir"]).status == 0


@pytest.mark.parametrize(
    ("row", "options", "message"),
    [
        ("1 1 1 one 0 1 20", (), "in.rad:3"),
        ("1 1 1 1 0 1 -20", (), "in.rad:3"),
        ("1 3 1 1 0 1 20", (), "in.rad:3"),
        ("1 1 1 1 0 7 20", (), "in.rad:3"),
        ("1 1 1 1 0 1 20", ("--iterations", 0), "--iterations: should be greater than or equal to 1"),
        ("1 1 1 1 0 1 20", ("--algorithm", "best"), "--algorithm: unknown algorithm"),
        ("1 1 1 1 0 1 20", ("--objective", "weighted", "--min-assigned", 1), "goes with the count objective"),
        ("1 1 1 1 0 1 20", ("--config", "absent.toml"), "absent.toml: no such file"),
        ("1 1 1 1 0 1 20", ("--out", "in.rad"), "it is a file"),
        ("1 1 1 1 0 1 20", ("--out", "ftp://host/a"), "s3:// or gs://"),
        ("1 1 1 1 0 1 20", ("--address", "head"), "HOST:PORT"),
    ],
)
def test_bad_input_gets_one_line_and_no_folder(tmp_path, row, options, message):
    assert message in solve(ONE_COURSE.format(row), *options).refusal()
    assert [path.name for path in tmp_path.iterdir()] == ["in.rad"]


def test_a_users_own_file_is_not_overwritten(tmp_path):
    (tmp_path / "schedule.parquet").write_text("mine")
    assert "already holds schedule.parquet" in solve(TWO_COURSES_ONE_FITS, "--out", ".").refusal()
    assert (tmp_path / "schedule.parquet").read_text() == "mine"


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "rtsched", "solve", "--help"]
    ended = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in ended.stderr.splitlines()}
    assert "--workers" in ended.stdout and "typer" in loaded
    assert not loaded & {"ray", "numba", "numpy", "pyarrow", "highspy"}
