"""Time the README's first command in a fresh clone with empty caches, in turn with an earlier release's.

Usage: python -m scripts.benchmark_first_run RELEASE [--repeats 1]

Each run downloads its libraries, so the network counts too. The last commit is measured, not the work tree.
"""

import argparse
import os
import resource
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from scripts.checkouts import PROJECT

FIRST_COMMAND = ["scripts/run", "rtsched-dist", "--workers", "32"]
CACHES = ("XDG_CACHE_HOME", "PIP_CACHE_DIR", "UV_CACHE_DIR", "NUMBA_CACHE_DIR", "RTSCHED_CACHE_DIR")


class FirstRun(NamedTuple):
    seconds: float
    cpu_seconds: float
    """Without Ray's processes, which nothing waits for."""
    megabytes: float
    """Of the environment."""


def first_run(revision: str) -> FirstRun:
    with tempfile.TemporaryDirectory() as scratch:
        clone = Path(scratch, "clone")
        subprocess.run(["git", "clone", "--quiet", "--no-checkout", PROJECT, clone], check=True)
        subprocess.run(["git", "checkout", "--quiet", "--detach", revision], cwd=clone, check=True)
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        environment |= {name: str(Path(scratch, name)) for name in CACHES}
        cpu_before = _cpu_seconds()
        began = time.perf_counter()
        subprocess.run(FIRST_COMMAND, cwd=clone, env=environment, check=True)
        seconds = time.perf_counter() - began
        size = sum(path.lstat().st_size for path in (clone / ".venv").rglob("*"))
        return FirstRun(seconds, _cpu_seconds() - cpu_before, size / 1e6)


def _cpu_seconds() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def _commit(revision: str) -> str:
    return subprocess.check_output(["git", "rev-parse", revision], cwd=PROJECT, text=True).strip()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("release", help="a git revision, such as 7af6f12")
    parser.add_argument("--repeats", type=int, default=1)
    options = parser.parse_args()
    commits = _commit("HEAD"), _commit(options.release)
    pairs = [[first_run(commit) for commit in commits] for _ in range(options.repeats)]
    for column, figure in enumerate(FirstRun._fields):
        ours, theirs = (statistics.median(run[column] for run in runs) for runs in zip(*pairs, strict=True))
        print(f"{figure}: {ours:.0f}, the release {theirs:.0f}, ratio {ours / theirs:.2f}")


if __name__ == "__main__":
    main()
