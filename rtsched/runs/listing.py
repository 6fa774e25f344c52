"""Finding the runs under a folder, and comparing those that solve the same problem."""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from rtsched.execution.progress import ProgressCallback
from rtsched.problem.errors import InputError
from rtsched.problem.objective import Objective
from rtsched.storage import layout
from rtsched.storage.folder import Folder
from rtsched.storage.reader import StoredRun, glance_at_run
from rtsched.wording.text_table import Column, text_table

DEEPEST = 6
"""How many folders down to look for runs."""
COLUMNS = (
    Column("rank"),
    Column("weight", ","),
    Column("assigned", ","),
    Column("cost", ","),
    Column("late", ","),
    Column("mean_wait", ".2f"),
    Column("algorithm", left=True),
    Column("seed"),
    Column("iterations", ","),
    Column("solve_seconds", ".1f", title="seconds"),
    Column("status", left=True),
    Column("run_dir", title="run", left=True),
)

Row = dict[str, Any]


def list_runs(location: str, progress: ProgressCallback) -> list[Row]:
    """The runs under a folder: each one's row of run.parquet, with `run_dir`, `problem` and `rank`.

    Runs of the same input, rules and objective share a `problem` number. Rank 1 is the best of them.
    """
    top = Folder(location)
    if not top.holds(""):
        raise InputError(f"{top.location}: no such folder")
    problems = defaultdict(list)
    for run, row in sorted(_runs_under(top, progress), key=lambda found: found[0].summary["started"]):
        settings = row["settings"]
        weights = (settings.get("weights"), bool(settings.get("fair")), settings.get("sum_weights") or {})
        problem = tuple(row[name] for name in ("input_hash", *layout.PROBLEM))
        problems[problem, json.dumps(weights, sort_keys=True)].append((run, row))
    return [
        row | {"problem": number}
        for number, runs in enumerate(problems.values(), 1)
        for row in _ranked(runs, progress)
    ]


def describe_runs(rows: list[Row]) -> Iterator[str]:
    """The lines of `rtsched runs`: a table for each problem, with its best run first."""
    for number in dict.fromkeys(row["problem"] for row in rows):
        runs = [row for row in rows if row["problem"] == number]
        first = runs[0]
        floor = "" if first["min_assigned"] is None else f" of at least {first['min_assigned']:,}"
        goal = f"rules {first['rules']}, horizon {first['horizon']}, objective {first['objective']}{floor}"
        if number > 1:
            yield ""
        yield f"{first['instance'] or 'unnamed'}: {first['courses']:,} courses, {goal}"
        yield from _table(runs)


def _runs_under(
    folder: Folder, progress: ProgressCallback, depth: int = 0
) -> Iterator[tuple[StoredRun, Row]]:
    try:
        if folder.holds(layout.RUN):
            run = glance_at_run(folder)
            yield run, _row(run)
        elif depth < DEEPEST:
            for name in folder.subfolders():
                yield from _runs_under(folder.child(name), progress, depth + 1)
    except InputError as error:
        if depth == 0:
            raise
        progress.note(f"Skipped {error}")


def _row(run: StoredRun) -> Row:
    times = {name: run.summary[name].isoformat() for name in ("started", "updated")}
    documents = {name: json.loads(run.summary[name]) for name in layout.DOCUMENTS}
    return (
        run.summary
        | {"run_dir": run.folder.location, "run_id": run.id, "status": run.status}
        | times
        | documents
    )


def _ranked(runs: list[tuple[StoredRun, Row]], progress: ProgressCallback) -> list[Row]:
    solved = [run for run, row in runs if row["assigned"] is not None]
    objective = _objective(solved, progress) if len(solved) > 1 else Objective()
    keys = {run.folder: objective.rank(layout.score_in(run.summary)) for run in solved} if objective else {}
    ranks = {folder: 1 + sum(other < key for other in keys.values()) for folder, key in keys.items()}
    rows = [row | {"rank": ranks.get(run.folder)} for run, row in runs]
    return sorted(rows, key=lambda row: row["rank"] or len(rows) + 1)


def _objective(runs: list[StoredRun], progress: ProgressCallback) -> Objective | None:
    """The objective that these runs share, from the first whose instance can be read."""
    for run in runs:
        try:
            return run.instance.objective
        except InputError as error:
            progress.note(f"Warning: {error}")
    return None


def _table(runs: list[Row]) -> list[str]:
    hidden = set()
    if runs[0]["objective"] == "count":
        hidden.add("weight")
    hidden |= {name for name in ("cost", "late") if all(run[name] is None for run in runs)}
    rows = [run | {"status": "optimal"} if run["optimal"] else run for run in runs]
    return text_table(rows, [column for column in COLUMNS if column.key not in hidden])
