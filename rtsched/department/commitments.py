"""What patients have been given and promised, and which of the promises can still be kept."""

from dataclasses import dataclass, field

from rtsched.problem.instance import Instance
from rtsched.problem.promises import Promises
from rtsched.problem.schedule import Session, Waiver


@dataclass(frozen=True)
class Commitments:
    """The bookings at the start of a morning. Sessions before `today` are given, and the rest promised."""

    earlier: Instance
    """The input on which they were made."""
    sessions: dict[str, list[Session]]
    """By course, given and promised alike."""
    today: int
    causes: dict[str, str] = field(default_factory=dict)
    """Why a course's promise is not kept."""
    curtailed: frozenset[tuple[str, int]] = frozenset()
    """Each (course, day) with a missed or cancelled session. No second session is added on such a day."""
    minute: int = 0
    """The time of day, in minutes after midnight. Sessions that began before it count as given."""
    pinned: frozenset[tuple[str, int]] = frozenset()
    """Each (course, day) whose sessions staff have placed. They stay unless they have become impossible."""
    promises: Promises = field(default_factory=dict)
    waivers: frozenset[Waiver] = frozenset()
    """Those that earlier mornings granted."""

    def is_given(self, session: Session) -> bool:
        """Whether a session lies in the past."""
        return (session.day, session.start or 0) < (self.today, self.minute)

    def is_provisional(self, session: Session) -> bool:
        """Whether its day is promised, and no time has been confirmed for it, by us or by staff."""
        key = session.course, session.day
        return key in self.promises and self.promises[key].time is None and key not in self.pinned

    def is_under_way(self, course: str) -> bool:
        """Whether a course's first session has been given."""
        return course in self.sessions and self.is_given(self.sessions[course][0])
