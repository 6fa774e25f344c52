"""Write a department for tests/release/, which every later version must open. Run it once for each format.

Usage: python -m scripts.make_record_fixture FOLDER
"""

import json
import sys
from pathlib import Path

import rtsched
from rtsched import events
from tests.release.departments import contents

CLINIC = """first_day = 2026-03-02
time_zone = "Europe/Brussels"
hours = "08:00-10:00"
machines = { A = {}, B = { maintenance = ["2026-04-10"] } }
courses.file = "courses.csv"
"""
COURSES = """course,patient,category,release,due,sessions,minutes,follows
early,P1,1,2026-03-02,2026-03-04,3,30,
boost,P1,1,2026-03-02,2026-03-20,2,15,early
long,P2,2,2026-03-02,2026-03-16,30,20,
stopped,P3,3,2026-03-02,2026-03-30,25,20,
"""


def write(folder: Path) -> None:
    """It has each kind of event, an undo, and courses that have finished."""
    folder.mkdir()
    (folder / "clinic.toml").write_text(CLINIC)
    (folder / "courses.csv").write_text(COURSES)
    department = rtsched.open_department(folder)

    def accept(now: str, *news: object) -> None:
        department.accept(department.propose(news, now, policy="asap"), by="desk 1")  # type: ignore[arg-type]

    def appointment(course: str, number: int) -> str:
        schedule = department.schedule
        return schedule.appointment(schedule.by_course()[course][number - 1])

    accept("2026-03-02")
    given = events.Attendance(appointment("early", 1), "given")
    accept("2026-03-04 07:00", given, events.Attendance(appointment("long", 2), "missed"))
    accept("2026-03-05 07:00", events.Downtime("A", "2026-03-05"), events.Amendment("long", sessions=32))
    accept("2026-03-31 07:00", events.Cancellation("stopped"), events.Absence("long", "2026-04-08"))
    typed = events.Referral("typed", patient="P4", category=2, due="2026-04-14", sessions=5, minutes=15)
    accept("2026-04-01 07:00", typed, events.Absence("long", "2026-04-07"))
    accept("2026-04-01 07:10", events.Retraction(events.Absence("long", "2026-04-08")))
    accept("2026-04-01 07:20", events.Rebooking("typed"))
    accept("2026-04-01 07:30", events.Move(appointment("typed", 3), "2026-04-03 09:00"))
    accept("2026-04-01 07:40", events.Cancellation("long"))
    department.undo(by="desk 2", now="2026-04-01 07:50")
    (folder / "contents.json").write_text(json.dumps(contents(department), indent=1) + "\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]))
