"""Why an appointment changes, as phrases that follow a colon."""

from collections.abc import Iterable

from rtsched.problem.calendar import Calendar, day_in_words

BY_STAFF = "staff arranged it"
AFTER_STAFF = "staff have changed another of its sessions"
ADDED_BY_STAFF = "staff have added a session"
NOT_MADE_UP = "it was missed, and is not made up"
COURSE_CANCELLED = "the course is cancelled"
OFF_THE_LIST = "the course is no longer on the list"


def session_lost(calendar: Calendar, day: int, fate: str) -> str:
    """`fate` is missed or cancelled."""
    return f"the session on {day_in_words(calendar, day)} was {fate}"


def bookings_not_given(calendar: Calendar, days: Iterable[int]) -> str:
    """For sessions before the first day, which no schedule holds."""
    return f"what was booked on {', '.join(day_in_words(calendar, day) for day in days)} was not given"


def follower_stays(cause: str, follower: str) -> str:
    """The cause of a course's end, with a reminder of the course after it."""
    return f"{cause}; course {follower}, which follows it, is not cancelled"
