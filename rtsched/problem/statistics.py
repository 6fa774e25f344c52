"""Waits by category, for every summary, report and study.

A wait is the calendar days from a course's release to its first session. A course that is left out has none.
A wait from known counts from the day on which the centre learnt of the course instead.
"""

import math
from collections import Counter
from collections.abc import Container, Iterable
from dataclasses import dataclass

from rtsched.problem.course import Course
from rtsched.problem.grouping import grouped
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Reason, Schedule


@dataclass(frozen=True)
class CategoryWaits:
    """How long the courses of one category wait."""

    days: list[int]
    """The wait of each assigned course, shortest first."""
    late: int
    """How many start after their due day."""
    left_out: list[str]
    """The names of the courses with no sessions."""
    days_from_known: list[int]
    """The wait from known of each assigned course, shortest first."""

    @property
    def courses(self) -> int:
        """How many courses the category has, assigned or not."""
        return len(self.days) + len(self.left_out)

    @property
    def total(self) -> int:
        """The sum of the waits."""
        return sum(self.days)

    @property
    def mean(self) -> float | None:
        """The mean wait; None if no course is assigned."""
        return self.total / len(self.days) if self.days else None

    @property
    def longest(self) -> int | None:
        """The longest wait; None if no course is assigned."""
        return max(self.days, default=None)

    @property
    def mean_from_known(self) -> float | None:
        """The mean wait from known; None if no course is assigned."""
        return sum(self.days_from_known) / len(self.days) if self.days else None

    @property
    def longest_from_known(self) -> int | None:
        """The longest wait from known; None if no course is assigned."""
        return max(self.days_from_known, default=None)

    def percentile(self, percent: int) -> int | None:
        """The least wait that `percent` (1 to 100) of the assigned courses do not exceed (nearest rank)."""
        return self.days[math.ceil(percent * len(self.days) / 100) - 1] if self.days else None


@dataclass(frozen=True)
class CategoryFigures:
    """One category's row in a run's summary. The fields are the keys of `by_category` in the JSON output."""

    category: int
    assigned: int
    unassigned: int
    total_wait: int
    mean_wait: float | None
    longest_wait: int | None
    late: int
    reasons: dict[Reason, int]
    """How many courses were left out for each reason, the commonest first."""
    mean_wait_from_known: float | None
    longest_wait_from_known: int | None


def waits_by_category(courses: Iterable[Course], schedule: Schedule) -> dict[int, CategoryWaits]:
    """The waits that `schedule` gives these courses, for each category among them, the most urgent first."""
    starts = {name: sessions[0].day for name, sessions in schedule.by_course().items()}
    groups = grouped(courses, lambda course: course.category)
    return {category: _waits(groups[category], starts) for category in sorted(groups)}


def by_category(instance: Instance, schedule: Schedule) -> list[CategoryFigures]:
    """The summary's row for each category of an instance, the most urgent first."""
    rows = []
    for category, waits in waits_by_category(instance.courses, schedule).items():
        reasons = Counter(schedule.unassigned[name] for name in waits.left_out if name in schedule.unassigned)
        rows.append(
            CategoryFigures(
                category=category,
                assigned=len(waits.days),
                unassigned=len(waits.left_out),
                total_wait=waits.total,
                mean_wait=waits.mean,
                longest_wait=waits.longest,
                late=waits.late,
                reasons=dict(reasons.most_common()),
                mean_wait_from_known=waits.mean_from_known,
                longest_wait_from_known=waits.longest_from_known,
            )
        )
    return rows


def prolongations(instance: Instance, schedule: Schedule, but: Container[str] = ()) -> dict[str, int]:
    """The calendar days by which each prolonged course exceeds its overall treatment time, the most first."""
    days = {
        name: instance.course_named[name].prolongation(instance.calendar, sessions[0].day, sessions[-1].day)
        for name, sessions in schedule.by_course().items()
        if name not in but
    }
    return {name: days[name] for name in sorted(days, key=lambda name: (-days[name], name)) if days[name]}


def _waits(courses: list[Course], starts: dict[str, int]) -> CategoryWaits:
    assigned = [course for course in courses if course.name in starts]
    return CategoryWaits(
        days=sorted(starts[course.name] - course.release for course in assigned),
        late=sum(starts[course.name] > course.due for course in assigned),
        left_out=[course.name for course in courses if course.name not in starts],
        days_from_known=sorted(starts[course.name] - course.arrival for course in assigned),
    )
