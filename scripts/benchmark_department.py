"""Time a department's mornings on Iridium's tables. What is built in WORK is kept, and used again.

    python -m scripts.benchmark_department growth DATA WORK
    python -m scripts.benchmark_department warm DATA WORK --against CHECKOUT

`growth` compares a morning after three years with one after three months. `warm` compares a proposal in a
running process with another version's whole command. Each figure is the least of the repeats, taken in turn.
"""

import argparse
import csv
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import rtsched
from rtsched import events
from rtsched.wording.text_table import Column, text_table
from scripts.checkouts import PROJECT

CLINIC = PROJECT / "configs" / "iridium.toml"
ARRIVALS = "2020_PatientArrivals.csv"
FIRST_DAY = date(2020, 1, 2)
QUARTER = timedelta(weeks=13)
LISTED = timedelta(weeks=12)
"""How long after a patient's last referral the hospital's export still has their courses."""
MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss)
"""
"""Run by a small process of its own, since a child's peak memory is never below its parent's."""
Figures = dict[str, float]


def command(checkout: Path, *arguments: object) -> Figures:
    """The CPU seconds and the peak memory of one command, from start to exit."""
    line = [sys.executable, "-c", MEASURE, sys.executable, "-m", "rtsched", *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    seconds, kilobytes = map(float, subprocess.check_output(line, cwd=checkout, env=environment).split())
    return {"CPU s": seconds, "peak MB": kilobytes / 1024}


def in_turn(tasks: dict[str, Callable[[], Figures]], repeats: int) -> dict[str, Figures]:
    turns = [{name: task() for name, task in tasks.items()} for _ in range(repeats)]
    return {name: {key: min(turn[name][key] for turn in turns) for key in turns[0][name]} for name in tasks}


def show(figures: dict[str, Figures]) -> None:
    keys = list(dict.fromkeys(key for row in figures.values() for key in row))
    rows = [{"what": name} | dict.fromkeys(keys) | row for name, row in figures.items()]
    print(*text_table(rows, [Column("what", left=True), *(Column(key, ",.2f") for key in keys)]), sep="\n")


class RepeatedQuarter:
    """A waiting list on which Iridium's first thirteen weeks of referrals come again and again."""

    def __init__(self, data: Path) -> None:
        with (data / ARRIVALS).open(encoding="utf-8-sig") as file:
            rows = list(csv.DictReader(file, delimiter=";"))
        self._rows = [(known, row) for row in rows if (known := _known(row)) < FIRST_DAY + QUARTER]
        self._names = {row["CourseID"] for _, row in self._rows}
        self._last: dict[str, date] = defaultdict(lambda: FIRST_DAY)
        for known, row in self._rows:
            self._last[row["PatientID"]] = max(known, self._last[row["PatientID"]])

    def export(self, folder: Path, today: date) -> None:
        with (folder / ARRIVALS).open("w", newline="") as file:
            table = csv.DictWriter(file, list(self._rows[0][1]), delimiter=";")
            table.writeheader()
            for quarter in range((today - FIRST_DAY) // QUARTER + 1):
                later = quarter * QUARTER
                for known, row in self._rows:
                    if known + later <= today <= self._last[row["PatientID"]] + later + LISTED:
                        names = ["PatientID", "CourseID"]
                        names += ["FollowsCourseID"] if row["FollowsCourseID"] in self._names else []
                        own = {name: f"{row[name]}-{quarter}" for name in names}
                        table.writerow(row | {"CreationDate": known + later, "FollowsCourseID": ""} | own)


def _known(row: dict[str, str]) -> date:
    return date.fromisoformat(row["CreationDate"][:10])


def live_through(folder: Path, referrals: RepeatedQuarter, last: date, every: int) -> None:
    """Accept a morning on every so many days up to `last`, going on from the record's own last one."""
    department = rtsched.open_department(folder)
    accepted = department.history()["at"]
    begun = accepted[-1].as_py().date() + timedelta(1) if len(accepted) else FIRST_DAY
    for today in (begun + timedelta(days) for days in range((last - begun).days + 1)):
        if today.weekday() < 5 and (today - FIRST_DAY).days % every == 0:
            referrals.export(folder, today)
            week, weekday = divmod((today - FIRST_DAY).days % QUARTER.days, 7)
            is_service_day = (week % 4, weekday) == (2, 0)
            news = [events.Downtime(f"M{week // 4 + 1}", f"{today} 08:00-09:00")] if is_service_day else []
            department.accept(department.propose(news, now=today), by="benchmark")
            print(f"{folder}: accepted {today}", end="\r", file=sys.stderr)


def growth(asked: argparse.Namespace) -> None:
    referrals = RepeatedQuarter(asked.data)
    tasks = {}
    sizes = {}
    earlier = None
    for quarters in asked.quarters:
        folder = asked.work / f"every-{asked.every}-days-for-{quarters}-quarters"
        if not folder.exists() and earlier:
            shutil.copytree(earlier, folder)
        elif not folder.exists():
            folder.mkdir(parents=True)
            shutil.copyfile(asked.data / "Protocols.csv", folder / "Protocols.csv")
            settings = CLINIC.read_text().partition("[bookings]")[0]
            (folder / "clinic.toml").write_text(settings.replace("[courses]", '[courses]\nmissing = "keep"'))
        last = FIRST_DAY + quarters * QUARTER
        live_through(folder, referrals, last, asked.every)
        name = f"after {3 * quarters} months"
        tasks[name] = partial(next_morning, folder, referrals, last + timedelta(1))
        department = rtsched.open_department(folder)
        size = (folder / "record.sqlite").stat().st_size
        count = department.history().num_rows
        sizes[name] = {"courses": department.ledger().num_rows, "events": count, "record MB": size / 2**20}
        sizes[name]["bytes an event"] = size / count
        earlier = folder
    figures = {name: row | sizes[name] for name, row in in_turn(tasks, asked.repeats).items()}
    rows = list(figures.values())
    show(figures | {"last over first": {key: rows[-1][key] / rows[0][key] for key in rows[0]}})


def next_morning(folder: Path, referrals: RepeatedQuarter, today: date) -> Figures:
    with tempfile.TemporaryDirectory() as scratch:
        copy = shutil.copytree(folder, Path(scratch, "department"))
        referrals.export(copy, today)
        return command(PROJECT, "department", "morning", copy, "--now", today, "--accept")


def booked_year(asked: argparse.Namespace) -> Path:
    """A department whose plan is of the day before, with the other version's run of that day in `eve`."""
    today = asked.today
    eve = today - timedelta(1)
    folder = asked.work / f"year-booked-until-{asked.booked_until or eve}-on-{today}"
    clinic = folder / "clinic.toml"
    other = partial(command, asked.against.resolve(), "solve")
    if not (folder / "eve").exists():
        shutil.copytree(asked.data, folder, copy_function=shutil.copyfile, dirs_exist_ok=True)
        folder.chmod(0o700)
        shutil.copyfile(CLINIC, clinic)
        known = folder / "known.toml"
        known.write_text(f'extends = "clinic.toml"\n[courses]\nuntil = {asked.booked_until or eve}\n')
        other(known, "--algorithm", "asap", "--workers", 1, "--out", folder / "year")
        other(clinic, "--today", eve, "--policy", "grasp", "--from", folder / "year", "--out", folder / "eve")
    department = rtsched.open_department(folder)
    if not department.revision:
        department.accept(department.propose(now=eve, from_run=folder / "eve"), by="benchmark")
    return folder


def breakdown(folder: Path, days: list[date]) -> tuple[str, Path]:
    """The machine that is busiest on these days, and a clinic's file in which it is then down."""
    sessions = rtsched.open_department(folder).schedule.to_arrow().to_pylist()
    ((busiest, _),) = Counter(row["machine"] for row in sessions if row["date"] in days).most_common(1)
    broken = folder / "broken.toml"
    maintenance = json.dumps(list(map(str, days)))
    broken.write_text(f'extends = "clinic.toml"\n[machines.{busiest}]\nmaintenance = {maintenance}\n')
    return busiest, broken


def warm(asked: argparse.Namespace) -> None:
    folder, today = booked_year(asked), asked.today
    clinic, department = folder / "clinic.toml", rtsched.open_department(folder)
    other = partial(command, asked.against.resolve(), "solve")
    days = [today, today + timedelta(1)]
    busiest, broken = breakdown(folder, days)

    def whole_command(settings: Path) -> Figures:
        with tempfile.TemporaryDirectory() as scratch:
            return other(settings, "--today", today, "--from", folder / "eve", "--out", Path(scratch, "run"))

    def proposal(*news: Any, is_exported: bool = False) -> Figures:
        if is_exported:
            clinic.write_text(f"{CLINIC.read_text()}# {time.time_ns()}\n")
        began = time.process_time()
        calls = department.propose(news, now=today).calls
        return {"CPU s": time.process_time() - began, "calls": len(calls)}

    pairs = {
        "ordinary": (clinic, proposal),
        "ordinary, tables read anew": (clinic, partial(proposal, is_exported=True)),
        f"{busiest} down": (broken, partial(proposal, events.Downtime(busiest, f"{days[0]}..{days[1]}"))),
    }
    proposal()
    figures = {}
    for name, (settings, ours) in pairs.items():
        both = in_turn({"ours": ours, "other": partial(whole_command, settings)}, asked.repeats)
        whole = both["other"]["CPU s"]
        figures[name] = both["ours"] | {"other's command": whole, "share": both["ours"]["CPU s"] / whole}
    show(figures)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    kinds = parser.add_subparsers(required=True)
    of_growth, of_warm = kinds.add_parser("growth"), kinds.add_parser("warm")
    for own, measure in ((of_growth, growth), (of_warm, warm)):
        own.set_defaults(measure=measure)
        own.add_argument("data", metavar="DATA", type=Path, help="The folder of Iridium's tables.")
        own.add_argument("work", metavar="WORK", type=lambda text: Path(text).resolve())
        own.add_argument("--repeats", type=int, default=3, metavar="N")
    of_growth.add_argument("--quarters", type=int, nargs="+", default=[1, 4, 12], metavar="N")
    of_growth.add_argument("--every", type=int, choices=[1, 7], default=1, help="Days between mornings.")
    of_warm.add_argument("--against", type=Path, required=True, metavar="CHECKOUT")
    of_warm.add_argument("--today", type=date.fromisoformat, default=date(2020, 10, 6), metavar="DATE")
    of_warm.add_argument("--booked-until", type=date.fromisoformat, metavar="DATE", help="Default: the eve.")
    asked = parser.parse_args()
    asked.measure(asked)


if __name__ == "__main__":
    main()
