"""How full the machines are, summed over weeks or months."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, timedelta
from typing import NamedTuple

from rtsched.runs.department import Department


class Span(NamedTuple):
    """The dates from `first` to `last`."""

    first: date
    last: date

    def dates(self) -> list[date]:
        return [self.first + timedelta(days) for days in range((self.last - self.first).days + 1)]


class Usage(NamedTuple):
    """Minutes. All but `overtime` lie in regular hours, and `open` is without those that are `down`."""

    open: int = 0
    taken: int = 0
    down: int = 0
    overtime: int = 0

    @classmethod
    def total(cls, parts: Iterable["Usage"]) -> "Usage":
        return cls(*map(sum, zip(*parts, strict=True)))

    @property
    def percent(self) -> int:
        """It is 100 only if no minute is free."""
        return 100 * self.taken // self.open if self.open else 0

    @property
    def free(self) -> int:
        return max(0, self.open - self.taken)


class MachineUsage(NamedTuple):
    """One machine, or with no name all together."""

    machine: str | None
    total: Usage
    spans: list[Usage]
    days: dict[date, Usage]


def monday(day: date) -> date:
    return day - timedelta(day.weekday())


def usage_by_machine(department: Department, spans: tuple[Span, ...]) -> list[MachineUsage]:
    """Each machine's use in spans that follow one another, and then that of all."""
    days: dict[str | None, dict[date, Usage]] = defaultdict(dict)
    for row in department.loads(spans[0].first, spans[-1].last).to_pylist():
        taken = row["booked"] + row["planned"]
        days[row["machine"]][row["date"]] = Usage(row["open"], taken, row["down"], row["overtime"])
    if machines := list(days.values()):
        days[None] = {day: Usage.total(own[day] for own in machines) for day in machines[0]}
    return [
        MachineUsage(
            machine,
            Usage.total(own.values()),
            [Usage.total(own.get(day, Usage()) for day in span.dates()) for span in spans],
            own,
        )
        for machine, own in days.items()
    ]
