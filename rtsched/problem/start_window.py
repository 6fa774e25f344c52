"""The days on which a course may start, and how far ahead it is worth looking for one."""

from rtsched.problem.calendar import Calendar
from rtsched.problem.course import FAR_DAY, Course
from rtsched.problem.instance import Instance
from rtsched.problem.openings import irregular_days

CLEAR_DAYS = 21
"""If this many days after everything else have no room for a course, then no later day has."""


def start_window(instance: Instance, course: Course, today: int = 1, leader_ends: int | None = None) -> range:
    """The days on which a course may start. `leader_ends` is the last day of the one that it follows."""
    last = FAR_DAY if instance.is_endless else instance.days
    if course.hard_due or not instance.rules.late_starts:
        last = min(last, course.due)
    if course.latest_start is not None:
        last = min(last, course.latest_start)
    window = range(max(1, today, course.earliest_start), last + 1)
    return window if leader_ends is None else common_days(window, after_leader(course, leader_ends))


def after_leader(course: Course, leader_ends: int) -> range:
    """The starts that keep a course's least and greatest gap to the last day of the one that it follows."""
    return range(leader_ends + course.least_gap, leader_ends + (course.greatest_gap or 2 * FAR_DAY) + 1)


def before_follower(follower: Course, starts: range) -> range:
    """The last days of a leader that leave its follower one of these starts."""
    gaps = after_leader(follower, 0)
    return range(starts.start - gaps[-1], starts.stop - gaps.start) if starts else range(0)


def common_days(days: range, others: range) -> range:
    """The days that two periods share."""
    return range(max(days.start, others.start), min(days.stop, others.stop))


def last_useful_start(calendar: Calendar, course: Course, busy_until: int) -> int:
    """A day by which a course can start if it ever can, when machines and leaders are free after a day."""
    irregular = (*irregular_days(calendar, course), *course.no_start_days, *calendar.holidays)
    return max(busy_until, course.earliest_start, *irregular) + CLEAR_DAYS
