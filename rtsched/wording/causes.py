"""Why an appointment changes, as phrases that follow a colon."""

from collections.abc import Sequence

from rtsched.problem.calendar import Calendar, day_in_words
from rtsched.wording.words import clock, counted, listed

DETAILS_CHANGED = "its details or the rules have changed"
CENTRE_CLOSED = "the centre is closed"
PATIENT_AWAY = "the patient cannot come"
TOO_SOON = "the first session of the day ran late, and the patient must rest between the two"
TIME_CAME_FREE = "time has come free, so that its treatment need not pause"
OWN_MACHINE_FREE = "time has come free on a machine of its own"
CAN_RESUME = "its treatment can go on sooner than was expected"
EXTRA_HOURS = "extra hours let it make up for a lost day"
BROUGHT_FORWARD = "staff have brought it forward"
GIVES_WAY = "it had to move so that other patients could be fitted in"
KNOCK_ON = "another of its sessions has had to move"
BY_STAFF = "staff arranged it"
AFTER_STAFF = "staff have changed another of its sessions"
ADDED_BY_STAFF = "staff have added a session"
NOT_LOST = "the session counts after all"
UNDER_WAY = "it is under way already, and this is its next session"
NOT_MADE_UP = "it was missed, and is not made up"
COURSE_CANCELLED = "the course is cancelled"
REBOOKED = "staff have had it booked again"
UNDONE = "staff have undone the last change"
OFF_THE_LIST = "the course is no longer on the list"


def session_lost(calendar: Calendar, day: int, fate: str) -> str:
    """`fate` is missed or cancelled."""
    return f"the session on {day_in_words(calendar, day)} was {fate}"


def sessions_changed(was: int, now: int) -> str:
    """For a course whose prescription has become longer or shorter."""
    return f"it is now to have {counted(now, 'session')}, not {was}"


def not_ready(calendar: Calendar, day: int, minute: int) -> str:
    """For a course whose release has been put off."""
    time = f" {clock(minute)}" if minute else ""
    return f"the course is not ready until {day_in_words(calendar, day)}{time}"


def session_counts(calendar: Calendar, day: int) -> str:
    """For a make-up that is no longer needed."""
    return f"the session on {day_in_words(calendar, day)} was not lost after all"


def follower_stays(cause: str, follower: str) -> str:
    """The cause of a course's end, with a reminder of the course after it."""
    return f"{cause}; course {follower}, which follows it, is not cancelled"


def machine_down(machine: str) -> str:
    """Its maintenance, its hours or a booking take the time."""
    return f"machine {machine} is not available"


def machine_unsuited(machine: str) -> str:
    """The course no longer lists it."""
    return f"machine {machine} can no longer treat it"


def clashes_with(course: str) -> str:
    """Two promises have come to overlap."""
    return f"clashes with course {course}"


def makes_room(course: str) -> str:
    """That course now has the time of this very appointment."""
    return f"makes room for course {course}"


def joined(causes: Sequence[str]) -> str:
    """The causes of one course's changes, as one phrase."""
    prefix = makes_room("")
    takers = [cause.removeprefix(prefix) for cause in causes if cause.startswith(prefix)]
    phrases = [cause for cause in causes if not cause.startswith(prefix) and cause != KNOCK_ON]
    if takers:
        phrases.append(f"makes room for course{'s' if len(takers) > 1 else ''} {listed(takers)}")
    return "; ".join(map(with_subject, phrases)) or KNOCK_ON


def with_subject(cause: str) -> str:
    """A cause as a whole clause. In a table of changes, some leave out the course that they are about."""
    if cause.startswith("to let "):
        return f"it moves {cause}"
    return f"it {cause}" if cause.startswith(("is ", "makes ", "clashes ", "follows ")) else cause


def follows(leader: str, cause: str | None) -> str:
    """For a course that moves with its chain. `cause` is the leader's."""
    why = f" because {with_subject(cause)}" if cause and cause != GIVES_WAY else ""
    return f"follows course {leader}, which moves{why}"


def leader_ends_sooner(leader: str) -> str:
    """For a follower that closes up."""
    return f"follows course {leader}, which now ends sooner"


def admits_sooner(course: str) -> str:
    """For a confirmed time that moves within the tolerance."""
    return f"to let course {course} start sooner"
