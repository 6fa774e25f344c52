"""How much of each machine's day is taken."""

from collections import Counter
from typing import NamedTuple

from rtsched.problem.calendar import Calendar
from rtsched.problem.instance import Instance
from rtsched.problem.occupancy import Occupancy
from rtsched.problem.schedule import Schedule


class Load(NamedTuple):
    """Minutes, for each day from the first."""

    open: list[int]
    """Regular hours less maintenance. Overtime and weekends are not among them, so a day can be overfull."""
    booked: list[int]
    """By existing bookings."""
    planned: list[int]
    """By this schedule."""


def machine_loads(instance: Instance, schedule: Schedule, last_day: int) -> list[Load]:
    """Each machine's load from day 1 to `last_day`, in the order of the instance's machines."""
    planned: Counter[tuple[str, int]] = Counter()
    for session in schedule.sessions:
        planned[session.machine, session.day] += session.minutes
    occupancy = Occupancy(instance.machines, instance.calendar)
    return [
        _load(occupancy, instance.calendar, machine.name, planned, last_day) for machine in instance.machines
    ]


def _load(
    occupancy: Occupancy, calendar: Calendar, machine: str, planned: Counter[tuple[str, int]], last_day: int
) -> Load:
    load = Load([], [], [])
    for day in range(1, last_day + 1):
        in_service = occupancy.in_service(machine, day)
        free = sum(gap.minutes for gap in occupancy.gaps(machine, day))
        regular = sum(gap.minutes for gap in in_service if not gap.shift.overtime)
        load.open.append(regular if calendar.is_working(day) else 0)
        load.booked.append(sum(gap.minutes for gap in in_service) - free)
        load.planned.append(planned[machine, day])
    return load
