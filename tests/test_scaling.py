"""`scripts/benchmark_scaling.py`, as a command."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import rtsched

SCRIPT = Path(__file__).parents[1] / "scripts" / "benchmark_scaling.py"


def scaling(*arguments):
    return subprocess.run([sys.executable, SCRIPT, *map(str, arguments)], capture_output=True, text=True)


def test_simulated_workers_find_what_a_real_run_finds(tmp_path):
    file = tmp_path / "week.rad"
    generate = ["generate", "--profile", "uk", "--days", "12", "--arrivals", "25", "--out", file]
    subprocess.run([sys.executable, "-m", "rtsched", *generate], check=True, capture_output=True)
    done = scaling(file, "--workers", 1, 4, "--iterations", 2, "--json")
    rows = [json.loads(line) for line in done.stdout.splitlines()]
    real = rtsched.solve(file, iterations=2, workers=1)
    assert [(row["workers"], row["assigned"], row["total_wait"], row["same_schedule"]) for row in rows] == [
        (workers, real.assigned, real.total_wait, True) for workers in (1, 4)
    ]


@pytest.mark.parametrize(("arguments", "named"), [((), "missing.rad"), (("--iterations", 0), "iterations")])
def test_bad_arguments_are_named(arguments, named):
    done = scaling("missing.rad", *arguments)
    assert done.returncode == 2
    assert named in done.stderr.splitlines()[-1]
