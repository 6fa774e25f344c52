"""What a clinic's tables say of courses and appointments that may already be ours."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from rtsched.problem.course import Course
from rtsched.problem.machine import Block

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
class Records:
    """The facts that a morning reconciles with an earlier run. No search or check reads them."""

    bookings: tuple[Booking, ...] = ()
    bookings_file: str = "the bookings"
    whole_courses: tuple[Course, ...] = ()
    """The courses that the instance shortens, omits or puts off because they or their leaders are booked."""
    loose_followers: tuple[LooseFollower, ...] = ()
    cancelled: frozenset[str] = frozenset()
    """The courses whose rows say that they are cancelled."""
    absences_of_cancelled: frozenset[tuple[str, int]] = frozenset()
    """Each (course, day) that those rows give as `absent`."""
    keeps_missing: bool = False
    """Whether a course that has left the list keeps its sessions."""


def remainder(course: Course, done: int) -> Course:
    """The rest of a course after `done` sessions, fewer than all: without what only its start needs."""
    return replace(
        course,
        sessions=course.sessions - done,
        first_minutes=course.minutes,
        minutes_by_machine=tuple((name, usual, usual) for name, usual, _ in course.minutes_by_machine),
        start_weekdays=None,
        no_start_days=frozenset(),
        permitted_weekdays=None,
        hard_due=False,
        least_gap=1,
        greatest_gap=None,
        is_continued=True,
    )
