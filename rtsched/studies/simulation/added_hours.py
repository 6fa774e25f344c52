"""`--what-if on-time=95`: how many more hours a week bring that share of the starts in on time.

It is a bisection over the time that `hours=` adds to each machine's day.
"""

import math
from collections import deque
from dataclasses import dataclass, field
from typing import Any

from rtsched.planning.policies import Policy
from rtsched.problem.instance import Instance
from rtsched.studies.simulation.variants import longer_days, most_added_minutes

STEP_MINUTES = 15


@dataclass
class HoursSearch:
    """The search for one policy and one target. Its answer is the same on any number of workers."""

    instance: Instance
    policy: Policy
    target: float
    """The per cent of courses that should start on time."""
    shares: dict[int, float] = field(repr=False)
    """The per cent that did, by the minutes added to each day. It holds 0 from the outset."""

    @property
    def most(self) -> int:
        """The most minutes that it will add to a day."""
        return most_added_minutes(self.instance) // STEP_MINUTES * STEP_MINUTES

    def wanted(self, count: int) -> list[int]:
        """Up to `count` amounts to replay: the one needed next, then those that may be needed after it."""
        amounts: list[int] = []
        suppositions = deque([self.shares])
        while suppositions and len(amounts) < count:
            shares = suppositions.popleft()
            minutes = self._path(shares)[-1]
            if minutes not in shares:
                amounts.append(minutes)
                suppositions.extend(shares | {minutes: share} for share in (math.inf, -math.inf))
        return amounts

    def to_dict(self) -> dict[str, Any]:
        """The answer of a finished search. The hours are None if the target was not reached."""
        enough = self._enough()
        return {
            "policy": str(self.policy),
            "target_percent": self.target,
            "hours_a_day": None if enough is None else enough / 60,
            "hours_a_week": None if enough is None else self._hours_a_week(enough),
            "tried": [
                {
                    "hours_a_day": minutes / 60,
                    "hours_a_week": self._hours_a_week(minutes),
                    "on_time_percent": self.shares[minutes],
                }
                for minutes in sorted(self._path(self.shares))
            ],
        }

    def in_words(self) -> str:
        """The answer of a finished search, for a manager."""
        enough = self._enough()
        goal = f"{self.target:g}% of starts in on time"
        if enough == 0:
            return f"Under {self.policy}, no more hours are needed to bring {goal}: {self._share(0)} are."
        if enough is not None:
            less = f"{STEP_MINUTES} minutes less give {self._share(enough - STEP_MINUTES)}"
            reached = f"{enough} minutes more on each machine's day give {self._share(enough)}, and {less}"
            hours = self._hours_a_week(enough)
            return f"Under {self.policy}, {hours:g} more hours a week bring {goal}: {reached}."
        most = f"the most that can be added, {self._hours_a_week(self.most):g} hours a week"
        return (
            f"Under {self.policy}, longer days do not bring {goal}: {most}, gives {self._share(self.most)}."
        )

    def _path(self, shares: dict[int, float]) -> list[int]:
        """The amounts that bisection tries, up to its end or to the first whose share is not known."""
        if shares[0] >= self.target or not self.most:
            return [0]
        path = [0, self.most]
        too_few = 0
        enough = self.most
        while path[-1] in shares:
            if shares[path[-1]] >= self.target:
                enough = path[-1]
            else:
                too_few = path[-1]
            if enough - too_few <= STEP_MINUTES:
                break
            path.append((too_few + enough) // (2 * STEP_MINUTES) * STEP_MINUTES)
        return path

    def _enough(self) -> int | None:
        return min(
            (minutes for minutes in self._path(self.shares) if self.shares[minutes] >= self.target),
            default=None,
        )

    def _hours_a_week(self, minutes: int) -> float:
        """Summed over the machines."""
        return (_weekly_minutes(longer_days(self.instance, minutes)) - _weekly_minutes(self.instance)) / 60

    def _share(self, minutes: int) -> str:
        """Rounded down, so that a miss never reads as the target."""
        return f"{math.floor(round(10 * self.shares[minutes], 6)) / 10:g}%"


def _weekly_minutes(instance: Instance) -> int:
    return sum(
        shift.end - shift.start for machine in instance.machines for day in machine.week for shift in day
    )
