"""Replay the instances of CHUM under `lookahead`, and print the waits beside the published ones.

    python scripts/benchmark_chum.py FOLDER [--part real|synthetic|tuning|tolerance]

FOLDER holds `realins.csv`, `synthetic/LINACS_RATE_NUMBER.csv` and `published.csv`, from Pham, Legrain,
De Causmaecker and Rousseau (2023; github.com/INFORMSJoC/2021.0342). Each becomes an ordinary clinic file.
Waits are calendar days from admission.
"""

import argparse
import csv
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise, product
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import rtsched
from rtsched.formats.chum import calendar_day
from rtsched.planning.policies import Policy
from rtsched.problem.instance import Instance
from rtsched.studies.simulation.replay import replay
from rtsched.wording.words import clock

FIRST_DAY = date(2018, 1, 1)
"""A Monday, as a file's day 0 is."""
OPENS = 8 * 60
REAL = "realins"
REAL_SETTING = "7_10.1"
REAL_DAYS = 180
SYNTHETIC_DAYS = 30
"""The working days whose admissions the paper counts. Both are whole weeks."""
TUNING_NUMBERS = ("005", "015")
STEADY_MINUTES = 30
REAL_RUNS = {
    "real": [("lookahead=365", "times_ahead = 0"), ("lookahead", "times_ahead = 7")],
    "tolerance": list(product(("lookahead=365", "lookahead"), ("tolerance = 0", "tolerance = 15"))),
}

Row = Sequence[object]


class Figures(NamedTuple):
    """What one replay gave."""

    wait: float
    palliative_wait: float
    longest: float
    on_arrival: float
    """The share of courses that were promised on the day of their admission."""
    steady: float
    """The share of sessions within `STEADY_MINUTES` of the one before."""
    seconds: float


def read_chum(data: Path, name: str) -> Instance:
    """One file, with the admissions that the paper counts."""
    instance = rtsched.read(data / ("" if name == REAL else "synthetic") / f"{name}.csv")
    end = calendar_day(REAL_DAYS if name == REAL else SYNTHETIC_DAYS)
    return replace(instance, courses=tuple(course for course in instance.courses if course.arrival < end))


def write_clinic(data: Path, name: str, promises: str, folder: Path) -> Path:
    """A file as a clinic. Its history is the tuning files of its setting, other than itself, end to end."""
    chum = read_chum(data, name)
    setting = REAL_SETTING if name == REAL else name.rpartition("_")[0]
    others = [other for number in TUNING_NUMBERS if (other := f"{setting}_{number}") != name]
    span = calendar_day(SYNTHETIC_DAYS) - 1
    past = (
        row
        for place, other in enumerate(others, 1)
        for row in _course_rows(read_chum(data, other), earlier_by=place * span)
    )
    columns = "course,category,known,release,due,sessions,minutes"
    _write_table(folder / "history.csv", columns, past)
    _write_table(folder / "courses.csv", columns, _course_rows(chum))
    _write_table(folder / "bookings.csv", "machine,date,start,end", _booking_rows(chum))
    machines = "".join(f"L{machine.name} = {{}}\n" for machine in chum.machines)
    tables = "".join(f'[{table}]\nfile = "{table}.csv"\n' for table in ("courses", "bookings", "history"))
    (shift,) = chum.machines[0].week[0]
    path = folder / "clinic.toml"
    path.write_text(
        f'first_day = {FIRST_DAY}\nhours = "{clock(OPENS)}-{clock(OPENS + shift.end)}"\nrules = "none"\n'
        f"[machines]\n{machines}{tables}[promises]\n{promises}\n"
    )
    return path


def _course_rows(chum: Instance, earlier_by: int = 0) -> Iterator[Row]:
    for course in chum.courses:
        dates = (_date(day - earlier_by) for day in (course.arrival, course.release, course.due))
        yield f"{chum.name}-{course.name}", course.category, *dates, course.sessions, course.minutes


def _booking_rows(chum: Instance) -> Iterator[Row]:
    """The fixed appointments, as one block at the start of each day: the paper counts only their minutes."""
    for machine in chum.machines:
        for block in machine.blocks:
            yield f"L{machine.name}", _date(block.day), clock(OPENS + block.start), clock(OPENS + block.end)


def _write_table(path: Path, header: str, rows: Iterable[Row]) -> None:
    with path.open("w", newline="") as stream:
        csv.writer(stream).writerows([header.split(","), *rows])


def _date(day: int) -> date:
    return FIRST_DAY + timedelta(days=day - 1)


def measure(data: Path, name: str, policy: str, promises: str) -> Figures:
    """Replay one file. The schedule passes the checker, and a course that is left out is an error."""
    with tempfile.TemporaryDirectory() as folder:
        instance = rtsched.read(write_clinic(data, name, promises, Path(folder)))
    began = time.process_time()
    schedule = replay(instance, Policy.named(policy)).result.schedule
    seconds = time.process_time() - began
    booked = schedule.by_course()
    starts = {course: booked[course.name][0].day for course in instance.courses}
    waits = {course: start - course.arrival for course, start in starts.items()}
    changes = [
        abs((one.start or 0) - (other.start or 0)) for own in booked.values() for one, other in pairwise(own)
    ]
    return Figures(
        mean(waits.values()),
        mean(wait for course, wait in waits.items() if course.category == 2),
        max(waits.values()),
        mean(schedule.promises[one.name, start].made == one.arrival for one, start in starts.items()),
        mean(change <= STEADY_MINUTES for change in changes),
        seconds,
    )


def _print_row(label: str, ours: Figures, theirs: Sequence[dict[str, str]]) -> None:
    wait, palliative_wait = (mean(float(row[key]) for row in theirs) for key in ("wait", "wait_p2"))
    print(
        f"| {label} | {ours.wait:.2f} | {wait:.2f} | {ours.palliative_wait:.2f} | {palliative_wait:.2f} "
        f"| {ours.longest} | {ours.on_arrival:.0%} | {ours.steady:.1%} | {ours.seconds:.0f} |",
        flush=True,
    )


def _print_synthetic(data: Path, published: dict[str, dict[str, str]]) -> None:
    rows = []
    for name, theirs in published.items():
        rows.append(measure(data, name, "lookahead", "times_ahead = 0"))
        _print_row(name, rows[-1], [theirs])
    means = Figures(*map(mean, zip(*rows, strict=True)))._replace(longest=max(row.longest for row in rows))
    _print_row(f"mean of {len(rows)}, `lookahead`, `times_ahead = 0`", means, list(published.values()))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, metavar="FOLDER")
    parser.add_argument("--part", action="append", choices=[*REAL_RUNS, "synthetic", "tuning"])
    arguments = parser.parse_args()
    with (arguments.data / "published.csv").open() as stream:
        rows = csv.DictReader(stream)
        published = {row["instance"]: row for row in rows if row["policy"].endswith("prediction")}
    real = published.pop(REAL)
    print("| run | all | published | P2 | published | longest | promised on arrival | steady | CPU seconds |")
    print("| --- " * 9 + "|")
    for part in arguments.part or ["real", "synthetic"]:
        if part in REAL_RUNS:
            for policy, promises in REAL_RUNS[part]:
                figures = measure(arguments.data, REAL, policy, promises)
                _print_row(f"real year, `{policy}`, `{promises}`", figures, [real])
        else:
            chosen = (name for name in published if name.endswith(TUNING_NUMBERS) == (part == "tuning"))
            _print_synthetic(arguments.data, {name: published[name] for name in chosen})


if __name__ == "__main__":
    main()
