"""What a clinic's tables say of courses and appointments that may already be ours."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, NamedTuple

from rtsched.problem.calendar import Calendar
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.machine import Block
from rtsched.problem.rhythm import Rhythm

BookingStatus = Literal["booked", "given", "missed", "cancelled"]


class Booking(NamedTuple):
    """A row of the hospital's export, or one day of a row that spans several."""

    machine: str
    block: Block
    status: BookingStatus = "booked"
    row: int = 0
    """As a spreadsheet numbers it; 0 if it did not come from a table."""
    doubt: str = ""
    """The fault to report if the row turns out to be one of our sessions, whose status must be known."""
    is_treatment: bool = True
    """False if its activity says so: it takes the machine's time, and is no fraction."""
    appointment: str = ""
    """Its id in the export, which may be one of ours."""
    has_status: bool = False
    """Whether its status is written out. An empty one counts as booked, and takes nothing back."""
    moved_after: int | None = None
    """If staff are known to have put it here themselves: the number of the last fact before that."""
    resource: str = ""
    """If it came from FHIR, where staff see no rows: its name there, as in `Appointment/7`."""

    @property
    def takes_time(self) -> bool:
        """Whether it stands, being neither missed nor cancelled."""
        return self.status in ("booked", "given")


class LooseFollower(NamedTuple):
    """A course whose row follows one that is not on the list."""

    course: Course
    """As its row has it, before any bookings put it off."""
    leader: str
    fault: str = ""
    """The message to give if no earlier run knows the leader either."""


@dataclass(frozen=True)
class Tables:
    """What a morning needs of the tables besides the instance. No search or check reads them."""

    bookings: tuple[Booking, ...] = ()
    bookings_file: str = "the bookings"
    whole_courses: tuple[Course, ...] = ()
    """The courses that the instance shortens, omits or puts off because they or their leaders are booked."""
    loose_followers: tuple[LooseFollower, ...] = ()
    cancelled: frozenset[str] = frozenset()
    """The courses whose rows say that they are cancelled."""
    absences_of_cancelled: frozenset[tuple[str, int, int, int]] = frozenset()
    """Each (course, day, start, end) that those rows give as `absent`."""
    keeps_missing: bool = False
    """Whether a course that has left the list keeps its sessions."""
    courses_file: str = "the waiting list"
    machine_names: frozenset[tuple[str, str]] = frozenset()
    """Each folded name or alias that stands for one machine, with that machine."""
    delivered: tuple[tuple[str, int], ...] = ()
    """Each course whose fractions the hospital has counted, with that count."""


BookedBefore = frozenset[tuple[str, tuple[tuple[int, int], ...]]]
"""Each course that lacks the sessions which are bookings, and the (day, start) of those before day 1."""


@dataclass(frozen=True, eq=False, repr=False)
class InstanceWithTables(Instance):
    """An instance as it was read from a clinic's tables, so that a morning can be planned from it alone.

    It equals the plain instance, since no search or check reads what it adds.
    """

    booked_before: BookedBefore = frozenset()
    tables: Tables | None = field(default=None, compare=False, metadata={"stored": False})

    @classmethod
    def of(cls, instance: Instance, booked_before: BookedBefore, tables: Tables | None = None) -> Instance:
        return cls(**_own_fields(instance), booked_before=booked_before, tables=tables)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and _own_fields(self) == _own_fields(other)

    __hash__ = Instance.__hash__


def _own_fields(instance: Instance) -> dict[str, Any]:
    return {own.name: getattr(instance, own.name) for own in fields(Instance)}


def tables_of(instance: Instance) -> Tables | None:
    """What its tables say; None unless it was just read from a clinic's."""
    return instance.tables if isinstance(instance, InstanceWithTables) else None


def booked_before(instance: Instance) -> BookedBefore:
    """The bookings that its courses had already."""
    return instance.booked_before if isinstance(instance, InstanceWithTables) else frozenset()


def plain_instance(instance: Instance) -> Instance:
    """Only the problem, without its tables or the waivers of a schedule."""
    if type(instance) is Instance and not instance.waivers:
        return instance
    return Instance(**{name: value for name, value in _own_fields(instance).items() if name != "waivers"})


def without_tables(instance: Instance) -> Instance:
    """The instance as a run stores it: its bookings stay bookings."""
    return replace(instance, tables=None) if isinstance(instance, InstanceWithTables) else instance


def rest_after(course: Course, days: Sequence[int], calendar: Calendar) -> Course:
    """The rest of a course after sessions on these days, which are fewer than all, and in order.

    It is due on the next day of its pattern, and lacks what only a start needs.
    """
    next_day = next(Rhythm(calendar, course.pattern).after(days, restarts=True).upcoming)
    return replace(
        course,
        release=next_day,
        due=next_day,
        sessions=course.sessions - len(days),
        first_minutes=course.minutes,
        minutes_by_machine=tuple((name, usual, usual) for name, usual, _ in course.minutes_by_machine),
        start_weekdays=None,
        no_start_days=frozenset(),
        permitted_weekdays=None,
        hard_due=False,
        latest_start=None,
        least_gap=1,
        greatest_gap=None,
        is_continued=True,
    )
