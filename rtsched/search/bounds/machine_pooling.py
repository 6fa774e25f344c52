"""Machines that no course can tell apart have the same prices, so pricing treats them as one."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from rtsched.search.model.arrays import Arrays, Ints, PathRule


class Pooled(NamedTuple):
    """A problem with alike machines joined."""

    arrays: Arrays
    """The first of alike machines has the minutes of them all. Unused machines have none."""
    stand_ins: Ints
    """For each slot, the one whose price it takes."""


def pool_machines(arrays: Arrays) -> Pooled:
    """Join the machines that have the same hours and the same users. It is a relaxation."""
    stand_ins = np.arange(len(arrays.slots))
    is_kept = np.zeros(len(arrays.first_slot), bool)
    is_used = np.zeros(len(arrays.slots), bool)
    first_alike: dict[object, int] = {}
    is_each_apart = arrays.has_any(PathRule.MATCHED | PathRule.LENGTHS)
    for machine, users in _users(arrays).items():
        rows = np.arange(arrays.first_slot[machine, 0], arrays.first_slot[machine, -1])
        hours = tuple(arrays.slots[name][rows].tobytes() for name in ("day", "capacity", "kind"))
        first = first_alike.setdefault(machine if is_each_apart else (hours, tuple(users)), machine)
        stand_ins[rows] = rows - arrays.first_slot[machine, 0] + arrays.first_slot[first, 0]
        is_kept[machine] = first == machine
        is_used[rows] = True

    slots, courses = arrays.slots.copy(), arrays.courses.copy()
    slots["capacity"] = np.bincount(stand_ins, slots["capacity"] * is_used, len(slots))
    is_choice = is_kept[arrays.choices["machine"]]
    kept_before = np.concatenate([[0], np.cumsum(is_choice)])
    for end in ("choices_from", "choices_to"):
        courses[end] = kept_before[courses[end]]
    pooled = arrays._replace(courses=courses, slots=slots, choices=arrays.choices[is_choice])
    return Pooled(pooled.frozen(), stand_ins)


def _users(arrays: Arrays) -> dict[int, list[tuple[int, int]]]:
    """For each machine, the rows of `uses` that allow it, and whether it is preferred there."""
    users = defaultdict(list)
    owners, machines = arrays.usable_machines(np.unique(arrays.courses["uses_row"], return_index=True)[1])
    for row, machine in zip(arrays.courses["uses_row"][owners].tolist(), machines.tolist(), strict=True):
        users[machine].append((row, int(arrays.uses[row, machine]["unpreferred"])))
    return users
