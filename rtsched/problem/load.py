"""How much of each machine's day is taken."""

from typing import NamedTuple

from rtsched.problem.calendar import Calendar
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
    before, after = (Occupancy(instance.machines, instance.calendar) for _ in range(2))
    for session in schedule.sessions:
        if first_day <= session.day <= last_day:
            after.add(session)
    return [
        [_load(before, after, instance.calendar, machine.name, day) for day in range(first_day, last_day + 1)]
        for machine in instance.machines
    ]


def _load(before: Occupancy, after: Occupancy, calendar: Calendar, machine: str, day: int) -> Load:
    shifts = before.shifts(machine, day) if calendar.is_working(day) else ()
    regular = {shift.number: shift.end - shift.start for shift in shifts if not shift.overtime}
    in_service = [(gap.shift.number, gap.minutes) for gap in before.in_service(machine, day)]
    booked = in_service + [(gap.shift.number, -gap.minutes) for gap in before.gaps(machine, day)]
    planned = [(session.shift, session.minutes) for session in after.on(machine, day)]

    def within_hours(stretches: list[tuple[int, int]]) -> int:
        return sum(minutes for shift, minutes in stretches if shift in regular)

    return Load(
        open=within_hours(in_service),
        down=sum(regular.values()) - within_hours(in_service),
        booked=within_hours(booked),
        planned=within_hours(planned),
        overtime=sum(minutes for shift, minutes in booked + planned if shift not in regular),
    )
