"""The names and columns of a run's files. Columns may be added; any other change needs a new version."""

from typing import Any

import pyarrow as pa

from rtsched.problem.figures import TRACKED
from rtsched.problem.objective import Score
from rtsched.results.result import BOUNDED

FORMAT_VERSION = 3
"""Format 2 has no checksums. Nor has format 1, whose schedules were also checked against fewer rules."""

RUN = "run.parquet"
CHECKSUMS = "run.sha256"
SCHEDULE = "schedule.parquet"
UNASSIGNED = "unassigned.parquet"
ITERATIONS = "iterations"
STEPS = "steps"
INPUT = "input"
INSTANCE = "instance.json"
CHECKPOINT = "checkpoint.parquet"
CHANGES = "changes.parquet"
CHANGES_CSV = "changes.csv"
BRIEFING = "briefing.json"
REVISION = "revision.json"
CARRYOVER = "carryover.json"
_OF_A_MORNING = (CHANGES, CHANGES_CSV, BRIEFING, REVISION, CARRYOVER)
ALL = (RUN, SCHEDULE, UNASSIGNED, ITERATIONS, STEPS, INPUT, INSTANCE, CHECKPOINT, *_OF_A_MORNING)

PROBLEM = ("rules", "horizon", "objective", "min_assigned")
"""The columns of run.parquet that say which problem was solved, whether the input or a setting chose it."""
DOCUMENTS = ("settings", "parameters", "versions")
"""The columns of run.parquet that hold JSON."""

TEXT = pa.string()
WHOLE = pa.int64()
REAL = pa.float64()
FLAG = pa.bool_()
SCORE_COLUMNS = dict.fromkeys(Score._fields, WHOLE)
_TRACKED = dict.fromkeys(TRACKED, WHOLE)
_EFFORT = {"moves": WHOLE, "seconds": REAL, "elapsed": REAL, "node": TEXT}

RUN_COLUMNS = pa.schema(
    {
        "format_version": WHOLE,
        "status": TEXT,
        "error": TEXT,
        "started": pa.timestamp("ms", "UTC"),
        "updated": pa.timestamp("ms", "UTC"),
        **dict.fromkeys(("run_id", "parent", "parent_dir", "ancestors"), TEXT),
        "instance": TEXT,
        "input_hash": TEXT,
        "courses": WHOLE,
        **dict.fromkeys(("algorithm", "rules", "horizon", "objective"), TEXT),
        "min_assigned": WHOLE,
        "iteration_limit": WHOLE,
        "time_limit": REAL,
        "polish": FLAG,
        "seed": WHOLE,
        "workers": WHOLE,
        "today": WHOLE,
        "policy": TEXT,
        "parameters": TEXT,
        "settings": TEXT,
        "versions": TEXT,
        **SCORE_COLUMNS,
        "cost": WHOLE,
        "unassigned": WHOLE,
        "mean_wait": REAL,
        "late": WHOLE,
        **{f"{name}_bound": WHOLE for name in BOUNDED},
        "optimal": FLAG,
        "min_assigned_met": FLAG,
        "iterations": WHOLE,
        "moves": WHOLE,
        "startup_seconds": REAL,
        "solve_seconds": REAL,
        "executor": TEXT,
    }
)
ITERATION_COLUMNS = pa.schema({"iteration": WHOLE, **_TRACKED, **_EFFORT})
STEP_COLUMNS = pa.schema(
    {"phase": TEXT, "number": WHOLE, "method": TEXT, "improved": FLAG, **_TRACKED, **_EFFORT}
)
UNASSIGNED_COLUMNS = pa.schema({"course": TEXT, "reason": TEXT, "why": TEXT})


def score_in(row: dict[str, Any]) -> Score:
    """The score in a stored row. A figure that the row lacks counts as 0."""
    return Score(*(row.get(name) or 0 for name in Score._fields))
