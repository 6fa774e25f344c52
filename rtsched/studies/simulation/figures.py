"""What patients and machines got from a schedule."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pyarrow as pa

from rtsched.problem.statistics import CategoryWaits, waits_by_category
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
    """What one policy achieved in one scenario, for the courses that arrive from day `since` on."""

    scenario: str
    policy: str
    result: Result
    since: int

    def by_category(self) -> dict[int, CategoryWaits]:
        """The waits of the courses that are counted."""
        counted = (course for course in self.result.instance.courses if course.arrival >= self.since)
        return waits_by_category(counted, self.result.schedule)

    def waits(self) -> Iterator[Row]:
        """A row of `WAIT_COLUMNS` for each category. Waits are calendar days from release."""
        for category, waits in self.by_category().items():
            yield self._row(
                category=category,
                courses=waits.courses,
                left_out=len(waits.left_out),
                mean_wait=waits.mean,
                p95_wait=waits.percentile(95),
                longest_wait=waits.longest,
                late=waits.late,
                weighted_wait=self.result.instance.objective.weight(category) * waits.total,
            )

    def use(self) -> Iterator[Row]:
        """A row of `USE_COLUMNS` for each machine, over the days on which the counted courses arrive."""
        instance = self.result.instance
        first = max(1, self.since)
        last_arrival = max([first, *(course.arrival for course in instance.courses)])
        loads = machine_loads(instance, self.result.schedule, min(instance.days, last_arrival))
        days = slice(first - 1, None)
        for machine, load in zip(instance.machines, loads, strict=True):
            used = sum(load.booked[days]) + sum(load.planned[days])
            yield self._row(machine=machine.name, open_minutes=sum(load.open[days]), used_minutes=used)

    def _row(self, **figures: Any) -> Row:
        return {"scenario": self.scenario, "policy": self.policy, **figures}
