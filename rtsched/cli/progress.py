"""Showing a run or a study as it goes: a bar on a terminal, and an occasional line in a log."""

import sys
import time
from collections import Counter
from datetime import timedelta
from typing import TYPE_CHECKING, Self

from rtsched.cli.terminal import note, result_stream
from rtsched.execution.progress import ProgressCallback, Record
from rtsched.wording.words import counted

if TYPE_CHECKING:
    from rich.progress import Progress

    from rtsched.search.solver import Search
    from rtsched.search.tasks import Task

BAR_SECONDS = 0.1
LOG_SECONDS = 5.0
ACTIVITIES = {
    "pricing": "pricing",
    "iteration": "iterating",
    "polish": "polishing",
    "prices": "tightening the bound",
    "proof": "seeking a proof",
}
"""By a task's method or, failing that, its phase."""


class Notes(ProgressCallback):
    """Writes notes to standard error, and no progress."""

    def note(self, text: str) -> None:
        note(text)


class ProgressDisplay(Notes):
    """Writes progress to standard error. Use it in a `with` block, which removes the bar at the end."""

    def __init__(self) -> None:
        self._bar = _new_bar() if sys.stderr.isatty() else None
        self._next_at = 0.0 if self._bar else LOG_SECONDS
        self._preparing_logged_at = time.perf_counter()
        self._is_waiting = False
        self._running: dict[tuple[str, int], Task] = {}
        self._finished: Counter[str] = Counter()
        self._searches = 0
        self._searches_done = 0
        self._batch_began_at = 0.0

    def __enter__(self) -> Self:
        if self._bar:
            self._bar.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar:
            self._bar.stop()

    def warn(self, text: str) -> None:
        if not result_stream().isatty():  # On a terminal, the answer itself begins with it.
            note(f"WARNING: {text}")

    def preparing(self, what: str) -> None:
        if self._bar:
            self._bar.update(self._bar.task_ids[0], description=what)
        elif time.perf_counter() >= self._preparing_logged_at + LOG_SECONDS:
            note(f"Still {what}.")
            self._preparing_logged_at = time.perf_counter()

    def search_began(self, search: "Search", workers: int) -> None:
        self._reset_bar()
        note(f"Solving {counted(len(search.instance.courses), 'course')} on {counted(workers, 'worker')}.")

    def waited_for_ray(self, seconds: float) -> None:
        self._is_waiting = True
        self.preparing("waiting for Ray to start")

    def began_task(self, task: "Task") -> None:
        self._is_waiting = False
        self._running[task.phase, task.number] = task

    def finished_step(self, record: Record) -> None:
        self._running.pop((record.step.phase, record.step.number), None)
        self._finished[record.step.phase] += 1

    def tick(self, search: "Search", elapsed: float) -> None:
        if elapsed >= self._next_at and not self._is_waiting:
            share = search.progress(elapsed)
            text = "; ".join(filter(None, (self._under_way(search), _best_so_far(search))))
            self._show(share, text, elapsed, log_prefix=f"{share:4.0%} after {elapsed:.0f} s: ")

    def _under_way(self, search: "Search") -> str:
        """What the workers are doing, and how many tasks of the latest phase are done."""
        tasks = list(self._running.values())
        if not tasks:
            return ""
        activities = dict.fromkeys(ACTIVITIES.get(task.method) or ACTIVITIES[task.phase] for task in tasks)
        done = search.iterations if tasks[-1].phase == "iteration" else self._finished[tasks[-1].phase]
        return f"{', '.join(activities)} ({done:,} done)"

    def batch_began(self, searches: int, workers: int) -> None:
        self._searches = searches
        self._batch_began_at = time.perf_counter()
        self._reset_bar()
        note(f"Searches to run: {searches:,}, on {counted(workers, 'worker')}.")

    def batch_advanced(self) -> None:
        self._searches_done += 1
        done = self._searches_done
        elapsed = time.perf_counter() - self._batch_began_at
        if self._bar or elapsed >= self._next_at or done == self._searches:
            left = timedelta(seconds=round(elapsed / done * (self._searches - done)))
            self._show(
                done / self._searches, f"{done:,} of {self._searches:,} done, about {left} left", elapsed
            )

    def _reset_bar(self) -> None:
        if self._bar:
            self._bar.reset(self._bar.task_ids[0], total=1.0)

    def _show(self, share: float, text: str, elapsed: float, log_prefix: str = "") -> None:
        if self._bar:
            # A full bar would stop its spinner and its clock.
            self._bar.update(self._bar.task_ids[0], completed=min(share, 0.999), description=text)
            self._next_at = elapsed + BAR_SECONDS
        else:
            note(log_prefix + text)
            self._next_at = elapsed + max(LOG_SECONDS, elapsed / 10)


def _new_bar() -> "Progress | None":
    """None if the terminal cannot redraw a line. Rich is slow to import, and a log never needs it."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    if not console.is_interactive:
        return None
    bar = Progress(
        SpinnerColumn("line"),
        BarColumn(bar_width=16),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
        console=console,
        transient=True,
        redirect_stdout=False,
        refresh_per_second=5,
    )
    bar.add_task("working", total=None)
    return bar


def _best_so_far(search: "Search") -> str:
    best = search.best_score
    return "" if best.mean_wait is None else f"{best.assigned:,} assigned, mean wait {best.mean_wait:.2f}"
