"""The choices of `--policy`: how a morning's waiting courses are booked.

A policy is a function of the morning and of one number, with an entry in `POLICIES`. It sees only courses
that have arrived, and never moves an earlier morning's booking.
"""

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
    """As soon as possible: one course after another takes its earliest start (Petrovic and others, 2006)."""
    morning.book(morning.waiting(), _one_pass("asap"))


def _jip(morning: Morning, _: int) -> None:
    """One course after another takes its latest start in time (Petrovic and others, 2006)."""
    morning.book(morning.waiting(), _one_pass("jip"))


def _reserve(morning: Morning, percent: int) -> None:
    """ASAP with capacity reservation: `percent` of each shift is kept for category 1, which books first.

    It is our variant of the thresholds by category of Petrovic and Leite-Rocha (2008).
    """
    asap = _one_pass("asap")
    morning.book([course for course in morning.waiting() if course.category == 1], asap)
    morning.book(morning.waiting(), asap, reserve=percent / 100)
    # Rather than be left out, a course that fits nowhere else takes from the reserve.
    morning.book(morning.waiting(), asap)


def _rason(morning: Morning, days: int) -> None:
    """RASON (Riff, Cares and Neveu, 2016): a greedy pass by urgency, then three hill climbs.

    A course below category 1 stays on the waiting list until its start is near, as `days` sets.
    """
    morning.book(morning.waiting(), _one_pass("rason", window=days))


def _grasp(morning: Morning, _: int) -> None:
    """Myopic re-optimisation: our GRASP books all waiting courses together, with no thought of later ones."""
    morning.book(morning.waiting(), morning.grasp)


def _lookahead(morning: Morning, notice: int) -> None:
    """GRASP on the waiting courses together with one sampled scenario of arrivals, which is then dropped.

    This is online stochastic optimisation (Van Hentenryck and Bent, 2006) with a single scenario. A course
    that can wait is promised only once its start is at most `notice` days off, so that later mornings may
    still place it better.
    """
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
    earliest = max(course.release, leader_ends + 1)
    start = booked[course.name][0].day
    return max(earliest, morning.today + notice) < start <= course.due


def _one_pass(algorithm: str, **parameters: int) -> SearchSettings:
    return SearchSettings(algorithm=algorithm, bounds=False, parameters=parameters)


class _Kind(NamedTuple):
    """An entry of `POLICIES`."""

    book: Callable[[Morning, int], None]
    algorithms: tuple[str, ...]
    unit: str = ""
    """The unit of its number; empty if it takes none."""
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
    """A policy as the user chose it: a key of `POLICIES`, and its number, or None for the default."""

    name: str
    number: int | None = None

    @classmethod
    def named(cls, text: str) -> "Policy":
        """Read a policy as users write it, such as `lookahead` or `reserve=20`, or raise InputError."""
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
        """The search algorithms that it runs, the chief one first."""
        return POLICIES[self.name].algorithms

    def book(self, morning: Morning) -> None:
        """Book those of the morning's waiting courses that this policy promises today."""
        kind = POLICIES[self.name]
        kind.book(morning, kind.default if self.number is None else self.number)
