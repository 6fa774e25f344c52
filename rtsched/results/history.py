"""How the best schedule improved during a search, and the caller's own view of that as it happens."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from rtsched.execution.progress import ProgressCallback, Record
from rtsched.problem.figures import TRACKED
from rtsched.problem.objective import Objective
from rtsched.results.gains import all_figures

if TYPE_CHECKING:
    import pyarrow as pa

    from rtsched.search.solver import Search

Callback = Callable[[dict[str, Any]], object]
"""Is given a row of the history, and returns True to stop the run."""


def step_row(objective: Objective, record: Record) -> dict[str, Any]:
    """A finished task, with the figures of the best schedule after it."""
    step = record.step
    figures = all_figures(objective, step.best)
    return {
        "elapsed": record.elapsed,
        "phase": step.phase,
        "method": step.method,
        "number": step.number,
        "improved": bool(step.improved),
        **{name: figures[name] for name in TRACKED},
    }


def history_table(rows: Iterable[Mapping[str, Any]]) -> "pa.Table":
    """Rows of `step_row` as a table."""
    import pyarrow as pa

    step = {"elapsed": pa.float64(), "phase": pa.string(), "method": pa.string(), "number": pa.int64()}
    return pa.Table.from_pylist(list(rows), pa.schema(step | dict.fromkeys(TRACKED, pa.int64())))


class CallersCallback(ProgressCallback):
    """Shows each step to a caller's function, from the first schedule on, and lets it stop the search."""

    def __init__(self, callback: Callback) -> None:
        self._callback = callback

    def search_began(self, search: "Search", workers: int) -> None:
        self._search = search

    def finished_step(self, record: Record) -> None:
        if self._search.iterations:
            answer = self._callback(step_row(self._search.instance.objective, record))
            # Not any true value: a callback that logs may happen to return the characters that it wrote.
            if answer is True or answer is np.True_:
                self._search.stop()
