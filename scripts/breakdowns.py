"""Break the busiest machines in turn for two days: time each morning, start to exit, and count its changes.

RUN is a clinic's run whose tables lie beside its file in the run's `input`. With --against, another checkout
of rtsched plans the same mornings in turn, from a run that it made. Times are the least of the repeats.
"""

import argparse
import csv
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections import Counter
from datetime import date, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from rtsched.storage.reader import open_run
from rtsched.wording.text_table import Column, text_table


class Version(NamedTuple):
    name: str
    checkout: Path
    run: Path


def timed(version: Version, *arguments: object) -> dict[str, float]:
    """The CPU and wall-clock seconds of one command."""
    command = [sys.executable, "-m", "rtsched", *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(version.checkout)}
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    began = time.perf_counter()
    done = subprocess.run(command, cwd=version.checkout, env=environment, capture_output=True, text=True)
    wall = time.perf_counter() - began
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode:
        sys.exit(f"{version.name}: {done.stderr}")
    return {"CPU s": after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, "wall s": wall}


def morning(version: Version, machine: str, today: date) -> dict[str, Any]:
    """Plan the morning on which a machine breaks down."""
    clinic = version.run / "input" / f"{open_run(version.run).summary['instance']}.toml"
    with tempfile.TemporaryDirectory() as folder:
        broken = Path(folder, "broken.toml")
        days = json.dumps([str(today), str(today + timedelta(1))])
        broken.write_text(
            f"extends = {json.dumps(str(clinic))}\n[machines.{json.dumps(machine)}]\nmaintenance = {days}\n"
        )
        out = Path(folder, "run")
        seconds = timed(version, "solve", broken, "--from", version.run, "--today", today, "--out", out)
        with (out / "changes.csv").open(encoding="utf-8-sig") as file:
            changes = [row for row in csv.DictReader(file) if row["change"] in ("moved", "cancelled")]
        after = open_run(out)
        waived = Counter(rule for rule, _ in {waiver[:2] for waiver in after.schedule.waivers})
        return seconds | {
            "promises broken": len(changes),
            "courses": len({row["course"] for row in changes}),
            "borrow": waived.pop("one-machine", 0),
            "pause": waived.pop("interruptions", 0),
            "other waivers": waived.total(),
            "left out": len(after.schedule.unassigned),
        }


def least(repeats: list[dict[str, Any]]) -> dict[str, Any]:
    return repeats[0] | {key: round(min(one[key] for one in repeats), 2) for key in ("CPU s", "wall s")}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", metavar="RUN", type=Path)
    parser.add_argument("today", metavar="DATE", type=date.fromisoformat)
    parser.add_argument("--against", nargs=2, metavar=("CHECKOUT", "ITS_RUN"), type=Path)
    parser.add_argument("--machines", type=int, metavar="N", help="Only the N busiest. Default: all.")
    parser.add_argument("--repeats", type=int, default=1, metavar="N")
    asked = parser.parse_args()
    ours = Version("this", Path(__file__).resolve().parents[1], asked.run.resolve())
    versions = [ours]
    if asked.against:
        versions.append(Version("other", *(path.resolve() for path in asked.against)))
    run = open_run(ours.run)
    day = run.instance.calendar.day_of(asked.today)
    busy = Counter(one.machine for one in run.schedule.sessions if 0 <= one.day - day < 2)
    rows = []
    for machine, _ in busy.most_common(asked.machines):
        turns = [[morning(one, machine, asked.today) for one in versions] for _ in range(asked.repeats)]
        for version, *repeats in zip(versions, *turns, strict=True):
            rows.append({"version": version.name, "task": f"{machine} down"} | least(repeats))
    course = ["--category", 1, "--sessions", 20, "--minutes", 12, "--due", asked.today + timedelta(14)]
    offers = [timed(ours, "offer", ours.run, "--today", asked.today, *course) for _ in range(asked.repeats)]
    rows.append(dict.fromkeys(rows[0], "") | {"version": ours.name, "task": "offer"} | least(offers))
    print(*text_table(rows, map(Column, rows[0])), sep="\n")


if __name__ == "__main__":
    main()
