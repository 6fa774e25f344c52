"""Treatment machines and their hours. Times of day are minutes after midnight."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

from rtsched.problem.calendar import Calendar
from rtsched.problem.errors import InputError
from rtsched.problem.limits import MAX_DAYS, MAX_MINUTES, MAX_SHIFTS, require_range

_WHOLE_DAY = (0, 24 * 60)


@dataclass(frozen=True)
class Shift:
    """A stretch of a machine's day. A session lies wholly within one."""

    number: int
    """From 1. A patient's availability refers to it, so it means the same on every machine."""
    start: int
    end: int
    """The first minute after it."""
    overtime: bool = False
    """Whether it lies outside regular hours, so that a session in it has a cost."""
    categories: frozenset[int] | None = None
    """The only categories that may use it; None for all.

    On a weekday on which the centre is closed, these categories may start in it, and go on in it if their
    pattern `is_every_day`. A shift for all on such a day serves only to catch up. A holiday has no shifts.
    """

    def __post_init__(self) -> None:
        require_range("a shift's number", self.number, 1, MAX_SHIFTS)
        require_range("a shift's minutes", self.end - self.start, 0, MAX_MINUTES)


@dataclass(frozen=True)
class Block:
    """Time on a machine that cannot be booked: an existing booking, or maintenance.

    It runs from `start` up to `end` on one day. Blocks may overlap each other and reach outside the shifts.
    """

    day: int
    start: int
    end: int
    kind: Literal["booking", "maintenance"] = "booking"
    label: str = ""
    """The course that a booking belongs to, if it is known."""
    patient: str = ""
    """Whom a booking is for, if it is known."""

    def __post_init__(self) -> None:
        if self.end < self.start:
            raise InputError(f"a {self.kind} on day {self.day} ends before it starts")


@dataclass(frozen=True)
class ExtraTime:
    """Hours for which staff open a machine on one day, beyond those of its week.

    On a day on which the centre is closed, any course may start on that machine, and one whose pattern
    `is_every_day` may have a session there that would otherwise come after its nominal day.
    """

    day: int
    start: int
    end: int
    is_reported: bool = False
    """Whether it comes of an event, and not of the clinic's file."""

    def __post_init__(self) -> None:
        if not 0 <= self.start < self.end <= _WHOLE_DAY[1]:
            raise InputError(f"the extra hours on day {self.day} must end after they begin, on the same day")
        require_range("the day of extra hours", self.day, 1, MAX_DAYS)


@dataclass(frozen=True)
class Machine:
    """A treatment machine: its weekly hours, and what adds time to single days or takes time out of them."""

    name: str
    week: tuple[tuple[Shift, ...], ...]
    """The shifts of each of the seven weekdays, Monday first."""
    blocks: tuple[Block, ...] = ()
    extra_hours: tuple[ExtraTime, ...] = ()
    """They may overlap each other and the shifts. A block holds within them too."""

    def __post_init__(self) -> None:
        if len(self.week) != 7:
            raise InputError(f"machine {self.name} needs shifts for seven weekdays, even if empty")
        for shifts in self.week:
            if len({shift.number for shift in shifts}) < len(shifts):
                raise InputError(f"machine {self.name} has one shift twice in a day")

    def with_extra_hours(
        self, calendar: Calendar, periods: Iterable[tuple[int, int, int]], is_reported: bool = False
    ) -> "Machine":
        """The machine, also open in each (day, start, end). A whole day stands for its usual hours."""
        regular = [[shift for shift in shifts if not shift.overtime] for shifts in self.week]
        longest = max(regular, key=lambda shifts: sum(shift.end - shift.start for shift in shifts))
        added = []
        for day, start, end in periods:
            weekday = calendar.weekday(day)
            usual = (regular[weekday] if weekday in calendar.weekdays else []) or longest
            is_usual = usual and (start, end) == _WHOLE_DAY
            stretches = [(shift.start, shift.end) for shift in usual] if is_usual else [(start, end)]
            added += [ExtraTime(day, *hours, is_reported) for hours in stretches if day >= 1]
        machine = replace(self, extra_hours=(*self.extra_hours, *added))
        machine.dated_shifts(calendar)  # Refuses too many.
        return machine

    def dated_shifts(self, calendar: Calendar) -> dict[int, tuple[Shift, ...]]:
        """The shifts of each day that has extra hours, in order of time.

        Extra hours lengthen a regular shift that they touch, or else are a shift with a number after those of
        the weekday. So the weekday's shifts keep their numbers.
        """
        stated = defaultdict(list)
        for extra in self.extra_hours:
            stated[extra.day].append((extra.start, extra.end))
        dated = {}
        for day, stretches in stated.items():
            weekly = self.week[calendar.weekday(day)]
            shifts = [] if day in calendar.holidays else sorted(weekly, key=lambda shift: shift.start)
            number = max((shift.number for shift in weekly), default=0)
            for opens, closes in sorted(stretches):
                for start, end in list(
                    free_stretches(opens, closes, [(own.start, own.end) for own in shifts])
                ):
                    if not _lengthen(shifts, start, end):
                        if (number := number + 1) > MAX_SHIFTS:
                            raise InputError(
                                f"{self.name} has more than {MAX_SHIFTS} stretches of hours in a day"
                            )
                        shifts = sorted([*shifts, Shift(number, start, end)], key=lambda shift: shift.start)
            dated[day] = tuple(shifts)
        return dated


def _lengthen(shifts: list[Shift], start: int, end: int) -> bool:
    """Add these hours to a regular shift for all that they touch. False if there is none."""
    for place, shift in enumerate(shifts):
        if not shift.overtime and shift.categories is None and (shift.end == start or shift.start == end):
            shifts[place] = replace(shift, start=min(start, shift.start), end=max(end, shift.end))
            return True
    return False


def free_stretches(opens: int, closes: int, busy: list[tuple[int, int]]) -> Iterator[tuple[int, int]]:
    """The (start, end) pairs of these hours outside `busy`, which is sorted and may overlap itself."""
    free_from = opens
    for start, end in busy:
        if start < end and start < closes:
            if start > free_from:
                yield free_from, start
            free_from = max(free_from, end)
    if free_from < closes:
        yield free_from, closes
