"""Run rtsched in turn with HiGHS on the smaller program, check every schedule, and compare them.

Each result is added to a file as it comes, and is not measured again. Where the peer has a proof within
rtsched's time limit, the default command is also timed from start to exit.

Usage: python -m scripts.benchmark_smaller_program RESULTS.jsonl FILE.rad [FILE.rad ...] [--only peer]
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import rtsched
from rtsched.problem.checker import require_valid
from rtsched.problem.errors import InputError
from rtsched.problem.figures import score
from scripts import smaller_program

Row = dict[str, Any]
ALLOWANCE = 1.5
"""The seconds that the command may take beyond the peer's, which counts neither starting nor reading."""


def measure_peer(file: Path, seconds: float) -> Row:
    instance = rtsched.read(file)
    schedule, solved = smaller_program.solve(instance, seconds)
    require_valid(instance, schedule)
    assigned, wait = score(instance, schedule)[:2]
    proofs = {"count_proven": solved.is_count_proven, "optimal": solved.optimal}
    return {"assigned": assigned, "wait": wait, **proofs, "seconds": solved.seconds}


def measure_rtsched(file: Path, seconds: float | None) -> Row:
    """The command, which checks its own schedule, from start to exit."""
    limit = [] if seconds is None else ["--time-limit", str(seconds)]
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "rtsched", "solve", str(file), "--out", f"{folder}/run", "--json"]
        began = time.perf_counter()
        printed = subprocess.run([*command, *limit], check=True, capture_output=True, text=True).stdout
        took = time.perf_counter() - began
    summary = json.loads(printed)
    proofs = {"count_proven": summary["assigned"] == summary["assigned_bound"], "optimal": summary["optimal"]}
    return {"assigned": summary["assigned"], "wait": summary["total_wait"], **proofs, "seconds": took}


def recorded(results: Path, solver: str, file: Path, limit: float | None) -> Row:
    """The stored result of this run. If there is none, it is measured and stored."""
    key = {"solver": solver, "instance": file.stem, "limit": limit}
    rows: list[Row] = list(map(json.loads, results.read_text().splitlines())) if results.exists() else []
    if (row := next((row for row in rows if key.items() <= row.items()), None)) is None:
        row = key | (
            measure_peer(file, limit) if solver == "peer" and limit else measure_rtsched(file, limit)
        )
        with results.open("a") as stored:
            print(json.dumps(row), file=stored)
    return row


def cell(row: Row | None) -> str:
    if row is None:
        return ""
    proof = " ✓" if row["optimal"] else " (count ✓)" if row["count_proven"] else ""
    return f"{row['assigned']} / {row['wait']}{proof}, {row['seconds']:.1f} s"


def rank(row: Row) -> tuple[int, int]:
    return -row["assigned"], row["wait"]


def summarise(runs: list[tuple[Row, Row, Row | None]]) -> None:
    for title, rows in (("rtsched", [run[1] for run in runs]), ("HiGHS", [run[0] for run in runs])):
        optimal, counts = (sum(row[proof] for row in rows) for proof in ("optimal", "count_proven"))
        print(f"{title} proves {optimal} of {len(rows)}, and the count on {counts}.")
    findings = {
        "Ahead of HiGHS": [ours for peer, ours, _ in runs if rank(ours) < rank(peer)],
        "Behind HiGHS": [ours for peer, ours, _ in runs if rank(ours) > rank(peer)],
        "A proof is contradicted": [
            ours
            for peer, ours, _ in runs
            if (ours["optimal"] and rank(peer) < rank(ours)) or (peer["optimal"] and rank(ours) < rank(peer))
        ],
        f"The default command takes over {ALLOWANCE} s longer than HiGHS's proof": [
            default
            for peer, _, default in runs
            if default and default["seconds"] > peer["seconds"] + ALLOWANCE
        ],
    }
    for finding, rows in findings.items():
        print(f"{finding}: {', '.join(row['instance'] for row in rows) or 'none'}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("results", type=Path)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--time-limit", type=float, default=10.0, help="seconds for rtsched")
    parser.add_argument("--peer-limit", type=float, default=60.0, help="seconds for HiGHS")
    parser.add_argument("--only", choices=["peer"], help="leave rtsched's runs for later")
    options = parser.parse_args()
    print("| instance | HiGHS | rtsched | its default command |\n" + "| --- " * 4 + "|")
    runs = []
    for file in options.files:
        try:
            peer = recorded(options.results, "peer", file, options.peer_limit)
        except InputError as error:
            parser.error(str(error))
        ours = default = None
        if not options.only:
            ours = recorded(options.results, "rtsched", file, options.time_limit)
            if peer["optimal"] and peer["seconds"] <= options.time_limit:
                default = recorded(options.results, "rtsched", file, None)
            runs.append((peer, ours, default))
        print("|", " | ".join([f"`{file.stem}`", *map(cell, (peer, ours, default))]), "|", flush=True)
    if runs:
        summarise(runs)


if __name__ == "__main__":
    main()
