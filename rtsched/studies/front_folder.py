"""A front, from its input to its folder: a table, a plot, and an ordinary run for each point."""

from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from rtsched.execution.driver import ready_pool
from rtsched.execution.progress import ProgressCallback
from rtsched.execution.settings import RunSettings
from rtsched.execution.signals import uninterrupted
from rtsched.formats.inputs import Input
from rtsched.report.front_plot import plot_front
from rtsched.storage.claiming import claim_folder
from rtsched.storage.folder import Folder
from rtsched.storage.writer import save_finished_run
from rtsched.studies.front import FloorSearch, Point, explore, front_of, most_possible
from rtsched.wording.summary import headline
from rtsched.wording.text_table import Column, text_table

TABLE = "front.parquet"
PLOT = "front.png"
POINTS = "assigned"
COLUMNS = pa.schema(
    {
        "assigned": pa.int64(),
        "total_wait": pa.int64(),
        "mean_wait": pa.float64(),
        "total_wait_bound": pa.int64(),
        "mean_wait_bound": pa.float64(),
        "optimal": pa.bool_(),
        "assigned_bound": pa.int64(),
        "run": pa.string(),
    }
)
SHOWN_COLUMNS = (
    Column("assigned", ","),
    Column("mean_wait", ".3f"),
    Column("mean_wait_bound", ".3f"),
    Column("total_wait", ","),
    Column("optimal"),
)


class Front(NamedTuple):
    """A stored front: the rows of front.parquet, and its folder."""

    rows: list[dict[str, Any]]
    location: str
    is_whole: bool
    """False after Ctrl-C."""
    has_gap_costs: bool = False

    def summary(self) -> list[str]:
        if not self.rows:
            return ["No course was assigned, so there is no trade-off."]
        marked = [row | {"optimal": "yes" if row["optimal"] else ""} for row in self.rows]
        lines = [*text_table(marked, SHOWN_COLUMNS), ""]
        last = self.rows[-1]
        if len(self.rows) == 1 and self.is_whole:
            lines.append("No trade-off was found: the most courses also have the least mean wait.")
        if last["assigned_bound"] is not None:
            lines.append("Waits are in days. No schedule of as many courses waits less than the bound,")
            lines.append(f"and none assigns more than {last['assigned_bound']:,}.")
            if self.has_gap_costs:
                lines.append("A schedule with more gaps in treatment may wait less.")
        return [
            *lines,
            f"{TABLE}, {PLOT} and a run for each point, such as {last['run']}, are in {self.location}",
        ]


def find_front(
    source: Input, settings: RunSettings, points: int, runs_folder: Path, progress: ProgressCallback
) -> Front:
    """Find the trade-off front, and store it in `settings.out`, else in a new folder under `runs_folder`.

    After Ctrl-C, the points found so far are stored.
    """
    searches: list[FloorSearch] = []
    is_whole = True

    def keep(search: FloorSearch) -> None:
        searches.append(search)
        progress.note(headline(source.instance, search.solved.result.score))

    label = f"front-{source.instance.name}"
    with claim_folder(settings.out, runs_folder, label, also_writes=(TABLE, PLOT, POINTS)) as folder:
        try:
            with ready_pool(settings.workers, settings.address, [settings.algorithm], progress) as pool:
                explore(pool, source.instance, settings, points, keep)
        except KeyboardInterrupt:
            if not searches:
                raise
            is_whole = False
        with uninterrupted():
            has_gap_costs = any(
                course.gap_cost and course.interruptions for course in source.instance.courses
            )
            return Front(_store(folder, source, searches), folder.location, is_whole, has_gap_costs)


def _store(folder: Folder, source: Input, searches: list[FloorSearch]) -> list[dict[str, Any]]:
    most = most_possible(searches)
    rows = [
        {name: getattr(point, name) for name in COLUMNS.names[:-2]}
        | {"assigned_bound": most, "run": _store_run(folder, source, point)}
        for point in front_of(searches)
    ]
    folder.write_table(TABLE, pa.Table.from_pylist(rows, COLUMNS))
    folder.write(PLOT, plot_front(rows, source.instance))
    return rows


def _store_run(parent: Folder, source: Input, point: Point) -> str:
    name = f"{POINTS}/{point.assigned}"
    settings, solved = point.search
    folder = parent.child(name)
    with folder.locked():
        save_finished_run(folder, source, solved.result, settings, records=solved.records)
    return name
