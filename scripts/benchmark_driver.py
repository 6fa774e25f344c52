"""The driver's ceiling: iterations a second with near-empty tasks, and its memory as they add up.

Usage: scripts/run python -m scripts.benchmark_driver [--iterations 100000] [--workers 32] [--construct]

It is a whole stored run, on a cluster on this machine, where `--workers` is not capped.
Each task gets the shared arrays and returns an empty plan, which the driver scores and stores like any other.
With `--construct` it books two courses instead, on the cores that the driver needs too.
"""

import argparse
import os
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil

from cluster.local import LocalCluster
from rtsched.execution.driver import drive, make_ready
from rtsched.execution.pools.cores import usable_cores
from rtsched.execution.pools.opening import open_pool
from rtsched.execution.progress import ProgressCallback, Record
from rtsched.execution.settings import gather_settings
from rtsched.formats.inputs import Input
from rtsched.formats.rad import parse_rad
from rtsched.results.result import Result
from rtsched.runs.recorder import Recorder
from rtsched.search.algorithm import Attempt
from rtsched.search.model.arrays import Arrays, Plan
from rtsched.search.solver import Search
from rtsched.search.tasks import Task
from rtsched.storage.claiming import claim_folder
from rtsched.storage.writer import begin_run

TWO_COURSES = b"5 30 1 0\n2\n1 1 1 5 0 1 20\n1 1 1 5 0 1 20\n0\n0\n0\n0\n"
CONSTRUCTION_ONLY = {"algorithm": "vega-grasp", "parameters": {"steps": 0}, "bounds": False}


class EmptySearch(Search):
    def next_task(self, elapsed: float) -> Task | None:
        task = super().next_task(elapsed)
        return task and replace(task, function=_empty_attempt)


def _empty_attempt(arrays: Arrays, *details: object) -> Attempt:
    return Attempt(Plan.empty(arrays))


class Meter(ProgressCallback):
    """For each tenth of the run: memory, and CPU time an iteration, here and in Ray's child process."""

    def __init__(self, iterations: int) -> None:
        self._every = max(1, iterations // 10)
        self._count = 0
        self._elapsed = 0.0

    def search_began(self, search: object, workers: int) -> None:
        this = psutil.Process()
        self._processes = [
            this,
            *(one for one in this.children() if "ray_process_main" in " ".join(one.cmdline())),
        ]
        print("iterations  a second  driver MB  child MB  driver ms  child ms")
        self._cpu_seconds = self._used()

    def finished_step(self, record: Record) -> None:
        self._count += 1
        if self._count % self._every == 0:
            rate = self._every / (record.elapsed - self._elapsed)
            self._elapsed = record.elapsed
            driver, child = (process.memory_info().rss / 1e6 for process in self._processes)
            before = self._cpu_seconds
            self._cpu_seconds = self._used()
            own, childs_ms = (self._cpu_seconds - before) * 1000 / self._every
            memory = f"{driver:9.1f}  {child:8.1f}"
            print(f"{self._count:10,}  {rate:8,.0f}  {memory}  {own:9.2f}  {childs_ms:8.2f}", flush=True)

    def _used(self) -> np.ndarray:
        return np.array([sum(process.cpu_times()[:2]) for process in self._processes])


def stored_run(kind: type[Search], iterations: int, workers: int, out: str) -> Result:
    source = Input(parse_rad(TWO_COURSES, "two.rad"), {})
    settings = gather_settings(CONSTRUCTION_ONLY | {"iterations": iterations})
    search = kind(source.instance, settings)
    with claim_folder(out) as folder, open_pool(workers) as pool:
        recorder = Recorder(search, begin_run(folder, source, search.instance, settings))
        make_ready(pool, settings.algorithm)
        return recorder.finish(drive(search, settings.algorithm, pool, [recorder, Meter(iterations)]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--iterations", type=int, default=100_000)
    parser.add_argument("--workers", type=int, default=32)
    parser.add_argument("--construct", action="store_true")
    options = parser.parse_args()
    with LocalCluster() as cluster, tempfile.TemporaryDirectory() as out:
        cluster.add_node(usable_cores())
        os.environ.update(cluster.variables)
        kind = Search if options.construct else EmptySearch
        result = stored_run(kind, options.iterations, options.workers, out)
        files = sum(path.is_file() for path in Path(out).rglob("*"))
    rate = result.iterations / result.solve_seconds
    print(f"{rate:,.0f} iterations a second on {usable_cores()} cores; the run has {files} files.")


if __name__ == "__main__":
    from scripts import benchmark_driver  # Workers find a task's function by its module's name.

    benchmark_driver.main()
