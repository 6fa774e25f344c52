"""Time the default command from start to exit, in turn with the imports that it needs and with HiGHS alone.

HiGHS's process only reads and solves a program that was written for it beforehand, which flatters it.

Usage: python -m scripts.benchmark_start FILE.rad [FILE.rad ...] [--repeats 7] [--highs-limit 60]
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import rtsched
from rtsched.search.mip.solving import load
from rtsched.search.mip.time_indexed import formulate
from rtsched.search.model.costs import dearest_cost
from rtsched.search.model.encode import encode

IMPORTS = "import numba, pyarrow.parquet"
HIGHS = """import highspy, sys
highs = highspy.Highs()
for option in ("output_flag", False), ("mip_rel_gap", 0.0), ("time_limit", float(sys.argv[1])):
    highs.setOptionValue(*option)
highs.readModel("program.mps")
highs.run()
print(highs.modelStatusToString(highs.getModelStatus()))
"""


def write_program(file: Path, folder: str) -> None:
    """The program of `exact` in one stage: a course is worth more than all the waits."""
    arrays = encode(rtsched.read(file))
    program = formulate(arrays)
    costs = program.costs(arrays) - (len(arrays.courses) * dearest_cost(arrays) + 1) * program.rewards(arrays)
    load(program.rows, costs).writeModel(str(Path(folder, "program.mps")))


def timed(command: list[str], folder: str) -> tuple[float, str]:
    """The wall-clock seconds of a command, and what it printed."""
    began = time.perf_counter()
    done = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)
    return time.perf_counter() - began, done.stdout.strip()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--repeats", type=int, default=7)
    parser.add_argument("--highs-limit", default="60", help="in seconds")
    options = parser.parse_args()
    print("| instance | rtsched | proven | the imports | ratio | HiGHS | its status |\n" + "| --- " * 7 + "|")
    for file in options.files:
        commands = (
            [str(Path(sys.executable).with_name("rtsched-dist")), str(file.resolve()), "--json"],
            [sys.executable, "-c", IMPORTS],
            [sys.executable, "-c", HIGHS, options.highs_limit],
        )
        with tempfile.TemporaryDirectory() as folder:
            write_program(file, folder)
            timed([*commands[0], "--time-limit", "0.1"], folder)  # It may have to compile.
            turns = [[timed(command, folder) for command in commands] for _ in range(options.repeats)]
        ours, imports, highs = (
            statistics.median(run[0] for run in runs) for runs in zip(*turns, strict=True)
        )
        proven = "yes" if json.loads(turns[-1][0][1])["optimal"] else "no"
        times = f"{ours:.2f} | {proven} | {imports:.2f} | {ours / imports:.1f} | {highs:.2f}"
        print(f"| `{file.stem}` | {times} | {turns[-1][2][1]} |", flush=True)


if __name__ == "__main__":
    main()
