"""An invented department to try the app on: nearly full, in mid-week, and with something to do."""

import csv
import random
from datetime import date, datetime, timedelta
from importlib.resources import files
from pathlib import Path

from rtsched import events
from rtsched.department.events import StaffEvent
from rtsched.runs.department import Department

NOW = "2026-03-04 07:30"
FIRST_DAY = date(2026, 2, 2)
EARLIER_MORNINGS = ("2026-02-02", "2026-02-09", "2026-02-16", "2026-02-23", "2026-03-03")
REFERRALS_A_DAY = 4
SHARES = {"Cord compression": 1, "Bone pain": 3, "Lung": 2, "Head and neck": 1, "Breast": 5, "Prostate": 4}
"""Of the referrals, by protocol."""
FIRST_NAMES = "Ada Bram Cleo Dario Edith Farid Greta Hugo Ines Jonas Kaia Luc Mina Nils Oda Pavel Rosa Sami"
TREES = (
    "Alder Aspen Beech Birch Cedar Elm Hazel Holly Juniper Larch Linden Maple Pine Rowan Spruce Willow Yew"
)


def build_demo(folder: Path) -> Department:
    """Write its tables into an empty folder, and live through its last few mornings."""
    for source in (files("rtsched.app") / "demo_clinic").iterdir():
        (folder / source.name).write_bytes(source.read_bytes())
    with (folder / "waiting-list.csv").open("w", newline="") as file:
        csv.writer(file).writerows(_waiting_list())
    department = Department(folder)
    for now in (f"{day} 07:30" for day in EARLIER_MORNINGS):
        department.accept(department.propose(now=now, policy="asap"), "early shift")
    department.tick([task.id for task in department.tasks(now)], "early shift", now)
    _export_yesterday(department, folder)
    news: list[StaffEvent] = [
        events.Downtime("Linac3", "2026-03-05 11:00-12:00"),
        events.Referral("R2901", patient="Tove Walnut", protocol="Bone pain", due="2026-03-10"),
    ]
    department.accept(department.propose(news, NOW), "early shift")
    return department


def next_morning(now: datetime) -> str:
    """When the next working day's planning begins."""
    return f"{now.date() + timedelta({4: 3, 5: 2}.get(now.weekday(), 1))} 07:30"


def _export_yesterday(department: Department, folder: Path) -> None:
    """The hospital's export, in which a few sessions were never marked as given."""
    yesterday = date.fromisoformat(NOW[:10]) - timedelta(1)
    sessions = [row for row in department.schedule.to_arrow().to_pylist() if row["date"] == yesterday]
    with (folder / "appointments.csv").open("a", newline="") as file:
        csv.writer(file).writerows(
            (
                *(row[name] for name in ("course", "machine", "date", "start", "end")),
                "given" if number % 14 else "booked",
            )
            for number, row in enumerate(sessions, 1)
        )


def _waiting_list() -> list[tuple[object, ...]]:
    chance = random.Random(4)
    names = [f"{first} {last}" for first in FIRST_NAMES.split() for last in TREES.split()]
    chance.shuffle(names)
    days = [FIRST_DAY + timedelta(offset) for offset in range(-14, 40)]
    referred = [day for day in days if day.weekday() < 5 for _ in range(REFERRALS_A_DAY)]
    rows: list[tuple[object, ...]] = [("course", "patient", "protocol", "known", "follows")]
    for number, (day, name) in enumerate(zip(referred, names, strict=False), 2601):
        (protocol,) = chance.choices([*SHARES], [*SHARES.values()])
        if protocol == "Cord compression" and day < FIRST_DAY:
            continue  # An emergency would not have waited for the first morning.
        rows.append((f"R{number}", name, protocol, day, ""))
        if protocol == "Breast" and number % 8 == 0:
            rows.append((f"R{number}B", name, "Breast boost", day, f"R{number}"))
    return rows
