"""The machines' free time, and who may use which of it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rtsched.problem.instance import Instance
from rtsched.problem.limits import require_size
from rtsched.problem.machine import Machine
from rtsched.problem.occupancy import Occupancy
from rtsched.search.model.arrays import SLOT, Ints, Records


class Access(NamedTuple):
    """Courses with the same wishes share a profile; slots that no profile tells apart share a kind."""

    profiles: Ints
    kinds: Ints
    allowed: Ints
    """By profile and kind, as is `unpreferred`."""
    unpreferred: Ints


def encode_slots(instance: Instance, last_day: int) -> tuple[Records, Ints]:
    """The slots by machine, day and time, and where each machine's day begins among them."""
    shifts_a_week = sum(len(shifts) or 1 for machine in instance.machines for shifts in machine.week)
    require_size("shifts of all machines", shifts_a_week * last_day // 7)
    days = np.array([day for day in range(1, last_day + 1) if instance.calendar.is_working(day)], np.int32)
    occupancy = Occupancy(instance.machines, instance.calendar)
    tables = [np.zeros(0, SLOT)]
    for index, machine in enumerate(instance.machines):
        tables.extend(_machine_slots(instance, occupancy, index, machine, days))
    slots = np.concatenate(tables)
    slots = slots[np.lexsort((slots["start"], slots["day"], slots["machine"]))]
    slots["stretch"] = np.arange(len(slots))
    width = last_day + 2
    places = slots["machine"].astype(np.int64) * width + slots["day"]
    first_slot = np.searchsorted(places, np.arange(len(instance.machines) * width))
    return slots, first_slot.reshape(-1, width).astype(np.int32)


def _machine_slots(
    instance: Instance, occupancy: Occupancy, index: int, machine: Machine, days: Ints
) -> Iterator[Records]:
    is_plain = ~np.isin(days, occupancy.blocked_days(machine.name))
    weekdays = (days - 1 + instance.calendar.weekday(1)) % 7
    for weekday, shifts in enumerate(machine.week):
        plain_days = days[is_plain & (weekdays == weekday)]
        for shift in shifts:
            row = (index, 0, shift.number, shift.start, shift.end - shift.start, 0, shift.overtime, 0)
            table = np.repeat(np.array([row], SLOT), len(plain_days))
            table["day"] = plain_days
            yield table
    rows = [
        (index, day, gap.shift.number, gap.start, gap.minutes, 0, gap.shift.overtime, 0)
        for day in days[~is_plain].tolist()
        for gap in occupancy.gaps(machine.name, day)
    ]
    yield np.array(rows, SLOT)


def encode_access(instance: Instance, slots: Records) -> Access:
    wishes: dict[object, int] = {}
    profiles = [
        wishes.setdefault((course.available, course.absent_days, course.preferred_time), len(wishes))
        for course in instance.courses
    ]
    examples = [instance.courses[index] for index in np.unique(profiles, return_index=True)[1]]
    absences = list(frozenset().union(*(course.absent_days for course in examples)))
    is_timed = any(course.preferred_time for course in examples)
    traits = [
        (slots["day"] - 1 + instance.calendar.weekday(1)) % 7,
        slots["shift"],
        np.where(np.isin(slots["day"], absences), slots["day"], 0),
        slots["start"] * is_timed,
        (slots["start"] + slots["capacity"]) * is_timed,
        slots["overtime"],
    ]
    distinct, kinds = np.unique(np.stack(traits), axis=1, return_inverse=True)
    weekday, shift, day, start, end, _ = distinct
    require_size("pairs of a patient's wishes and a kind of slot", len(examples) * len(day))

    allowed = np.ones((len(examples), len(day)), bool)
    unpreferred = np.zeros_like(allowed)
    times = list(zip(weekday.tolist(), shift.tolist(), strict=True))
    for profile, course in enumerate(examples):
        if course.available is not None:
            allowed[profile] = [time in course.available for time in times]
        if course.absent_days:
            allowed[profile] &= ~np.isin(day, list(course.absent_days))
        if course.preferred_time is not None:
            unpreferred[profile] = (end <= course.preferred_time[0]) | (start >= course.preferred_time[1])
    return Access(np.array(profiles, np.int32), kinds.ravel(), allowed, unpreferred)
