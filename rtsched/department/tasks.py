"""Something that staff must do because a plan was accepted."""

from dataclasses import dataclass
from datetime import datetime

from rtsched.department.events import Attendance, ExtraHours, Rebooking, StaffEvent

ADVICE = ("hours", "suggestions")
"""The kinds that staff may accept or decline, until their time has passed."""


@dataclass(frozen=True)
class StaffTask:
    """One item of a morning's lists. It stays, through later revisions, until it is ticked off or settled."""

    kind: str
    """The list that it is on, such as `phone`, `review` or `confirm`."""
    who: str
    """The patient, the course or the machine."""
    course: str
    """One of that patient's courses; empty if the plan has none."""
    text: str
    """What to say or to do, with a line for each fact."""
    due: datetime | None = None
    """The first moment that it concerns."""
    subject: str = ""
    """The appointment to confirm, or the extra hours."""
    id: int = 0
    revision: int = 0
    """The one that brought it. Both are 0 in a proposal."""
    done_at: datetime | None = None
    done_by: str | None = None

    @property
    def choices(self) -> dict[str, StaffEvent]:
        """The events that would settle it, by name: `given` and `missed`, or `accept`."""
        if self.kind == "confirm":
            return {status: Attendance(self.subject, status) for status in ("given", "missed")}
        if self.kind == "hours":
            return {"accept": ExtraHours(self.who, self.subject)}
        return {"accept": Rebooking(self.course)} if self.kind == "suggestions" else {}
