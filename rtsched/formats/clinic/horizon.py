"""How far ahead to plan, so that no course is left out for lack of days.

A rough first-come, first-served pass shows when the last course could start, and a margin leaves the search
room for other orders. A sum of minutes would not do: a day of maintenance can idle a machine for weeks.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from rtsched.problem.calendar import Calendar
from rtsched.problem.course import Course
from rtsched.problem.limits import MAX_DAYS
from rtsched.problem.machine import Machine, Shift
from rtsched.problem.occupancy import Occupancy

_MARGIN_DAYS = 14
_FURTHEST_DUE_DAYS = 60


def horizon_for(
    courses: Sequence[Course], machines: Sequence[Machine], calendar: Calendar, today: int = 1
) -> int:
    """Estimate the last day on which a course may have to start, if none starts before `today`."""
    first_fit = _FirstFit(machines, calendar)
    last_release = max([today, *(course.release for course in courses)])
    last_start = last_release
    longest = 0
    ends: dict[str | None, int] = {}
    for course in _by_release(courses):
        earliest = max(today, course.release, ends.get(course.follows, 0) + 1)
        days = first_fit.book(course, earliest, strictly=True)
        days = days or first_fit.book(course, earliest, strictly=False)
        if days:
            ends[course.name] = days[-1]
            last_start = max(last_start, days[0])
            longest = max(longest, days[-1] - days[0])
    backlog = last_start - last_release
    needed = last_start + _MARGIN_DAYS + backlog // 4 + min(backlog, longest)
    due = min(max((course.due for course in courses), default=0), last_start + _FURTHEST_DUE_DAYS)
    return min(MAX_DAYS, max(needed, due))


def _by_release(courses: Sequence[Course]) -> Iterator[Course]:
    """By release, with each follower straight after the course that it follows."""
    names = {course.name for course in courses}
    follower = {course.follows: course for course in courses if course.follows in names}
    for course in sorted(courses, key=lambda course: (course.release, course.category, -course.sessions)):
        if course.follows not in names:
            yield course
            while course.name in follower:
                yield (course := follower[course.name])


@dataclass(slots=True)
class _Bin:
    """The minutes that are left of one gap."""

    shift: Shift
    minutes: int


class _FirstFit:
    """Books each course on the first day and machine that have the minutes for it, without clock times."""

    def __init__(self, machines: Sequence[Machine], calendar: Calendar) -> None:
        self._calendar = calendar
        self._occupancy = Occupancy(machines, calendar)
        self._bins: dict[tuple[str, int], list[_Bin]] = {}
        self._clear_after = max([self._occupancy.last_day, *calendar.holidays])
        self._failed: dict[object, range] = {}
        """For each kind of course, starts that are known not to fit."""

    def book(self, course: Course, earliest: int, strictly: bool) -> list[int]:
        """The days that a course gets, if any. `strictly` is without overtime or a lone first session."""
        kind = (replace(course, name="", patient="", follows=None, known=None, release=0, due=0), strictly)
        failed = self._failed.get(kind, range(0))
        last_obstacle = max(self._clear_after, earliest, *course.absent_days, *course.no_start_days)
        hopeless = min(MAX_DAYS, last_obstacle + 14)
        for start in range(failed.stop if earliest in failed else earliest, hopeless):
            if not self._can_start(course, start):
                continue
            for machine in course.machines:
                if taken := self._fit(course, machine, start, strictly):
                    for day, used in taken.items():
                        used.minutes -= course.first_minutes if day == start else course.minutes
                    self._failed[kind] = range(earliest, start)
                    self._clear_after = max(self._clear_after, *taken)
                    return list(taken)
        self._failed[kind] = range(earliest, hopeless)
        return []

    def _can_start(self, course: Course, day: int) -> bool:
        weekdays = course.start_weekdays or self._calendar.weekdays
        is_open = self._calendar.is_working(day)
        return is_open and self._calendar.weekday(day) in weekdays and day not in course.no_start_days

    def _fit(self, course: Course, machine: str, start: int, strictly: bool) -> dict[int, _Bin]:
        """The bin for each session's day; none unless the whole course fits."""
        taken: dict[int, _Bin] = {}
        interruptions = 0
        next_monday = self._calendar.monday(start) + 7
        for day in course.pattern.days_from(self._calendar, start):
            if strictly and len(taken) == 1 and day >= next_monday:
                break
            minutes = course.minutes if taken else course.first_minutes
            if found := self._first_bin(course, machine, day, minutes, strictly):
                taken[day] = found
            elif taken and interruptions < course.interruptions:
                interruptions += 1
            else:
                break
            if len(taken) == course.sessions:
                return taken
        return {}

    def _first_bin(self, course: Course, machine: str, day: int, minutes: int, strictly: bool) -> _Bin | None:
        if day in course.absent_days:
            return None
        if (machine, day) not in self._bins:
            gaps = self._occupancy.gaps(machine, day)
            self._bins[machine, day] = [_Bin(gap.shift, gap.minutes) for gap in gaps]
        weekday = self._calendar.weekday(day)
        for one in self._bins[machine, day]:
            can_come = course.available is None or (weekday, one.shift.number) in course.available
            if one.minutes >= minutes and can_come and not (strictly and one.shift.overtime):
                return one
        return None
