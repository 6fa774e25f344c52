"""Run rtsched-dist with the given arguments, and print its figures, its pace and its largest process."""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pyarrow.parquet as pq

SHOWN = ("assigned", "total_wait", "weighted_late", "weighted_wait")
POLL_SECONDS = 0.2


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as output:
        out = Path(folder) / "run"
        command = [sys.executable, "-m", "rtsched", "solve", *sys.argv[1:], "--json", "--out", str(out)]
        began = time.perf_counter()
        process = psutil.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        memory = largest_process(process)
        seconds = time.perf_counter() - began
        output.seek(0)
        if process.returncode:
            sys.exit(f"rtsched failed with status {process.returncode}; run it alone to see why")
        figures = json.load(output)
        steps = pq.read_table(out / "steps").to_pylist()
        iterations = pq.read_table(out / "iterations").to_pylist()

    for name in SHOWN:
        if figures[f"{name}_bound"] is not None:
            print(f"{name}: {figures[name]}, bound {figures[f'{name}_bound']}")
    for name in ("mean_wait", "late", "optimal", "iterations", "startup_seconds", "solve_seconds"):
        if name in figures:
            print(f"{name}: {figures[name]}")
    print(f"pricing, seconds on all cores: {sum(s['seconds'] for s in steps if s['phase'] == 'pricing'):.2f}")
    if moves := sum(row["moves"] for row in iterations):
        print(f"microseconds a move: {1e6 * sum(row['seconds'] for row in iterations) / moves:.2f}")
    print(f"start to exit, seconds: {seconds:.1f}")
    print(f"largest process, MB: {memory / 1e6:.0f}")


def largest_process(process: psutil.Popen) -> int:
    """The most resident memory that it or any descendant had, until it ended."""
    most = 0
    while process.poll() is None:
        with suppress(psutil.Error):
            most = max(most, *(one.memory_info().rss for one in [process, *process.children(recursive=True)]))
        time.sleep(POLL_SECONDS)
    return most


if __name__ == "__main__":
    main()
