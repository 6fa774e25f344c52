"""Four mornings of a small clinic, in which there is something of every kind for staff to do."""

import rtsched
from tests.clinics import Clinic, table

_FIVE = {"sessions": 5, "minutes": 15}
BORROWS = _FIVE | {"course": "A", "patient": "<b>Zoë</b>", "preferred_machines": "L1", "protocol": "Lung 5"}
PAUSES = _FIVE | {"course": "B", "patient": "P2", "machines": "L1"}
DROPPED = _FIVE | {"course": "C", "patient": "P3", "machines": "L2"}
NEVER_BEGUN = {"course": "D", "patient": "P4", "release": "2026-03-12", "due": "2026-03-13"}
NEW = {"course": "E", "patient": "P5", "release": "2026-03-30", "due": "2026-03-31", "machines": "L2"}
ZONE = 'time_zone = "Europe/Brussels"\n'
DOWN = ZONE + 'machines.L1.maintenance = ["2026-03-04..2026-03-05"]\n'
BOOKINGS = "course,machine,start,minutes\nOLD,L1,2026-03-04 08:45,10\n"


def plan_mornings(folder):
    """The results by their folders' names. On Wednesday L1 is down, and C and D have left the list."""
    clinic = Clinic(folder)
    first = table(BORROWS, PAUSES, DROPPED, NEVER_BEGUN)
    results = {"monday": clinic.solve(first, ZONE, bookings=BOOKINGS, out=folder / "monday")}
    for name, today, rows in (
        ("wednesday", "2026-03-04", (BORROWS, PAUSES, NEW)),
        ("thursday", "2026-03-05", (BORROWS, PAUSES, NEW)),
        ("friday", "2026-03-06", (BORROWS, PAUSES | {"sessions": 4}, NEW, NEVER_BEGUN)),
    ):
        path = clinic.write(table(*rows), DOWN, bookings=BOOKINGS)
        earlier = folder / list(results)[-1]
        results[name] = rtsched.solve(path, from_run=earlier, today=today, out=folder / name)
    return results
