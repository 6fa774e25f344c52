"""What patients and machines got from a schedule."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean
from typing import Any

import pyarrow as pa

from rtsched.problem.course import Course
from rtsched.problem.figures import course_score
from rtsched.problem.load import machine_loads
from rtsched.problem.machine import Machine
from rtsched.problem.occupancy import Occupancy
from rtsched.problem.schedule import Session
from rtsched.problem.start_window import start_window
from rtsched.problem.statistics import CategoryWaits, waits_by_category
from rtsched.results.result import Result

HINDSIGHT = "hindsight"
Row = dict[str, Any]

WHOSE_COLUMNS = {"scenario": pa.string(), "policy": pa.string(), "seed": pa.int64()}
WAIT_COLUMNS = pa.schema(
    {
        **WHOSE_COLUMNS,
        **dict.fromkeys(("category", "courses", "left_out"), pa.int64()),
        "mean_wait": pa.float64(),
        **dict.fromkeys(("p95_wait", "longest_wait", "late", "weighted_wait"), pa.int64()),
        "mean_wait_from_known": pa.float64(),
        "longest_wait_from_known": pa.int64(),
        "mean_notice": pa.float64(),
        "least_notice": pa.int64(),
    }
)
USE_COLUMNS = pa.schema(
    {
        **WHOSE_COLUMNS,
        "machine": pa.string(),
        **dict.fromkeys(("open_minutes", "used_minutes", "idle_minutes"), pa.int64()),
    }
)


@dataclass(frozen=True)
class PolicyOutcome:
    """What one policy achieved in one scenario with one seed, for the courses that arrive from `since` on."""

    scenario: str
    policy: str
    seed: int
    result: Result
    since: int
    promised: dict[str, int]
    """The day on which each course was booked. Empty for a plan in hindsight, which promises nothing."""

    @cached_property
    def counted(self) -> list[Course]:
        return [course for course in self.result.instance.courses if course.arrival >= self.since]

    @cached_property
    def sessions(self) -> dict[str, list[Session]]:
        """Each booked course's sessions, in order of time."""
        return self.result.schedule.by_course()

    @cached_property
    def by_category(self) -> dict[int, CategoryWaits]:
        """The waits of the courses that are counted."""
        return waits_by_category(self.counted, self.result.schedule)

    @cached_property
    def period(self) -> range:
        """The days on which the counted courses arrive."""
        instance = self.result.instance
        first = max(1, self.since)
        last_arrival = max([first, *(course.arrival for course in instance.courses)])
        return range(first, min(instance.days, last_arrival) + 1)

    @cached_property
    def waits(self) -> list[Row]:
        """A row of `WAIT_COLUMNS` for each category, in calendar days."""
        rows = []
        for category, waits in self.by_category.items():
            notices = self._notices([course for course in self.counted if course.category == category])
            rows.append(
                self._row(
                    category=category,
                    courses=waits.courses,
                    left_out=len(waits.left_out),
                    mean_wait=waits.mean,
                    p95_wait=waits.percentile(95),
                    longest_wait=waits.longest,
                    late=waits.late,
                    weighted_wait=self.result.instance.objective.weight(category) * waits.total,
                    mean_wait_from_known=waits.mean_from_known,
                    longest_wait_from_known=waits.longest_from_known,
                    mean_notice=mean_of(notices),
                    least_notice=min(notices, default=None),
                )
            )
        return rows

    @cached_property
    def use(self) -> list[Row]:
        """A row of `USE_COLUMNS` for each machine, over the `period`."""
        instance = self.result.instance
        loads = machine_loads(instance, self.result.schedule, self.period.stop - 1)
        days = slice(self.period.start - 1, None)
        return [
            self._row(
                machine=machine.name,
                open_minutes=sum(load.open for load in daily[days]),
                used_minutes=sum(load.booked + load.planned + load.overtime for load in daily[days]),
                idle_minutes=self._idle_minutes(machine),
            )
            for machine, daily in zip(instance.machines, loads, strict=True)
        ]

    @cached_property
    def totals(self) -> Row:
        """The figures over all categories and machines."""
        categories = self.by_category.values()
        return self._row(
            **{
                name: sum(row[name] for row in self.waits)
                for name in ("courses", "left_out", "late", "weighted_wait")
            },
            on_time_percent=self.on_time_percent,
            mean_wait=mean_of([days for waits in categories for days in waits.days]),
            mean_wait_from_known=mean_of([days for waits in categories for days in waits.days_from_known]),
            mean_notice=mean_of(self._notices(self.counted)),
            use_percent=use_percent(self.use),
            idle_minutes=sum(row["idle_minutes"] for row in self.use),
            steady_percent=self._steady_percent(),
        )

    @property
    def on_time_percent(self) -> float:
        """The share of the counted courses that start by their due day. One that is left out does not."""
        in_time = sum(len(waits.days) - waits.late for waits in self.by_category.values())
        return 100 * in_time / len(self.counted)

    def backlog(self, days: range, machine: str | None = None) -> list[int]:
        """For each day, how many courses could have started by then and have not, counted or not.

        With a `machine`, only those that it can treat.
        """
        waiting: Counter[int] = Counter()
        for course, first, end in self._waiting_spans():
            if machine is None or machine in course.machines:
                waiting.update(range(max(first, days.start), min(end, days.stop)))
        return [waiting[day] for day in days]

    def _waiting_spans(self) -> Iterator[tuple[Course, int, int]]:
        """Each course, the first day on which it could start, and the first on which it waits no more."""
        instance = self.result.instance
        for course in instance.courses:
            leader = self.sessions.get(course.follows or "")
            if leader or course.follows is None:
                window = start_window(instance, course, leader_ends=leader[-1].day if leader else None)
                booked = self.sessions.get(course.name)
                yield course, window.start, booked[0].day if booked else window.stop

    def _idle_minutes(self, machine: Machine) -> int:
        """Its regular minutes that stayed empty on the working days on which it had a backlog."""
        calendar = self.result.instance.calendar
        occupancy = Occupancy((machine,), calendar)
        planned: Counter[tuple[int, int]] = Counter()
        for session in self.result.schedule.sessions:
            if session.machine == machine.name:
                planned[session.day, session.shift] += session.minutes
        idle = 0
        for day, waiting in zip(self.period, self.backlog(self.period, machine.name), strict=True):
            if waiting and calendar.is_working(day):
                regular = [gap for gap in occupancy.gaps(machine.name, day) if not gap.shift.overtime]
                idle += sum(gap.minutes for gap in regular)
                idle -= sum(planned[day, shift] for shift in {gap.shift.number for gap in regular})
        return idle

    def _notices(self, courses: list[Course]) -> list[int]:
        """The days from each course's booking to its first session."""
        booked = [
            course.name for course in courses if course.name in self.promised and course.name in self.sessions
        ]
        return [self.sessions[name][0].day - self.promised[name] for name in booked]

    def _steady_percent(self) -> float | None:
        """The share of treatment days that begin near the time of the one before; only in a clinic."""
        instance = self.result.instance
        booked = [
            (course, self.sessions[course.name]) for course in self.counted if course.name in self.sessions
        ]
        later_days = sum(len({session.day for session in sessions}) - 1 for _, sessions in booked)
        if not (instance.is_clinic and later_days):
            return None
        changes = sum(course_score(instance, course, sessions).time_changes for course, sessions in booked)
        return 100 * (later_days - changes) / later_days

    def _row(self, **figures: Any) -> Row:
        return {"scenario": self.scenario, "policy": self.policy, "seed": self.seed, **figures}


def mean_of(values: list[int]) -> float | None:
    """The mean, or None if there are no values."""
    return fmean(values) if values else None


def use_percent(machines: list[Row]) -> float | None:
    """The share of their open minutes that these rows of `USE_COLUMNS` have used."""
    open_minutes = sum(row["open_minutes"] for row in machines)
    return 100 * sum(row["used_minutes"] for row in machines) / open_minutes if open_minutes else None
