"""What a department promises its patients, and when."""

from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

from rtsched.problem.calendar import Calendar
from rtsched.problem.limits import MAX_DAYS, require_range

MAX_NOTICE = 30 * 24 * 60


@dataclass(frozen=True)
class PromiseTerms:
    """How firm a clock time is. A promised day and machine are always firm."""

    times_ahead: int | None = None
    """Times are confirmed this many days ahead, and are provisional until then; None confirms all at once."""
    tolerance: int = 0
    """The minutes by which a confirmed time may move, to let another course start sooner."""
    notice: int = 0
    """The least minutes from now to an appointment that is new, or earlier than it was promised."""

    def __post_init__(self) -> None:
        require_range("times_ahead", self.times_ahead or 0, 0, MAX_DAYS)
        require_range("notice", self.notice, 0, MAX_NOTICE)
        require_range("tolerance", self.tolerance, 0, 24 * 60)

    @property
    def lets_times_move(self) -> bool:
        return self.times_ahead is not None or self.tolerance > 0

    def confirmed_until(self, calendar: Calendar, today: int) -> int | None:
        """The last day whose times are confirmed today, since the next working day would be too late."""
        if self.times_ahead is None:
            return None
        return next(filter(calendar.is_working, count(today + 1))) - 1 + self.times_ahead


class Promise(NamedTuple):
    """What a patient has been told about one day of a course."""

    made: int | None
    """The day on which this day was promised; None if that is not on record."""
    time: int | None
    """The start of the day's first session as it was confirmed; None while it is provisional."""


Promises = dict[tuple[str, int], Promise]
"""By course and day. A session without an entry counts as confirmed where it stands."""
