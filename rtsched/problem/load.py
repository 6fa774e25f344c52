"""How much of each machine's day is taken."""

from collections import defaultdict
from typing import NamedTuple

from rtsched.problem.instance import Instance
from rtsched.problem.occupancy import Occupancy
from rtsched.problem.schedule import Schedule


class Load(NamedTuple):
    """The minutes of one machine on one day."""

    open: int
    """Regular hours, less those that are `down`."""
    down: int
    """Regular hours that maintenance or a breakdown takes."""
    booked: int
    """By existing bookings, in regular hours."""
    planned: int
    """By this schedule, in regular hours."""
    overtime: int
    """By either, in overtime or on a day when the centre is closed."""


def machine_loads(
    instance: Instance, schedule: Schedule, last_day: int, first_day: int = 1
) -> list[list[Load]]:
    """Each machine's load from `first_day` to `last_day`, in the order of the instance's machines."""
    unplanned = Occupancy(instance.machines, instance.calendar)
    planned: dict[tuple[str, int, int], int] = defaultdict(int)
    for session in schedule.sessions:
        if first_day <= session.day <= last_day:
            planned[session.machine, session.day, session.shift] += session.minutes
    by_day = defaultdict(list)
    for (machine, day, shift), minutes in planned.items():
        by_day[machine, day].append((shift, minutes))
    is_working = {day: instance.calendar.is_working(day) for day in range(first_day, last_day + 1)}
    blocked = {(machine.name, block.day) for machine in instance.machines for block in machine.blocks}

    def load(machine: str, day: int) -> Load:
        shifts = unplanned.shifts(machine, day) if is_working[day] else ()
        regular = {shift.number: shift.end - shift.start for shift in shifts if not shift.overtime}
        hours, booked = sum(regular.values()), []
        in_service = [*regular.items()]
        if (machine, day) in blocked:
            in_service = [(gap.shift.number, gap.minutes) for gap in unplanned.in_service(machine, day)]
            booked = in_service + [(gap.shift.number, -gap.minutes) for gap in unplanned.gaps(machine, day)]
        own = by_day.get((machine, day), [])
        open_minutes, booked_minutes, planned_minutes = (
            sum(minutes for shift, minutes in stretches if shift in regular)
            for stretches in (in_service, booked, own)
        )
        overtime = sum(minutes for shift, minutes in booked + own if shift not in regular)
        return Load(open_minutes, hours - open_minutes, booked_minutes, planned_minutes, overtime)

    return [[load(machine, day) for day in is_working] for machine in instance.machine_named]
