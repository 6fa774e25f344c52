"""An invented department to try the app on: nearly full, in mid-week, and with something to do."""

import csv
import random
from datetime import date, timedelta
from importlib.resources import files
from pathlib import Path

from rtsched import events
from rtsched.runs.department import Department

NOW = "2026-03-04 07:30"
FIRST_DAY = date(2026, 2, 2)
REFERRALS_A_DAY = 4
CARE_PATHS = {
    # Each has its share of the referrals, its category and its fractions.
    "Cord compression": (1, 1, 5),
    "Bone pain": (3, 2, 5),
    "Lung": (2, 2, 20),
    "Head and neck": (1, 2, 30),
    "Breast": (5, 3, 15),
    "Prostate": (4, 3, 20),
}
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
    for now, news in (
        ("2026-02-02 07:30", []),
        ("2026-02-09 07:30", []),
        ("2026-02-16 07:30", []),
        ("2026-02-23 07:30", []),
        ("2026-03-03 07:30", []),
        (NOW, [events.Downtime("Linac2", "2026-03-05 08:00-09:30")]),
    ):
        department.accept(department.propose(news, now, policy="asap"), "early shift")
    return department


def _waiting_list() -> list[tuple[object, ...]]:
    chance = random.Random(4)
    names = [f"{first} {last}" for first in FIRST_NAMES.split() for last in TREES.split()]
    chance.shuffle(names)
    days = [FIRST_DAY + timedelta(offset) for offset in range(-7, 38)]
    referred = [day for day in days if day.weekday() < 5 for _ in range(REFERRALS_A_DAY)]
    rows: list[tuple[object, ...]] = [("course", "patient", "protocol", "known", "category", "sessions")]
    for number, (day, name) in enumerate(zip(referred, names, strict=False), 2601):
        (path,) = chance.choices([*CARE_PATHS], [share for share, _, _ in CARE_PATHS.values()])
        rows.append((f"R{number}", name, path, day, *CARE_PATHS[path][1:]))
    return rows
