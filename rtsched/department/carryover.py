"""What one morning must remember for the next, besides its instance and its schedule."""

from dataclasses import dataclass

from rtsched.problem.schedule import Session


@dataclass(frozen=True)
class Carryover:
    """The decisions of staff, and of earlier mornings, that tomorrow's tables may not repeat."""

    pinned: frozenset[tuple[str, int]] = frozenset()
    """Each (course, day) whose sessions staff have placed."""
    lost_days: frozenset[tuple[str, int]] = frozenset()
    """Each (course, day) whose session was missed or cancelled. The day is not booked again."""
    withdrawn: tuple[Session, ...] = ()
    """The appointments that we have moved or cancelled, and that the hospital's system may still show."""
    void: frozenset[tuple[str, str, int, int]] = frozenset()
    """The (course, machine, day, start) of each missed or cancelled booking that has been taken in."""
    kept: frozenset[str] = frozenset()
    """The courses that have left the list, and go on because the export shows them."""
    ended: frozenset[str] = frozenset()
    """The courses that were cut short, and remain only for the sessions that were given."""
    gone: frozenset[str] = frozenset()
    """The courses that were cancelled before they began, and that a listed one still follows."""
