"""A department's mornings on disk. Course A has five sessions on L1 at 08:00, from Monday 2 March."""

import rtsched as api
from tests.clinics import Clinic, table
from tests.programs import rtsched

FIVE = {"sessions": 5, "machines": "L1"}
DOWN = 'machines.L1.maintenance = ["2026-03-04..2026-03-05"]'
WEEK = [2, 3, 4, 5, 6]


def export(*rows, course="A"):
    """Each row is a day of March, or (day, time), or (day, time, status), or (day, time, status, machine)."""
    lines = ["course,machine,start,minutes,status"]
    for row in rows:
        given = row if isinstance(row, tuple) else (row,)
        day, time, status, machine = (*given, *(None, "08:00", "", "L1")[len(given) :])
        lines.append(f"{course},{machine},2026-03-{day:02} {time},30,{status}")
    return "\n".join(lines)


def days(result, name="A"):
    return [session.day + 1 for session in result.schedule.by_course().get(name, [])]


def changes(result):
    return [
        (one.change, one.was and one.was.day + 1, one.now and one.now.day + 1, one.by_staff)
        for one in result.changes
    ]


class Department(Clinic):
    """Each morning continues the one before, and its run must pass `rtsched check` against its input."""

    count = 0

    def morning(self, day, courses=None, settings="", bookings=None, earlier=None):
        tables = {} if bookings is None else {"bookings": bookings}
        path = self.write(courses or table(FIVE), settings, **tables)
        earlier = earlier or (f"run{self.count}" if self.count else None)
        today = f"2026-03-{day:02}" if isinstance(day, int) else day
        result = api.solve(path, from_run=earlier, today=today, policy="asap", out=f"run{self.count + 1}")
        self.count += 1
        assert rtsched("check", path, result.run_dir).status == 0
        return result
