"""The machines that each course may use, in groups within which it may change."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.limits import require_size
from rtsched.search.model.arrays import CHANGE, CHOICE, NONE, USE, Match, Records


class MachineOptions(NamedTuple):
    """The tables of `Arrays` that concern machines."""

    choices: Records
    uses: Records
    changes: Records


def encode_machines(instance: Instance, courses: Records) -> MachineOptions:
    """Make the tables, and fill in each course's rows of them. Alike courses share their rows."""
    number = {machine.name: index for index, machine in enumerate(instance.machines)}
    partners = defaultdict(list)
    for machine, partner in sorted(instance.matched | instance.partly_matched):
        partners[machine].append(partner)
        partners[partner].append(machine)
    regions = {name: number[group[0]] for group in _connected(number, partners) for name in group}
    choices: list[tuple[int, int, int]] = []
    uses: list[Records] = []
    known: dict[object, tuple[int, int, int, int]] = {}
    rows = []
    for course in instance.courses:
        may_change = bool(partners) and "matched machine" in course.catch_up
        key = (course.machines, course.preferred_machines, course.minutes_by_machine, may_change)
        if key not in known:
            groups = _connected(course.machines, partners if may_change else {})
            preferred = course.preferred_machines or course.machines
            known[key] = (
                len(choices),
                len(choices) + len(groups),
                len(uses),
                max(map(len, groups), default=1),
            )
            choices += [(number[first], regions[first], first not in preferred) for first, *_ in groups]
            require_size("pairs of a course and a machine", (len(uses) + 1) * len(number))
            uses.append(_uses(course, groups, number))
        rows.append(known[key])
    if rows:
        courses[["choices_from", "choices_to", "uses_row", "most_machines"]] = rows
    table = np.array(uses, USE).reshape(len(uses), len(number))
    return MachineOptions(np.array(choices, CHOICE), table, _changes(instance, number))


def _connected(names: Iterable[str], partners: dict[str, list[str]]) -> list[list[str]]:
    """These machines in groups that changes among them connect, in the order of each group's first."""
    left = dict.fromkeys(names)
    groups = []
    while left:
        group = [next(iter(left))]
        del left[group[0]]
        for name in group:
            for other in partners.get(name, ()):
                if other in left:
                    del left[other]
                    group.append(other)
        groups.append(group)
    return groups


def _uses(course: Course, groups: list[list[str]], number: dict[str, int]) -> Records:
    row = np.zeros(len(number), USE)
    row[["group", "minutes", "first_minutes"]] = (NONE, NONE, NONE)
    for group in groups:
        row["group"][[number[name] for name in group]] = number[group[0]]
    if course.preferred_machines:
        row["unpreferred"] = 1
        row["unpreferred"][[number[name] for name in course.preferred_machines]] = 0
    for name, minutes, first_minutes in course.minutes_by_machine:
        if name in number:
            row[["minutes", "first_minutes"]][number[name]] = (minutes, first_minutes)
    return row


def _changes(instance: Instance, number: dict[str, int]) -> Records:
    size = len(number) if instance.matched or instance.partly_matched else 0
    changes = np.zeros((size, size), CHANGE)
    changes["match"] = np.where(np.eye(size), Match.SAME, Match.NONE)
    for match, pairs in ((Match.FULL, instance.matched), (Match.PARTIAL, instance.partly_matched)):
        for machine, partner in pairs:
            changes["match"][number[machine], number[partner]] = match
            changes["match"][number[partner], number[machine]] = match
    return changes
