"""Time the default command from start to exit, in turn with the imports that it cannot do without.

Usage: python -m scripts.benchmark_start FILE [--repeats 7]
"""

import argparse
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

IMPORTS = [sys.executable, "-c", "import numba, pyarrow.parquet"]


def seconds_of(command: list[str], folder: str) -> tuple[float, float]:
    """The wall-clock and the CPU seconds of a command."""
    cpu_before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    began = time.perf_counter()
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - began, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - cpu_before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", type=Path, help="an easy instance, such as GeneRa's CL_30_10_1.rad")
    parser.add_argument("--repeats", type=int, default=7)
    options = parser.parse_args()
    solve = [str(Path(sys.executable).with_name("rtsched-dist")), str(options.file.resolve())]
    with tempfile.TemporaryDirectory() as folder:
        seconds_of(solve, folder)  # It may have to compile.
        pairs = [(seconds_of(solve, folder), seconds_of(IMPORTS, folder)) for _ in range(options.repeats)]
    for column, clock in enumerate(("wall clock", "CPU")):
        ours, imports = (statistics.median(row[column] for row in rows) for rows in zip(*pairs, strict=True))
        print(f"{clock}: rtsched-dist {ours:.2f} s, the imports {imports:.2f} s, ratio {ours / imports:.2f}")


if __name__ == "__main__":
    main()
