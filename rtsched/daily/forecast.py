"""Likely arrivals, drawn from those of the past."""

import random
from collections import defaultdict
from dataclasses import replace

from rtsched.daily.morning import Morning
from rtsched.problem.course import FAR_DAY, Course
from rtsched.problem.rules import Rules

WEEKS_REMEMBERED = 12
DAYS_AHEAD = 21


def likely_arrivals(morning: Morning) -> list[Course]:
    """One scenario of the courses that will arrive in the next `DAYS_AHEAD` days, resampled from the past.

    Each day brings what the same weekday brought in a week drawn from the last `WEEKS_REMEMBERED`. Until that
    weekday has been seen, another stands in. The first day never does: it may hold a backlog. The draw
    depends only on the seed and the day.
    """
    today = morning.today
    calendar = morning.known.calendar
    arrivals = defaultdict(list)
    for course in morning.known.courses:
        if course.follows is None:
            arrivals[course.arrival].append(course)
    first_arrival = min(arrivals, default=today)
    seen = range(max(first_arrival, today - 7 * WEEKS_REMEMBERED) + 1, today + 1)
    rng = random.Random(f"{morning.grasp.seed} {today}")
    likely: list[Course] = []
    for day in range(today + 1, today + DAYS_AHEAD + 1):
        alike = [past for past in seen if (day - past) % 7 == 0]
        alike = alike or [past for past in seen if calendar.is_working(past) == calendar.is_working(day)]
        if not alike:
            continue
        past = rng.choice(alike)
        for course in arrivals[past]:
            likely.append(_again(course, day - past, len(likely), morning.known.rules))
    return likely


def _again(course: Course, later_by: int, number: int, rules: Rules) -> Course:
    """A past course as if it arrived later. Where due is only a target it has none, so real ones go first."""
    return replace(
        course,
        name=f"\0{number}",  # No file can give a course this name.
        release=max(course.release, course.arrival) + later_by,
        due=FAR_DAY if rules.late_starts else min(FAR_DAY, max(course.due, course.arrival) + later_by),
        absent_days=frozenset(),
        no_start_days=frozenset(),
        preferred_machines=(),
        preferred_time=None,
    )
