"""The machines' free time as slots. They are cut here, for one solve, and are never stored."""

from collections.abc import Iterator

import numpy as np

from rtsched.problem.instance import Instance
from rtsched.problem.limits import require_size
from rtsched.problem.machine import Shift
from rtsched.problem.occupancy import Occupancy
from rtsched.problem.openings import Hours
from rtsched.search.model.arrays import NONE, SLOT, Ints, Records
from rtsched.search.model.hours import contains, weekdays_of


def encode_slots(
    instance: Instance, last_day: int, has_extra_days: bool, popular: list[list[Hours]]
) -> tuple[Records, Ints]:
    """The slots by machine, day and time, and where each machine's day begins among them.

    Days on which the centre is closed have slots only if some course `has_extra_days`.
    """
    calendar = instance.calendar
    shifts_a_week = sum(len(shifts) or 1 for machine in instance.machines for shifts in machine.week)
    require_size("shifts of all machines", shifts_a_week * last_day // 7)
    days = np.arange(1, last_day + 1, dtype=np.int32)
    is_working = np.isin(weekdays_of(calendar, days), list(calendar.weekdays))
    working_days = days[is_working & ~np.isin(days, list(calendar.holidays))]
    days = days if has_extra_days else working_days
    occupancy = Occupancy(instance.machines, calendar)
    tables = [np.zeros(0, SLOT)]
    for index in range(len(instance.machines)):
        tables.extend(_stretches(instance, occupancy, index, days))
    slots = np.concatenate(tables)
    slots["capacity"] = slots["end"] - slots["start"]
    slots["is_closed"] = ~np.isin(slots["day"], working_days)
    slots = _with_windows(
        instance, slots[np.lexsort((slots["start"], slots["day"], slots["machine"]))], popular
    )
    width = last_day + 2
    places = slots["machine"].astype(np.int64) * width + slots["day"]
    first_slot = np.searchsorted(places, np.arange(len(instance.machines) * width))
    return slots, first_slot.reshape(-1, width).astype(np.int32)


def _stretches(instance: Instance, occupancy: Occupancy, index: int, days: Ints) -> Iterator[Records]:
    """One machine's unbroken stretches of free time on these days."""
    machine = instance.machines[index]

    def table(rows: list[tuple[int, Shift, int, int]]) -> Records:
        slots = np.zeros(len(rows), SLOT)
        slots[["day", "shift", "start", "end", "overtime", "is_reserved"]] = [
            (day, shift.number, start, end, shift.overtime, shift.categories is not None)
            for day, shift, start, end in rows
        ]
        slots["machine"] = index
        slots["is_opened"] = np.isin(slots["day"], list(instance.dated_shifts[machine.name]))
        return slots

    is_plain = ~np.isin(days, [*occupancy.unusual_days(machine.name), *instance.calendar.holidays])
    for weekday, shifts in enumerate(machine.week):
        plain_days = days[is_plain & (weekdays_of(instance.calendar, days) == weekday)]
        if len(plain_days) and shifts:
            slots = np.repeat(
                table([(0, shift, shift.start, shift.end) for shift in shifts]), len(plain_days)
            )
            slots["day"] = np.tile(plain_days, len(shifts))
            yield slots
    if gaps := [(day, *gap) for day in days[~is_plain].tolist() for gap in occupancy.gaps(machine.name, day)]:
        yield table(gaps)


def _with_windows(instance: Instance, stretches: Records, popular: list[list[Hours]]) -> Records:
    """The stretches, each followed by a slot for every popular window that holds a part of it."""
    stretches["stretch"] = np.arange(len(stretches))
    stretches["parent"] = stretches["window"] = NONE
    if not any(popular):
        return stretches
    weekdays = weekdays_of(instance.calendar, stretches["day"])
    tables = [stretches]
    count = len(stretches)
    for weekday, windows in enumerate(popular):
        # For each window, from the longest down: by stretch, the slot that holds the window's minutes.
        holders: dict[Hours, Ints] = {}
        for place, (opens, closes) in reversed(list(enumerate(windows))):
            outer = next((wider for wider in windows[place + 1 :] if contains(wider, (opens, closes))), None)
            parents = stretches["stretch"] if outer is None else holders[outer]
            starts = np.maximum(stretches["start"], opens)
            ends = np.minimum(stretches["end"], closes)
            is_part = (weekdays == weekday) & (starts <= ends) & (ends - starts < stretches["capacity"])
            parts = stretches[is_part]
            parts["start"] = starts[is_part]
            parts["end"] = ends[is_part]
            parts["capacity"] = parts["end"] - parts["start"]
            parts["parent"] = parents[is_part]
            parts["window"] = place
            holders[opens, closes] = np.where(is_part, count + np.cumsum(is_part) - 1, parents)
            tables.append(parts)
            count += len(parts)
    require_size("slots", count)
    slots = np.concatenate(tables)
    order = np.argsort(slots["stretch"], kind="stable")
    new_rows = np.argsort(order)
    slots["stretch"] = new_rows[slots["stretch"]]
    slots["parent"] = np.where(slots["parent"] == NONE, NONE, new_rows[slots["parent"]])
    return slots[order]
