"""Treatment machines and their hours. Times of day are minutes after midnight."""

from dataclasses import dataclass
from typing import Literal

from rtsched.problem.errors import InputError
from rtsched.problem.limits import MAX_MINUTES, MAX_SHIFTS, require_range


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
class Machine:
    """A treatment machine: its weekly hours, and the blocks that take time out of single days."""

    name: str
    week: tuple[tuple[Shift, ...], ...]
    """The shifts of each of the seven weekdays, Monday first."""
    blocks: tuple[Block, ...] = ()

    def __post_init__(self) -> None:
        if len(self.week) != 7:
            raise InputError(f"machine {self.name} needs shifts for seven weekdays, even if empty")
        for shifts in self.week:
            if len({shift.number for shift in shifts}) < len(shifts):
                raise InputError(f"machine {self.name} has one shift twice in a day")
