"""The extra minutes that would start an emergency, where no move of other courses does. None are added."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from rtsched.department.briefing import Swap
from rtsched.department.commitments import Commitments
from rtsched.formats.schedule_file import with_shifts_by_clock
from rtsched.planning.costs import Costs
from rtsched.planning.extra_hours import LATEST_END
from rtsched.planning.request import Request
from rtsched.planning.schedules import violations_around
from rtsched.planning.session_times import SessionTimes
from rtsched.planning.working_plan import WorkingPlan
from rtsched.problem.calendar import day_in_words
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.grouping import grouped
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Schedule, Session
from rtsched.wording.suggestions import lateness
from rtsched.wording.words import clock, counted, listed

MOST_CHECKED = 6
"""Of the machines and starts, from the one that needs the fewest minutes."""


class _Opening(NamedTuple):
    """A course's sessions on one machine, and each (day, start, end) that must be added for them."""

    sessions: list[Session]
    periods: list[tuple[int, int, int]]

    @property
    def minutes(self) -> int:
        return sum(end - start for _, start, end in self.periods)


def needed_hours(instance: Instance, now: Commitments, course: Course, swap: Swap | None) -> str:
    """A sentence on the hours after closing that would start a late emergency sooner than a swap; or none."""
    booked = swap.sessions if swap else now.sessions.get(course.name)
    if course.category > 1 or not instance.is_clinic or (booked and booked[0].day <= course.due):
        return ""
    others = {name: sessions for name, sessions in now.sessions.items() if name != course.name}
    plan = WorkingPlan(instance, replace(now, sessions=others), is_undisturbed=True)
    window = plan.start_window(course)
    stop = min(window.stop, booked[0].day if booked else course.due + 1)
    starts = list(filter(plan.days_of(course.name).start_on, range(window.start, stop)))
    starts = [day for day in starts if day <= course.due] or starts[:1]
    openings = sorted(_openings(plan, course, starts), key=lambda opening: opening.minutes)
    valid = (opening for opening in openings[:MOST_CHECKED] if _is_valid(plan, opening))
    return next((_in_words(instance, course, opening) for opening in valid), "")


def _openings(plan: WorkingPlan, course: Course, starts: list[int]) -> Iterator[_Opening]:
    calendar, request = plan.instance.calendar, Request(course)
    times = SessionTimes(plan, request, Costs(plan, request))
    for start in starts:
        days = list(islice(course.pattern.days_from(calendar, start, []), course.sessions))
        for machine in course.machines:
            opening = _Opening([], [])
            for number, day in enumerate(days, 1):
                minutes = course.session_minutes(calendar, machine, day, number == 1)
                earliest = plan.earliest_minute(course, number, day)
                if free := times.free(times.hours(machine, day, earliest), machine, day, minutes):
                    begins = free[0].start
                else:
                    closes = max((shift.end for shift in plan.occupancy.shifts(machine, day)), default=None)
                    if closes is None or (begins := max(closes, earliest)) + minutes > LATEST_END:
                        break
                    opening.periods.append((day, begins, begins + minutes))
                opening.sessions.append(Session(course.name, number, day, 1, machine, minutes, begins))
            if opening.periods and len(opening.sessions) == course.sessions:
                yield opening


def _is_valid(plan: WorkingPlan, opening: _Opening) -> bool:
    """Whether the checker passes its sessions, once its hours are added."""
    instance, first = plan.instance, opening.sessions[0]
    try:
        opened = instance.machine_named[first.machine].with_extra_hours(instance.calendar, opening.periods)
    except InputError:  # As the morning would refuse them.
        return False
    machines = tuple(opened if machine.name == opened.name else machine for machine in instance.machines)
    instance = replace(instance, machines=machines)
    sessions = list(with_shifts_by_clock(Schedule(tuple(opening.sessions)), instance).sessions)
    booked = {**plan.occupancy.courses, first.course: sessions}
    return not violations_around(instance, booked, [first.course], plan.commitments.waivers)


def _in_words(instance: Instance, course: Course, opening: _Opening) -> str:
    calendar, first = instance.calendar, opening.sessions[0]
    periods = (
        f"{clock(start)}-{clock(end)} on {listed([day_in_words(calendar, day) for day, *_ in alike])}"
        for (start, end), alike in grouped(opening.periods, lambda period: period[1:]).items()
    )
    return (
        f"Course {course.name} could start on {day_in_words(calendar, first.day)}, "
        f"{lateness(first.day, course.due)}, if machine {first.machine} opened for "
        f"{counted(opening.minutes, 'minute')} more in all: {'; '.join(periods)}."
    )
