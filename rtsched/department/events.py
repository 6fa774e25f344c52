"""What can happen to a department. Fields and periods are written as in the clinic's file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Protocol

from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Schedule

if TYPE_CHECKING:
    from rtsched.department.state import DepartmentState


@dataclass(frozen=True, init=False)
class _CourseFields:
    course: str
    fields: Mapping[str, object]

    def __init__(self, course: str, **fields: object) -> None:
        object.__setattr__(self, "course", course)
        object.__setattr__(self, "fields", dict(sorted(fields.items())))


class Referral(_CourseFields):
    """A new course, with the fields that its row on the waiting list would have."""


class Amendment(_CourseFields):
    """New values for some fields of a course."""


@dataclass(frozen=True)
class Cancellation:
    """A course ends with the sessions that it has had."""

    course: str


@dataclass(frozen=True)
class Absence:
    """The patient cannot come, or could not. A session that was to begin in a past absence is missed."""

    course: str
    period: object


@dataclass(frozen=True)
class Downtime:
    """A machine is out of use."""

    machine: str
    period: object


@dataclass(frozen=True)
class ExtraHours:
    """A machine is open beyond its usual hours, on a holiday or a closed weekday too."""

    machine: str
    period: object


@dataclass(frozen=True)
class Attendance:
    """What became of an appointment: `given`, `missed` or `cancelled`. `booked` says that none is known."""

    appointment: str
    status: str


@dataclass(frozen=True)
class Move:
    """Staff put an appointment at another date and time, or on another machine. It is pinned there."""

    appointment: str
    start: datetime | str
    machine: str | None = None


@dataclass(frozen=True)
class Rebooking:
    """A course is booked again, as early as it now can be. This accepts a suggestion."""

    course: str


@dataclass(frozen=True)
class AgreedStart:
    """A waiting course is to have the sessions that an offer showed, each a date and time with a machine."""

    course: str
    sessions: Sequence[tuple[datetime | str, str]]


@dataclass(frozen=True)
class Retraction:
    """An earlier event was a mistake. `event` is its number in the history, or an event equal to it.

    Of several equal events in force, that names the latest.
    """

    event: "int | StaffEvent"


StaffEvent = (
    Referral
    | Amendment
    | Cancellation
    | Absence
    | Downtime
    | ExtraHours
    | Attendance
    | Move
    | Rebooking
    | AgreedStart
    | Retraction
)


class FieldReader(Protocol):
    """Reads what staff type as the clinic's file would be read. Each method raises InputError."""

    def course(self, name: str, fields: Mapping[str, object], today: int) -> Course:
        """A new course, which is known today. Its `follows` is as it was typed."""

    def amended(self, course: Course, fields: Mapping[str, object]) -> Course:
        """The course with these fields changed, and with what follows from them."""

    def periods(self, period: object) -> tuple[tuple[int, int, int], ...]:
        """Each (day, start, end) of a period. A whole day runs from 0 to 1440."""

    def machine(self, name: str) -> str:
        """The machine that has this name or alias."""


@dataclass(frozen=True)
class Reading:
    """The input as it has just been read. It speaks only through what differs from the last reading."""

    instance: Instance
    fields: FieldReader | None = None


@dataclass(frozen=True)
class Edit:
    """The plan as a planner has edited its exported file. The edits have passed the checker."""

    schedule: Schedule
    pinned: frozenset[tuple[str, int]]
    """Each (course, day) whose sessions are to stay where they are."""


@dataclass(frozen=True)
class Undo:
    """The future is to be as an earlier state had it. No fraction is taken back."""

    earlier: "DepartmentState"
    just_finished: frozenset[str] = frozenset()
    """The archive's keys of the courses that left the working state with the plan that is undone."""
    sets_clock_back: bool = False
    """Whether the last plan was made for a time that has not come, so that an earlier one may follow it."""


Event = StaffEvent | Reading | Edit | Undo
