"""What a stored run holds, as the commands tell it. The same code takes the record from a release."""

import csv
import hashlib
import tempfile
from pathlib import Path

import pyarrow.parquet as pq

import rtsched as package
from tests.programs import rtsched

FIGURES = (
    *("assigned", "total_wait", "weight", "weighted_late", "weighted_wait"),
    *("overtime_sessions", "broken_preferences"),
    *("matched_changes", "partial_changes", "extra_sessions", "substitute_starts", "cost"),
    *("window_changes", "window_distance", "unpreferred_sessions", "time_changes", "fair_late"),
)
NEWS = ("changes", "dropped", "stranded", "waivers", "discrepancies")
WORDING = ("why", "detail", "meaning", "note")
"""Keys and columns that hold sentences for people, which a later version may put better."""


def contents_of_run(folder):
    """Its status, its figures (as stored, if it clashes) and waivers, and a digest of its appointments."""
    checked = rtsched("check", folder, "--json")
    listed = rtsched("runs", folder, "--json").json()["runs"]
    (own,) = (row for row in listed if Path(row["run_dir"]).name == folder.name)
    figures = checked.json() if checked.status == 0 else own
    return {
        "status": own["status"],
        "iterations": own["iterations"],
        "figures": {name: figures[name] for name in FIGURES if name in figures},
        "waivers": sum("Waived" in line for line in checked.err.splitlines()),
        "appointments": _exported_appointments(folder),
    }


def contents_of_morning(folder):
    """When and how it was planned, and what it had to tell staff."""
    told = package.open_run(folder).to_dict()
    news = {name: [without_wording(row) for row in told[name]] for name in NEWS}
    return news | {name: told[name] for name in ("today", "time", "policy", "confirmed_until")}


def sessions_in(folder):
    """As staff know them: a clinic's by the clock, since the numbers of its shifts are no promise."""
    table = pq.read_table(folder / "schedule.parquet")
    when = "start" if "start" in table.column_names else "shift"
    rows = table.select(["course", "session", "day", "machine", "minutes", when]).to_pylist()
    return sorted(tuple(row.values()) for row in rows)


def promises_in(folder, with_times=True):
    """The sessions, but without a time that is only provisional."""
    rows = pq.read_table(folder / "schedule.parquet").to_pylist()
    provisional = {(row["course"], row["session"]) for row in rows if row.get("provisional")}
    return [row if with_times and row[:2] not in provisional else row[:-1] for row in sessions_in(folder)]


def without_wording(row):
    return {name: value for name, value in row.items() if name not in WORDING}


def rows_of(file):
    return list(csv.DictReader(file.read_text(encoding="utf-8-sig").splitlines()))


def edit_appointment(file, course, session, **cells):
    """Change one row of an exported CSV file, as staff would."""
    rows = rows_of(file)
    (edited,) = (row for row in rows if (row["course"], row["session"]) == (course, str(session)))
    edited.update(cells)
    with file.open("w", newline="") as text:
        writer = csv.DictWriter(text, list(edited))
        writer.writeheader()
        writer.writerows(rows)


def _exported_appointments(folder):
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "appointments.csv")
        exported = rtsched("export", folder, "--out", file)
        assert exported.status == 0, exported.err
        rows = rows_of(file)
    when = ("date", "start", "end") if "date" in rows[0] else ("day", "shift")
    lines = sorted(" ".join(row[name] for name in ("course", "session", "machine", *when)) for row in rows)
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()[:16]
