"""How many sessions a course has, and how long they take on each machine."""

from contextlib import suppress
from typing import NamedTuple

from rtsched.formats.clinic import phrases
from rtsched.formats.clinic.entries import CourseEntry
from rtsched.formats.clinic.machines import MachineNames
from rtsched.formats.clinic.prescriptions import fractions
from rtsched.problem.errors import InputError


class Lengths(NamedTuple):
    """The fields of a `Course` that have these names."""

    sessions: int
    minutes: int
    first_minutes: int
    minutes_by_machine: tuple[tuple[str, int, int], ...]


def with_lengths(entry: CourseEntry, names: MachineNames, machines: tuple[str, ...]) -> tuple[str, ...]:
    """Without the machines whose column of lengths is empty, if the course has no `minutes` for them."""
    cell = entry.find("minutes_by_machine")
    if cell is None or not cell.is_from_columns or entry.find("minutes"):
        return machines
    usual_on = entry.get("minutes_by_machine", names.lengths, dict[str, int]())
    if lacking := ", ".join(name for name in machines if name not in usual_on):
        note = f"{cell.place}: has no length on {lacking}, so the course is not booked there"
        entry.source.remarks.note_alike("no length", note)
    return tuple(filter(usual_on.__contains__, machines))


def read_lengths(entry: CourseEntry, names: MachineNames, machines: tuple[str, ...]) -> Lengths:
    """The lengths of a course that can use these `machines`."""
    entry.require("sessions")
    sessions = entry.get("sessions", fractions, 1)
    first = entry.get("first_minutes", phrases.duration, None)
    usual_on = entry.get("minutes_by_machine", names.lengths, dict[str, int]())
    first_on = entry.get("first_minutes_by_machine", names.lengths, dict[str, int]())
    if sessions == 1 and first and entry.is_sound:
        usual = _usual_if_sound(entry)
        minutes = first
    elif usual_on and usual_on.keys() >= set(machines) and not entry.find("minutes"):
        usual = None
        minutes = min(usual_on[name] for name in machines or usual_on)
    else:
        entry.require("minutes")
        minutes = usual = entry.get("minutes", phrases.duration, 1)
    first = first or minutes

    def on(machine: str) -> tuple[str, int, int]:
        if machine not in usual_on:
            return machine, minutes, first_on.get(machine, first)
        own = usual_on[machine]
        own_first = max(own, first) if usual is None else max(1, own + first - usual)
        return machine, own, first_on.get(machine, own_first)

    with_own = filter((usual_on | first_on).__contains__, machines)
    return Lengths(sessions, minutes, first, tuple(map(on, with_own)))


def _usual_if_sound(entry: CourseEntry) -> int | None:
    """A course of one session needs no `minutes`, and exports often give it 0."""
    with suppress(InputError):
        if cell := entry.find("minutes"):
            return phrases.duration(cell.text)
    return None
