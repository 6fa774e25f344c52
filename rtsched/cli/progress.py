"""Showing a run as it goes: a bar on a terminal, and an occasional line in a log."""

import sys
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from rtsched.cli.terminal import note
from rtsched.runs.driver import Observer
from rtsched.runs.summary import counted
from rtsched.search.solver import Search

BAR_SECONDS = 0.1
LOG_SECONDS = 5.0


class ProgressDisplay(Observer):
    def __init__(self) -> None:
        console = Console(stderr=True)
        self._has_bar = console.is_interactive and sys.stderr.isatty()
        self._bar = Progress(
            SpinnerColumn("line"),
            BarColumn(bar_width=16),
            TimeElapsedColumn(),
            TextColumn("{task.description}", markup=False),
            console=console,
            transient=True,
            redirect_stdout=False,
            refresh_per_second=5,
        )
        self._row = self._bar.add_task("starting", total=None)
        self._next_at = 0.0 if self._has_bar else LOG_SECONDS

    def __enter__(self) -> Self:
        if self._has_bar:
            self._bar.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._has_bar:
            self._bar.stop()

    def note(self, text: str) -> None:
        note(text)

    def began(self, search: Search, workers: int) -> None:
        self._bar.reset(self._row, total=1.0)
        note(f"Solving {counted(len(search.instance.courses), 'course')} on {counted(workers, 'worker')}.")

    def tick(self, search: Search, elapsed: float) -> None:
        if elapsed < self._next_at:
            return
        share, best = search.progress(elapsed), _best_so_far(search)
        if self._has_bar:
            self._bar.update(self._row, completed=min(share, 0.999), description=best)
            self._next_at = elapsed + BAR_SECONDS
        else:
            note(f"{share:4.0%} after {elapsed:.0f} s: {best}")
            self._next_at = elapsed + max(LOG_SECONDS, elapsed / 10)


def _best_so_far(search: Search) -> str:
    best = search.best_score
    if best.mean_wait is None:
        return "searching"
    iterations = counted(search.iterations, "iteration")
    return f"{best.assigned:,} assigned, mean wait {best.mean_wait:.2f}, {iterations}"
