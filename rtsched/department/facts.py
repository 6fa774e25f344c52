"""An event as the state keeps it: numbered, in days and minutes, and open to retraction."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Literal

from rtsched.department.tables import BookingStatus
from rtsched.problem.course import Course
from rtsched.problem.schedule import Session

Kind = Literal[
    "listing",
    "referral",
    "amendment",
    "cancellation",
    "absence",
    "downtime",
    "extra hours",
    "attendance",
    "move",
    "rebooking",
    "retraction",
    "undo",
]
"""A `listing` is a change to the waiting list or the clinic's file. A `move` from nowhere adds a session."""
Source = Literal["staff", "table"]
Period = tuple[int, int, int]
"""A day, and the minutes from and until which it lasts."""
WHOLE_DAY = (0, 24 * 60)


@dataclass(frozen=True)
class Fact:
    """One thing that a department has been told. Each kind uses only some of the fields."""

    id: int
    """It rises with each fact."""
    kind: Kind
    course: str
    text: str
    """A sentence for the department's history."""
    source: Source = "staff"
    is_retracted: bool = False
    typed: str = ""
    """The event's `repr`, by which a retraction may name it."""
    machine: str = ""
    periods: tuple[Period, ...] = ()
    amended: Course | None = None
    fields: frozenset[str] = frozenset()
    """Those of `amended` that hold in place of the course's own."""
    serial: int = 0
    """Of the appointment."""
    status: BookingStatus = "booked"
    was: Session | None = None
    now: Session | None = None
    """Where a move puts the appointment, or where a table's row showed it."""


def in_force(facts: Iterable[Fact], kind: Kind) -> list[Fact]:
    """The facts of one kind that have not been retracted, the oldest first."""
    return [fact for fact in facts if fact.kind == kind and not fact.is_retracted]


def attendance(facts: Iterable[Fact]) -> dict[int, Fact]:
    """By serial, the last word on each appointment that is known to be given, missed or cancelled."""
    latest = {fact.serial: fact for fact in in_force(facts, "attendance")}
    return {serial: fact for serial, fact in latest.items() if fact.status != "booked"}


def table_move(facts: Iterable[Fact], after: int, is_there: Callable[[Session], bool]) -> Fact | None:
    """The last move that a table has told of since the fact `after`, to a place that `is_there`."""
    moves = (fact for fact in in_force(facts, "move") if fact.source == "table" and fact.id > after)
    return next((fact for fact in reversed(list(moves)) if fact.now and is_there(fact.now)), None)


def prescription(row: Course, facts: Iterable[Fact]) -> Course:
    """A course as its row or referral has it, with the amendments in force."""
    values = {
        name: getattr(fact.amended, name) for fact in in_force(facts, "amendment") for name in fact.fields
    }
    if not values:
        return row
    due = max(values.get("due", row.due), values.get("release", row.release))
    return replace(row, **values | {"due": due})


def with_absences(course: Course, periods: Iterable[Period]) -> Course:
    """The course, with its patient also away in these periods."""
    if not (hours := frozenset(periods)):
        return course
    whole = {period for period in hours if period[1:] == WHOLE_DAY}
    return replace(
        course,
        absent_days=course.absent_days | {day for day, _, _ in whole},
        absent_hours=course.absent_hours | hours - whole,
    )


def is_away(course: Course, day: int, minute: int) -> bool:
    """Whether the patient is absent at this moment."""
    return day in course.absent_days or any(
        on == day and start <= minute < end for on, start, end in course.absent_hours
    )
