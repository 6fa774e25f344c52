"""What is asked for one course, and what may give way to it."""

import random
from collections.abc import Callable
from dataclasses import dataclass, replace

from rtsched.problem.course import FAR_DAY, Course
from rtsched.problem.schedule import Session

ANY_DAY = range(1, FAR_DAY)


@dataclass(frozen=True)
class Request:
    """A course to place. The rules always hold; the fields narrow what they allow, or widen what may move."""

    course: Course
    starts: range = ANY_DAY
    ends: range = ANY_DAY
    """The days on which its last session may fall."""
    aims_at_due: bool = False
    """Whether it should start as late as is in time, and not as soon as it can."""
    is_afresh: bool = False
    """Whether a promised course should start as soon as it can, and not keep to its promises."""
    first_choice: str | None = None
    """The machine that wins a tie."""
    reserve: float = 0.0
    """The share of each shift that it may not use: its start, or without clock times its end."""
    room: Callable[[Course, str, int], int] | None = None
    """The most minutes that a course's session may take on a machine and a day."""
    may_retime: bool = False
    """Whether other sessions may move within their day, as far as `[promises]` allows."""
    may_shift_confirmed: bool = False
    """Whether that includes confirmed times, within the tolerance."""
    may_displace: Callable[[Session], bool] | None = None
    """Which sessions it may take the time of. Their courses must then be placed again."""
    displacement: int = 0
    """What that is reckoned to cost, in per cent of a broken promise."""
    rng: random.Random | None = None
    """If given, it breaks the ties between times."""

    def sliding(self) -> "Request":
        """The same request, for which even confirmed times may close up to make room."""
        return replace(self, may_retime=True, may_shift_confirmed=True)
