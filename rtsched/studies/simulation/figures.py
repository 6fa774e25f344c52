"""What patients and machines got from a schedule."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from rtsched.problem.course import Course
from rtsched.report.load import machine_loads
from rtsched.runs.result import Result

HINDSIGHT = "hindsight"
Row = dict[str, Any]

_WHOSE = dict.fromkeys(("scenario", "policy"), pa.string())
WAIT_COLUMNS = pa.schema(
    {
        **_WHOSE,
        **dict.fromkeys(("category", "courses", "left_out"), pa.int64()),
        "mean_wait": pa.float64(),
        **dict.fromkeys(("p95_wait", "longest_wait", "late", "weighted_wait"), pa.int64()),
    }
)
USE_COLUMNS = pa.schema(
    {**_WHOSE, "machine": pa.string(), "open_minutes": pa.int64(), "used_minutes": pa.int64()}
)


class PolicyOutcome(NamedTuple):
    """Of one policy in one scenario, for the courses that arrive from day `since` on."""

    scenario: str
    policy: str
    result: Result
    since: int

    def waits(self) -> Iterator[Row]:
        """A row for each category. The 95th percentile is the least wait that 95% do not exceed."""
        counted, starts = self.counted(), self.starts()
        for category in sorted({course.category for course in counted}):
            courses = [course for course in counted if course.category == category]
            booked = [course for course in courses if course.name in starts]
            waits = [starts[course.name] - course.release for course in booked]
            yield self._row(
                category=category,
                courses=len(courses),
                left_out=len(courses) - len(booked),
                mean_wait=sum(waits) / len(waits) if waits else None,
                p95_wait=int(np.percentile(waits, 95, method="inverted_cdf")) if waits else None,
                longest_wait=max(waits, default=None),
                late=sum(starts[course.name] > course.due for course in booked),
                weighted_wait=self.result.instance.objective.weight(category) * sum(waits),
            )

    def use(self) -> Iterator[Row]:
        """A row for each machine, over the days on which these courses arrive."""
        instance, first = self.result.instance, max(1, self.since)
        last = min(instance.days, max([first, *(course.arrival for course in instance.courses)]))
        for machine, load in zip(
            instance.machines, machine_loads(instance, self.result.schedule, last), strict=True
        ):
            open_minutes, *used = (sum(minutes[first - 1 :]) for minutes in load)
            yield self._row(machine=machine.name, open_minutes=open_minutes, used_minutes=sum(used))

    def counted(self) -> list[Course]:
        return [course for course in self.result.instance.courses if course.arrival >= self.since]

    def starts(self) -> dict[str, int]:
        return {one.course: one.day for one in self.result.schedule.sessions if one.number == 1}

    def _row(self, **figures: Any) -> Row:
        return {"scenario": self.scenario, "policy": self.policy, **figures}
