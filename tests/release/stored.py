"""What a stored run holds, as the commands tell it. The same code takes the record from a release."""

import csv
import hashlib
import tempfile
from pathlib import Path

from tests.programs import rtsched

FIGURES = (
    *("assigned", "total_wait", "weight", "weighted_late", "weighted_wait"),
    *("overtime_sessions", "broken_preferences"),
)


def contents_of_run(folder):
    """Its status, its figures (as stored, if it clashes) and waivers, and a digest of its appointments."""
    checked = rtsched("check", folder, "--json")
    listed = rtsched("runs", folder, "--json").json()["runs"]
    (own,) = (row for row in listed if Path(row["run_dir"]).name == folder.name)
    is_valid = checked.status == 0
    return {
        "status": own["status"],
        "iterations": own["iterations"],
        "figures": {name: (checked.json() if is_valid else own)[name] for name in FIGURES},
        "waivers": sum("Waived" in line for line in checked.err.splitlines()),
        "appointments": _exported_appointments(folder),
    }


def _exported_appointments(folder):
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "appointments.csv")
        exported = rtsched("export", folder, "--out", file)
        assert exported.status == 0, exported.err
        rows = list(csv.DictReader(file.read_text(encoding="utf-8-sig").splitlines()))
    when = ("date", "start", "end") if "date" in rows[0] else ("day", "shift")
    lines = sorted(" ".join(row[name] for name in ("course", "session", "machine", *when)) for row in rows)
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()[:16]
