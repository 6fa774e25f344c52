"""From the hours that a clinic states to each machine's shifts."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

from rtsched.formats.clinic.files import ClinicFiles
from rtsched.formats.clinic.phrases import Stretch
from rtsched.formats.clinic.settings import Hours
from rtsched.problem.calendar import WEEKDAY_NAMES
from rtsched.problem.errors import InputError
from rtsched.problem.limits import MAX_SHIFTS
from rtsched.problem.machine import Shift

Week = tuple[tuple[Shift, ...], ...]


def machine_weeks(files: ClinicFiles) -> dict[str, Week]:
    """Each machine's shifts. Machines that have the same hours share one week, which is worked out once."""
    weeks = {}
    shared: dict[str, Week] = {}
    for name, machine in files.settings.machines.items():
        hours = repr((machine.hours, machine.overtime, machine.catch_up_hours, machine.reserved))
        if hours not in shared:
            shared[hours] = MachineHours(files, name).week()
        weeks[name] = shared[hours]
    return weeks


class MachineHours:
    """One machine's hours of every kind: its own, or else the clinic's."""

    def __init__(self, files: ClinicFiles, name: str) -> None:
        self._files = files
        self._name = name
        self._working = files.settings.weekdays
        hours = self._setting("hours")
        if hours is None:
            raise InputError(f'{self._place("hours")}: is missing; an example is "08:00-17:00"')
        self._is_closed = not any(hours.values())

    def week(self) -> Week:
        """A shift for each stated stretch of hours, numbered in order of time on each weekday."""
        return tuple(map(self._shifts, range(7)))

    def _shifts(self, weekday: int) -> tuple[Shift, ...]:
        regular = [Shift(1, *hours) for hours in self._on_working_day("hours", weekday, is_usual=True)]
        self._require_apart(regular, "hours", weekday)
        overtime = self._on_working_day("overtime", weekday, is_usual=bool(regular))
        shifts = regular + [Shift(1, *hours, overtime=True) for hours in overtime]
        self._require_apart(shifts, "overtime", weekday)
        shifts += [Shift(1, *hours) for hours in self._catch_up(weekday)]
        self._require_apart(shifts, "catch_up_hours", weekday)
        reserved = self._reserved(weekday, is_usual=bool(regular))
        self._require_apart(reserved, "reserved", weekday)
        for reservation in reserved:
            shifts = _with_reservation(shifts, reservation)
        if len(shifts) > MAX_SHIFTS:
            cause = f"{self._name} has more than {MAX_SHIFTS} stretches of hours on {WEEKDAY_NAMES[weekday]}s"
            raise InputError(f"{self._place('hours')}: {cause}")
        shifts.sort(key=lambda shift: shift.start)
        return tuple(replace(shift, number=number) for number, shift in enumerate(shifts, 1))

    def _on_working_day(self, key: str, weekday: int, is_usual: bool) -> tuple[Stretch, ...]:
        hours = self._setting(key)
        if weekday in self._working:
            return _on(hours, weekday, is_usual)
        if hours.get(weekday):
            remedy = 'set weekdays, as in "Mon-Sat", or use catch_up_hours or reserved'
            raise InputError(f"{self._place(key)}: {WEEKDAY_NAMES[weekday]} is no working day; {remedy}")
        return ()

    def _catch_up(self, weekday: int) -> tuple[Stretch, ...]:
        hours = self._setting("catch_up_hours")
        if weekday not in self._working:
            return _on(hours, weekday, is_usual=True) if self._takes("catch_up_hours") else ()
        if hours.get(weekday):
            place = self._place("catch_up_hours")
            raise InputError(f"{place}: {WEEKDAY_NAMES[weekday]} is a working day; use hours or overtime")
        return ()

    def _reserved(self, weekday: int, is_usual: bool) -> list[Shift]:
        return [
            Shift(1, *hours, categories=reserved.categories)
            for reserved in (self._setting("reserved") if self._takes("reserved") else ())
            for hours in _on(reserved.hours, weekday, is_usual)
        ]

    def _takes(self, key: str) -> bool:
        """The clinic's further hours do not open a machine that is closed."""
        return not self._is_closed or self._own(key) is not None

    def _own(self, key: str) -> Any:
        return getattr(self._files.settings.machines[self._name], key)

    def _setting(self, key: str) -> Any:
        return getattr(self._files.settings, key) if self._own(key) is None else self._own(key)

    def _place(self, key: str) -> str:
        is_shared = self._own(key) is None and self._setting(key)
        return self._files.place(key) if is_shared else self._files.place("machines", self._name, key)

    def _require_apart(self, shifts: list[Shift], key: str, weekday: int) -> None:
        stretches = sorted((shift.start, shift.end) for shift in shifts)
        if any(earlier[1] > later[0] for earlier, later in pairwise(stretches)):
            place = self._place(key)
            raise InputError(f"{place}: {self._name} has hours that overlap on {WEEKDAY_NAMES[weekday]}s")


def _on(hours: Hours, weekday: int, is_usual: bool) -> tuple[Stretch, ...]:
    """The stretches of one weekday. Hours that name no weekday hold only if it `is_usual`."""
    return hours.get(weekday, hours.get(None, ()) if is_usual else ())


def _with_reservation(shifts: list[Shift], reserved: Shift) -> list[Shift]:
    """Take reserved hours out of the shifts, or add them. What was overtime stays overtime."""
    parts = []
    rest = [reserved]
    for shift in shifts:
        parts += _outside(shift, reserved)
        start = max(shift.start, reserved.start)
        end = min(shift.end, reserved.end)
        if shift.overtime and start < end:
            parts.append(replace(reserved, start=start, end=end, overtime=True))
            rest = [part for piece in rest for part in _outside(piece, shift)]
    return parts + rest


def _outside(shift: Shift, other: Shift) -> list[Shift]:
    """The parts of a shift before and after another."""
    parts = (shift.start, min(shift.end, other.start)), (max(shift.start, other.end), shift.end)
    return [replace(shift, start=start, end=end) for start, end in parts if start < end]
