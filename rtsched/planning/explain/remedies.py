"""The small changes that are tried for a course, each alone, around all the other booked sessions."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import combinations, islice
from typing import NamedTuple

from rtsched.planning.explain.restrictions import RESTRICTIONS
from rtsched.planning.explain.what_if import MOST_INTERRUPTIONS, earliest_starts
from rtsched.problem.course import Course
from rtsched.problem.grouping import grouped
from rtsched.problem.instance import Instance
from rtsched.problem.machine import Machine, Shift
from rtsched.wording.explanation import Remedy
from rtsched.wording.words import duration, spelled

MOST_REMEDIES = 3
MOST_PAIRS = 45
"""Of machines to try matching: every pair of ten."""


class _Change(NamedTuple):
    name: str
    words: str
    setting: Instance
    course: Course


def remedies(setting: Instance, course: Course, causes: Collection[str], before: int) -> tuple[Remedy, ...]:
    """The changes that let a course start before a day: of each kind, the smallest that gains the most."""
    changes = [*_relaxed_rules(setting, course, causes)]
    if {"maintenance", "bookings", "other-courses", "length", "twice-a-day", "closed"} & set(causes):
        changes += _more_room(setting, course)
    best: dict[str, Remedy] = {}
    for alike in grouped(changes, lambda change: id(change.setting)).values():
        days = earliest_starts(alike[0].setting, [change.course for change in alike])
        for change, day in zip(alike, days, strict=True):
            if day is not None and day < (best[change.name].day if change.name in best else before):
                best[change.name] = Remedy(change.name, change.words, day)
    return tuple(sorted(best.values(), key=lambda remedy: remedy.day)[:MOST_REMEDIES])


def _relaxed_rules(setting: Instance, course: Course, causes: Collection[str]) -> Iterator[_Change]:
    for count in range(1, min(MOST_INTERRUPTIONS, course.sessions - 1) + 1):
        words = spelled(count, "more interruption" if course.interruptions else "interruption")
        relaxed = replace(course, interruptions=course.interruptions + count)
        yield _Change("interruptions", f"with {words}", setting, relaxed)
    for restriction in RESTRICTIONS:
        relaxed = restriction.lift_from_course(course)
        if restriction.remedy and (relaxed != course or restriction.name in causes):
            is_own_field = setting.is_clinic and restriction.name == "first-week"
            words = "with this course's first-week rule set to no" if is_own_field else restriction.remedy
            yield _Change(restriction.name, words, restriction.lift_from_setting(setting), relaxed)


def _more_room(setting: Instance, course: Course) -> Iterator[_Change]:
    if not setting.is_clinic:
        return
    known = setting.matched | setting.partly_matched
    unmatched = (pair for pair in combinations(sorted(course.machines), 2) if pair not in known)
    pairs = list(islice(unmatched, MOST_PAIRS))
    matched = replace(setting, matched=setting.matched.union(pairs))
    for pair in pairs:
        on_pair = replace(course, machines=pair, preferred_machines=())
        yield _Change("matched", "if {} and {} are matched".format(*pair), matched, on_pair)
    for name in setting.machine_named:
        if name not in course.machines:
            moved = replace(course, machines=(name,), preferred_machines=())
            yield _Change("machine", f"on {name} if that machine may treat it", setting, moved)
    minutes = max(course.minutes, course.first_minutes)
    longer = replace(setting, machines=tuple(_open_longer(machine, minutes) for machine in setting.machines))
    yield _Change("hours", f"if its machines stay open {duration(minutes)} longer", longer, course)


def _open_longer(machine: Machine, minutes: int) -> Machine:
    def longer(shifts: tuple[Shift, ...]) -> tuple[Shift, ...]:
        closing = max((shift.end for shift in shifts), default=0)
        later = max(closing, min(24 * 60, closing + minutes))
        return tuple(replace(shift, end=later) if shift.end == closing else shift for shift in shifts)

    return replace(machine, week=tuple(map(longer, machine.week)))
