"""Run the real search, with its real tasks, on simulated workers.

Each task runs here, one after another, and ends on a virtual clock after the CPU seconds that it took. The
clock also charges the driver's own time, and Ray's cost for each task. Start-up is left out, and so is the
slowing that workers suffer when they share a machine's memory and caches.

Usage: python scripts/benchmark_scaling.py FILE --workers N [N...] [--json] [--plot PICTURE]
"""

import argparse
import hashlib
import heapq
import io
import json
import pickle
import time
from pathlib import Path
from typing import Any, NamedTuple

import rtsched
from rtsched.execution.settings import gather_settings
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Schedule
from rtsched.results.result import checked_score
from rtsched.search.settings import SearchSettings
from rtsched.search.solver import Search
from rtsched.search.tasks import Task
from rtsched.search.warm_up import warm_up

RAY_SECONDS = 0.00125
"""What a task costs the driver on Ray, with storing its row: `benchmark_driver` measures 800 a second."""


class Simulated(NamedTuple):
    seconds: float
    task_seconds: float
    driver_seconds: float
    tasks: int
    schedule: Schedule


class TaskRunner:
    """Runs tasks and times them. Without a time limit, a task with the same arguments runs only once."""

    def __init__(self, sample: int | None) -> None:
        """Iterations beyond the first `sample` are not run: they repeat those, in outcome and in time."""
        self._sample = sample
        self._known: dict[tuple[str, object], tuple[Any, float]] = {}

    def run(self, task: Task) -> tuple[Any, float]:
        """Its outcome, and its seconds."""
        key: tuple[str, object] = task.phase, digest(task.arguments)
        if self._sample and task.phase == "iteration":
            key = task.phase, task.number % self._sample
        if task.seconds is not None or key not in self._known:
            clock = time.process_time if task.seconds is None else time.perf_counter
            began = clock()
            self._known[key] = task.run(), clock() - began
        return self._known[key]


def digest(arguments: object) -> bytes:
    """Equal for equal values. The pickler's memo is off: it would tell shared parts from copied ones."""
    pickler = pickle.Pickler(pickled := io.BytesIO())
    pickler.fast = True
    pickler.dump(arguments)
    return hashlib.sha256(pickled.getvalue()).digest()


def simulate(
    instance: Instance, settings: SearchSettings, workers: int, runner: TaskRunner, ray_seconds: float
) -> Simulated:
    """One search, by the steps of the real task loop."""
    search = Search(instance, settings)
    running: list[tuple[float, int, Task, Any]] = []
    now = task_seconds = driver_seconds = 0.0
    tasks = 0

    def on_driver(action: Any, *arguments: Any) -> Any:
        nonlocal now, driver_seconds
        began = time.thread_time()
        value = action(*arguments)
        seconds = time.thread_time() - began
        now += seconds
        driver_seconds += seconds
        return value

    while not on_driver(search.finished, now):
        while len(running) < workers and (task := on_driver(search.next_task, now)) is not None:
            outcome, seconds = runner.run(task)
            now += ray_seconds
            driver_seconds += ray_seconds
            tasks += 1
            task_seconds += seconds
            heapq.heappush(running, (now + seconds, tasks, task, outcome))
        if not running:
            now = max(now, settings.time_limit or 0.0)
            continue
        end, _, task, outcome = heapq.heappop(running)
        now = max(now, end)
        on_driver(search.absorb, task, outcome, now)
    task_seconds -= sum(max(0.0, end - now) for end, *_ in running)
    return Simulated(now, task_seconds, driver_seconds, tasks, search.schedule())


def measure(
    instance: Instance, settings: SearchSettings, counts: list[int], ray_seconds: float, sample: int | None
) -> list[dict]:
    """The figures for each number of workers. Under a time limit, more workers buy quality, not speed."""
    runner = TaskRunner(sample)
    alone = simulate(instance, settings, 1, runner, ray_seconds)
    rows = []
    for workers in counts:
        run = alone if workers == 1 else simulate(instance, settings, workers, runner, ray_seconds)
        score = checked_score(settings.applied_to(instance), run.schedule)
        rows.append(
            {
                "workers": workers,
                "seconds": round(run.seconds, 3),
                "speedup": round(alone.seconds / run.seconds, 2),
                "busy": round(run.task_seconds / (workers * run.seconds), 3),
                "driver_seconds": round(run.driver_seconds, 3),
                "tasks": run.tasks,
                "assigned": score.assigned,
                "total_wait": score.total_wait,
                "same_schedule": run.schedule == alone.schedule,
            }
        )
    return rows


def plot(rows: list[dict], title: str, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 3.8), layout="constrained")
    axes = figure.subplots()
    workers = [row["workers"] for row in rows]
    axes.plot(workers, workers, color="0.6", linestyle=":", label="ideal")
    axes.plot(workers, [row["speedup"] for row in rows], marker="o", label="rtsched, simulated")
    axes.set(
        xscale="log", yscale="log", xlabel="simulated workers", ylabel="times faster than one", title=title
    )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks(workers, map(str, workers))
    axes.minorticks_off()
    axes.legend()
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", type=Path)
    parser.add_argument("--workers", type=int, nargs="+", default=[32])
    parser.add_argument("--iterations", type=int)
    parser.add_argument("--time-limit", type=float)
    parser.add_argument(
        "--sample", type=int, help="run only so many iterations, and repeat them for the rest"
    )
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--ray-seconds", type=float, default=RAY_SECONDS, help="the driver's cost of a task")
    parser.add_argument("--json", action="store_true", help="print one object for each number of workers")
    parser.add_argument("--plot", type=Path, help="draw the speed-up in this file")
    options = parser.parse_args()
    if min(options.workers) < 1 or (options.sample is not None and options.sample < 1):
        parser.error("--workers and --sample must be at least 1")
    if not options.ray_seconds >= 0:
        parser.error("--ray-seconds must be at least 0")
    if options.plot and not options.plot.parent.is_dir():
        parser.error(f"--plot: there is no folder {options.plot.parent}")
    try:
        settings = gather_settings(
            {name: vars(options)[name] for name in ("iterations", "time_limit", "seed")}
        )
        instance = rtsched.read(options.file)
    except rtsched.InputError as error:
        parser.error(str(error))
    warm_up(settings.algorithm)
    rows = measure(instance, settings, options.workers, options.ray_seconds, options.sample)
    for row in rows:
        print(json.dumps(row) if options.json else ", ".join(f"{key} {value}" for key, value in row.items()))
    if options.plot:
        plot(rows, f"{options.file.stem}, {options.iterations or 'default'} iterations", options.plot)


if __name__ == "__main__":
    main()
