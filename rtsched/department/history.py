"""What a department knows of one course, besides its sessions in the plan."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from rtsched.department.facts import Fact, in_force
from rtsched.problem.course import Course
from rtsched.problem.promises import Promise
from rtsched.problem.schedule import Session, Waiver, appointment_id

Listing = Literal["listed", "referred", "unlisted", "kept", "dropped", "cancelled"]
"""How a course stands to the waiting list.

A `referred` one was typed in, and needs no row. Of those whose row has gone, an `unlisted` one is finished
or the clinic keeps such courses, a `kept` one goes on because the bookings show it, and a `dropped` one ends.
"""


class Appointment(NamedTuple):
    """An appointment that no schedule holds: it was lost, or lies before the first day."""

    serial: int
    session: Session
    lost: Literal["", "missed", "cancelled"] = ""


@dataclass(frozen=True)
class CourseHistory:
    """A course that is listed, and to which nothing has happened, has the defaults, and needs none."""

    name: str
    row: Course | None = None
    """As the waiting list last had it, or as it was referred; None if the plan has it just so."""
    listing: Listing = "listed"
    facts: tuple[Fact, ...] = ()
    serials: tuple[int, ...] = ()
    """Of its sessions in the plan, in their order; empty if each is the session's number."""
    last_serial: int = 0
    """The highest that it has used, if that is more than its sessions in the plan."""
    outside_plan: tuple[Appointment, ...] = ()
    called_off: frozenset[int] = frozenset()
    """The serials of those that were lost before their time, so that nobody was asked to attend."""
    pinned: frozenset[int] = frozenset()
    """The days whose sessions staff have placed."""
    withdrawn: tuple[Session, ...] = ()
    """The places that we have moved it from or cancelled, and that the hospital's system may still show."""
    to_confirm: frozenset[int] = frozenset()
    """The serials of past appointments that are in doubt."""
    former_patients: frozenset[str] = frozenset()
    """Other names that its patient has had, and that the hospital's system may still use."""
    lacks_bookings: bool = False
    """Whether a fresh run planned only the sessions that were not among the bookings."""
    digest: str = ""
    """Of its rows in the tables. Once it has left the working state, only a change to them reopens it."""

    @property
    def is_cut_short(self) -> bool:
        """Whether it ends with the sessions that it has had."""
        return is_cut_short(self.listing, self.facts)


def is_cut_short(listing: Listing, facts: "tuple[Fact, ...] | list[Fact]") -> bool:
    """Whether a course is cancelled or dropped, or its referral has been retracted."""
    is_retracted = listing == "referred" and not in_force(facts, "referral")
    return is_retracted or listing in ("dropped", "cancelled") or bool(in_force(facts, "cancellation"))


@dataclass(frozen=True)
class CourseState:
    """All that a state holds of one course."""

    history: CourseHistory
    course: Course | None = None
    """As it was last planned; None if the plan's instance lacks it."""
    sessions: tuple[Session, ...] = ()
    promises: tuple[tuple[int, Promise], ...] = ()
    """By day."""
    waivers: frozenset[Waiver] = frozenset()

    @property
    def name(self) -> str:
        return self.history.name

    @property
    def row(self) -> Course:
        """As the waiting list last had it, or as it was referred."""
        row = self.history.row or self.course
        assert row is not None
        return row

    def appointments(self) -> dict[int, Session]:
        """Its sessions in the plan, by serial."""
        return dict(zip(self.history.serials or range(1, len(self.sessions) + 1), self.sessions, strict=True))

    def references(self) -> list[str | int]:
        """The ids of its appointments and of its facts, by which an event may refer to it."""
        serials = [*self.appointments(), *(serial for serial, _, _ in self.history.outside_plan)]
        appointments = (appointment_id(self.name, serial) for serial in serials)
        return [*appointments, *(fact.id for fact in self.history.facts)]
