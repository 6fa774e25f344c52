"""The rules that a user can choose between."""

from dataclasses import dataclass
from typing import Literal, get_args

from rtsched.problem.limits import require_choice, require_range

FirstWeek = Literal["standard", "vega", "none"]
Horizon = Literal["closed", "open"]


@dataclass(frozen=True)
class Rules:
    """The variants of the rules that hold for every course of an instance."""

    first_week: FirstWeek = "standard"
    """What the week of a course's start must hold.

    Under `standard`, two sessions, if the course has two and its pattern allows it. Under `vega`, all of a
    course that fits in one week; and only category 1 may start on the week's last working day (Vega, 2018).
    """
    horizon: Horizon = "closed"
    """Whether a whole course must lie within the horizon (`closed`), or only its start (`open`)."""
    late_starts: bool = False
    """Whether due is only a target, so that a course may start after it."""
    transfer_minutes: int = 10
    """The least time between a patient's sessions on two machines."""
    as_prescribed: bool = False
    """Whether a rhythm goes on from the last real session, and keeps to a patient's usual weekdays if it can.

    Otherwise the start alone fixes the planned days. A clinic's file sets it.
    """
    promised_by_start: frozenset[str] = frozenset()
    """The courses that keep days which were promised without `as_prescribed`, and which it would forbid.

    Their weeks begin on Monday, and neither named nor usual weekdays shape their rhythm.
    """

    def __post_init__(self) -> None:
        require_choice("the first-week rule", self.first_week, get_args(FirstWeek))
        require_range("the minutes to change rooms", self.transfer_minutes, 0, 24 * 60)
        require_choice("horizon", self.horizon, get_args(Horizon))
