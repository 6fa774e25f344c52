"""The choices of `--policy`: how a morning's waiting courses are booked."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from rtsched.daily.arrivals import with_leaders
from rtsched.daily.forecast import likely_arrivals
from rtsched.daily.morning import Morning
from rtsched.formats.text import quoted
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.search.settings import SearchSettings


def _asap(morning: Morning, _: int) -> None:
    morning.book(morning.waiting(), _one_pass("asap"))


def _jip(morning: Morning, _: int) -> None:
    morning.book(morning.waiting(), _one_pass("jip"))


def _reserve(morning: Morning, percent: int) -> None:
    asap = _one_pass("asap")
    morning.book([course for course in morning.waiting() if course.category == 1], asap)
    morning.book(morning.waiting(), asap, reserve=percent / 100)
    # Rather than be left out, a course that fits nowhere else takes from the reserve.
    morning.book(morning.waiting(), asap)


def _rason(morning: Morning, days: int) -> None:
    morning.book(morning.waiting(), _one_pass("rason", window=days))


def _grasp(morning: Morning, _: int) -> None:
    morning.book(morning.waiting(), morning.grasp)


def _lookahead(morning: Morning, notice: int) -> None:
    waiting = morning.waiting()
    morning.book(waiting, morning.grasp, likely_arrivals(morning))
    # A course that may never come must not cost a real one its place.
    morning.book(morning.waiting(), _one_pass("asap"))
    held = {course.name for course in waiting if _can_be_told_later(morning, course, notice)}
    for course in waiting:
        if any(one.name in held for one in with_leaders(morning.known, course)):
            morning.occupancy.book(course.name, [])


def _can_be_told_later(morning: Morning, course: Course, notice: int) -> bool:
    """Whether it is not urgent, has to wait anyway, and starts in time but beyond the notice."""
    booked = morning.occupancy.courses
    if course.category == 1 or course.name not in booked:
        return False
    leader_ends = booked[course.follows][-1].day if course.follows else 0
    return (
        max(course.release, leader_ends + 1, morning.today + notice)
        < booked[course.name][0].day
        <= course.due
    )


def _one_pass(algorithm: str, **parameters: int) -> SearchSettings:
    return SearchSettings(algorithm=algorithm, bounds=False, parameters=parameters)


class _Kind(NamedTuple):
    book: Callable[[Morning, int], None]
    algorithms: tuple[str, ...]
    """That it runs, the chief one first."""
    unit: str = ""
    """Of its number, if it takes one."""
    default: int = 0


_MOST = 90
POLICIES = {
    "asap": _Kind(_asap, ("asap",)),
    "jip": _Kind(_jip, ("jip",)),
    "reserve": _Kind(_reserve, ("asap",), "per cent", 30),
    "rason": _Kind(_rason, ("rason",), "days", 0),
    "grasp": _Kind(_grasp, ("grasp",)),
    "lookahead": _Kind(_lookahead, ("grasp", "asap"), "days", 7),
}


@dataclass(frozen=True)
class Policy:
    name: str
    number: int | None = None

    @classmethod
    def named(cls, text: str) -> "Policy":
        """From `lookahead`, or `reserve=20`."""
        name, has_number, digits = text.partition("=")
        if name not in POLICIES:
            raise InputError(f"unknown policy {quoted(name)}; known are: {', '.join(POLICIES)}")
        if not has_number:
            return cls(name)
        if not (unit := POLICIES[name].unit):
            raise InputError(f"policy {name} takes no number")
        if digits not in map(str, range(_MOST + 1)):
            raise InputError(
                f"policy {name} takes a whole number of {unit} up to {_MOST}, not {quoted(digits)}"
            )
        return cls(name, int(digits))

    def __str__(self) -> str:
        return self.name if self.number is None else f"{self.name}={self.number}"

    @property
    def algorithms(self) -> tuple[str, ...]:
        return POLICIES[self.name].algorithms

    def book(self, morning: Morning) -> None:
        kind = POLICIES[self.name]
        kind.book(morning, kind.default if self.number is None else self.number)
