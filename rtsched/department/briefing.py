"""What a morning has to tell the staff."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from rtsched.problem.checker import Violation
from rtsched.problem.machine import Block
from rtsched.problem.schedule import Session


class Change(NamedTuple):
    """One appointment that differs from what was announced, or the first of a new course."""

    course: str
    patient: str
    change: str
    """One of new, moved, added and cancelled."""
    why: str
    was: Session | None
    now: Session | None
    by_staff: bool = False
    """Whether staff made it themselves, so that nobody need be told."""


class DroppedCourse(NamedTuple):
    """A course under way that is cancelled only because the list no longer has it."""

    course: str
    patient: str
    given: int
    """How many of its sessions have been given."""
    cancelled: int


class StrandedBooking(NamedTuple):
    """An existing booking, still to come, in a time when its machine is down. Only staff can move it."""

    machine: str
    booking: Block


class Discrepancy(NamedTuple):
    """An appointment on which the hospital's export and our plan differ. Our plan holds."""

    kind: Literal["outdated", "lacking", "longer"]
    """The export still shows a session that we have withdrawn, lacks one amid others of its course, or
    makes one so long that it runs into the next."""
    session: Session
    row: int = 0
    """The export's row, if it has one."""


class Postponement(NamedTuple):
    """What a swap would cost one other course."""

    course: str
    patient: str
    category: int
    due: int
    sessions: int
    """How many of its promised sessions would move."""
    was: Session
    """Its first session as promised."""
    now: Session
    """Its first session after the swap, which may be the same."""
    moved: tuple[tuple[Session | None, Session | None], ...] = ()
    """Each session that would move, before and after."""
    is_under_way: bool = False
    """If so, it keeps all its days."""


class Swap(NamedTuple):
    """A way for a late course to start in time, or sooner. It breaks promises, so only staff can decide."""

    course: str
    patient: str
    start: Session
    moves: tuple[Postponement, ...]
    sessions: tuple[Session, ...] = ()
    """All that the late course would have."""
    days_late: int = 0
    """Above 0 only for an emergency that can have no start in time."""


class SoonerStart(NamedTuple):
    """An earlier start, in free time, for a course that is late, newly urgent or behind a breakdown."""

    course: str
    patient: str
    due: int
    was: Session
    start: Session


class ExtraFraction(NamedTuple):
    """A fraction that a course's pattern does not prescribe. It breaks no rule, but a doctor must know."""

    course: str
    day: int
    kind: Literal["second", "weekend", "holiday"]


class HelpfulHours(NamedTuple):
    """Extra hours that would lessen the harm of a breakdown."""

    machine: str
    day: int
    start: int
    end: int
    gaps: int
    """How many skipped sessions they would avoid or, on a day when the centre is closed, make up for."""


@dataclass(frozen=True)
class Briefing:
    """The facts of one morning on which staff must act, the most pressing first."""

    today: int
    minute: int = 0
    """The time of day at which it was planned, in minutes after midnight."""
    dropped: tuple[DroppedCourse, ...] = ()
    stranded: tuple[StrandedBooking, ...] = ()
    waivers: tuple[Violation, ...] = ()
    """The broken rules that were first excused this morning, for a doctor to review."""
    changes: tuple[Change, ...] = ()
    discrepancies: tuple[Discrepancy, ...] = ()
    swaps: tuple[Swap, ...] = ()
    """For the most urgent of the new courses that start late."""
    sooner_starts: tuple[SoonerStart, ...] = ()
    """Their time is kept from less urgent courses until staff decide."""
    confirmed_until: int | None = None
    """The last day whose clock times are confirmed; None if all are."""
    provisional: frozenset[tuple[str, int]] = frozenset()
    """Each (course, day) to which a change leads, and whose time is not yet confirmed."""
    why_held: str = ""
    """Why its policy may leave a course waiting although there is room, as a sentence, if it may."""
    is_replay: bool = False
    """Whether it closes a simulation, which lists no morning's changes."""
    to_confirm: tuple[Session, ...] = ()
    """The past sessions that count, though there is reason to doubt that they were given."""
    uncounted: tuple[Session, ...] = ()
    """The visits that do not count as they precede their course's release, but may have been fractions."""
    notes: tuple[str, ...] = ()
    """On rows that name a course and are no session of their own, and on corrections that come too late."""
    extra_fractions: tuple[ExtraFraction, ...] = ()
    """Those that are new this morning."""
    waiting: tuple[str, ...] = ()
    """The courses that could be booked, and that the policy has not booked yet."""
    not_brought_forward: tuple[str, ...] = ()
    """The courses that staff asked to start sooner, in vain."""
    helpful_hours: HelpfulHours | None = None
    needed_hours: tuple[tuple[str, str], ...] = ()
    """Each emergency that no swap starts in time, with a sentence on the extra minutes that would help."""

    @property
    def now(self) -> tuple[int, int]:
        return self.today, self.minute

    def is_provisional(self, change: Change) -> bool:
        """Whether the change promises only a day and a machine."""
        return change.now is not None and (change.course, change.now.day) in self.provisional
