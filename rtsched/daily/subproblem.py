"""The weeks from today on as an instance of their own, in which all that is booked is a block.

It begins with the present week, so a morning's work does not grow with the past.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from rtsched.formats.clinic.horizon import horizon_for
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.machine import Block, Machine, Shift
from rtsched.problem.occupancy import Occupancy
from rtsched.problem.schedule import Session
from rtsched.search.model.decode import decode
from rtsched.search.solver import Search


class Subproblem:
    def __init__(self, whole: Instance, occupancy: Occupancy, today: int) -> None:
        self._whole, self._occupancy, self._today = whole, occupancy, today
        self._skipped = (today - 1) // 7 * 7

    def instance(self, courses: Sequence[Course], reserve: float) -> Instance:
        """`reserve` is a share of each shift that these courses may not use."""
        whole, names = self._whole, {course.name for course in courses}
        calendar = replace(
            whole.calendar,
            holidays=self._days(whole.calendar.holidays),
            first_date=whole.calendar.date_of(self._skipped + 1) if whole.is_clinic else None,
        )
        courses = tuple(self._course(course, names) for course in courses)
        machines = tuple(self._machine(machine, reserve) for machine in whole.machines)
        days = whole.days - self._skipped
        if whole.is_endless:
            days = horizon_for(courses, machines, calendar, self._today - self._skipped)
        return Instance(days, courses, machines, calendar, whole.rules, whole.objective)

    def sessions(self, search: Search, count: int) -> dict[str, list[Session]]:
        """Of the first `count` courses. The rest go before clock times are given, and so leave no holes."""
        plan = search.plan().without(np.arange(count, len(search.instance.courses)))
        return {
            name: [session._replace(day=session.day + self._skipped) for session in sessions]
            for name, sessions in decode(search.instance, search.arrays, plan).by_course().items()
        }

    def _days(self, days: frozenset[int]) -> frozenset[int]:
        return frozenset(day - self._skipped for day in days if day > self._skipped)

    def _course(self, course: Course, names: Collection[str]) -> Course:
        earliest = max(course.release, self._today)
        if course.follows in self._occupancy.courses:
            earliest = max(earliest, self._occupancy.courses[course.follows][-1].day + 1)
        is_possible = earliest <= course.due or self._whole.rules.late_starts
        return replace(
            course,
            release=earliest - self._skipped,
            due=max(earliest, course.due) - self._skipped,
            machines=course.machines if is_possible else (),
            follows=course.follows if course.follows in names else None,
            absent_days=self._days(course.absent_days),
            no_start_days=self._days(course.no_start_days),
        )

    def _machine(self, machine: Machine, reserve: float) -> Machine:
        week = tuple(tuple(self._less(shift, reserve) for shift in shifts) for shifts in machine.week)
        days = range(self._skipped + 1, max(self._today, self._occupancy.last_day) + 1)
        blocks = (block for day in days for block in self._taken(machine.name, day))
        return Machine(machine.name, week, tuple(blocks))

    def _less(self, shift: Shift, reserve: float) -> Shift:
        """The reserve is at the start, where urgent courses look first; without clock times, at the end."""
        minutes = round(reserve * (shift.end - shift.start))
        if self._whole.is_clinic:
            return replace(shift, start=shift.start + minutes)
        return replace(shift, end=shift.end - minutes)

    def _taken(self, machine: str, day: int) -> Iterator[Block]:
        gaps = self._occupancy.gaps(machine, day) if day >= self._today else []
        for shift in self._occupancy.shifts(machine, day):
            edges = [edge for gap in gaps if gap.shift is shift for edge in (gap.start, gap.end)]
            for start, end in zip([shift.start, *edges[1::2]], [*edges[::2], shift.end], strict=True):
                if start < end:
                    yield Block(day - self._skipped, start, end)
