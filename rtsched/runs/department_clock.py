"""The present moment in a department, as a day of its calendar and a minute of that day."""

from datetime import datetime
from zoneinfo import ZoneInfo

from rtsched.department.briefing import Briefing
from rtsched.formats.days import Day, moment_of
from rtsched.problem.instance import Instance
from rtsched.storage.record.revisions import AcceptedPlan

CLOCK_SLACK = 60
"""The minutes by which the clock may lag behind the plan, as it does when summer time ends."""


def clinics_clock(instance: Instance) -> tuple[int, int]:
    """The present day and minute in the clinic's time zone or, if it names none, in the computer's."""
    zone = instance.calendar.time_zone
    return moment_of(
        instance, datetime.now(ZoneInfo(zone) if zone else None).replace(tzinfo=None), "the clock"
    )


def planning_moment(instance: Instance, now: Day | None, head: AcceptedPlan | None) -> tuple[int, int]:
    """The moment to plan for: `now` if it is given, and otherwise the clock's."""
    if now is not None:
        return moment_of(instance, now, "now")
    day, minute = clinics_clock(instance)
    if head and day == head.briefing.today and 0 < head.briefing.minute - minute <= CLOCK_SLACK:
        return head.briefing.now
    return day, minute


def is_overtaken(briefing: Briefing, present: tuple[int, int]) -> bool:
    """Whether the day has ended, or an appointment that it would change or make has begun meanwhile."""
    sessions = (session for change in briefing.changes for session in (change.was, change.now) if session)
    return present[0] > briefing.today or any(
        briefing.now < (session.day, session.start or 0) < present for session in sessions
    )
