"""What patients have been given and promised, and which of the promises can still be kept."""

from dataclasses import dataclass, field
from itertools import takewhile

from rtsched.problem.checker import Violation
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.occupancy import Occupancy
from rtsched.problem.schedule import Session

DETAILS_CHANGED = "its details or the rules have changed"


@dataclass(frozen=True)
class Commitments:
    """The bookings at the start of a morning. Sessions before `today` are given, and the rest promised."""

    earlier: Instance
    """The input on which they were made."""
    sessions: dict[str, list[Session]]
    """By course, given and promised alike."""
    today: int
    causes: dict[str, str] = field(default_factory=dict)
    """Why a course's promise is not kept."""
    minute: int = 0
    """The time of day, in minutes after midnight. Sessions that began before it count as given."""
    pinned: frozenset[tuple[str, int]] = frozenset()
    """Each (course, day) whose sessions staff have placed. They stay unless they have become impossible."""

    def is_given(self, session: Session) -> bool:
        """Whether a session lies in the past."""
        return (session.day, session.start or 0) < (self.today, self.minute)

    def is_under_way(self, course: str) -> bool:
        """Whether a course's first session has been given."""
        return course in self.sessions and self.is_given(self.sessions[course][0])

    def is_settled(self, violation: Violation) -> bool:
        """Whether it lies in the past, or was waived on an earlier morning."""
        was_waived = (violation.rule, violation.course, violation.day) in self.earlier.waivers
        return was_waived or (violation.day < self.today and violation.rule != "sessions")

    def rest_days(self, course: str) -> set[int]:
        """The interruptions that were part of the promise."""
        days = [session.day for session in self.sessions[course]]
        planned = self.earlier.course_named[course].pattern.days_from(self.earlier.calendar, days[0])
        return set(takewhile(lambda day: day < days[-1], planned)) - set(days)

    def kept_in(self, instance: Instance) -> Occupancy:
        """The given sessions, and each promised one that is still possible in today's input.

        For a course that loses a session, the reason is added to `causes`.
        """
        occupancy = Occupancy(instance.machines, instance.calendar)
        promised = []
        for name in filter(instance.course_named.__contains__, self.sessions):
            course = instance.course_named[name]
            if course.sessions != len(self.sessions[name]):
                self.causes.setdefault(name, DETAILS_CHANGED)
            for session in self.sessions[name][: course.sessions]:
                if session.day < self.today:
                    occupancy.add(_in_its_shift(occupancy, session))
                else:
                    promised.append((minutes_of(course, session.number) - session.minutes, session))
        # A session that has grown must not take the time of one that has not.
        for growth, session in sorted(promised, key=lambda pair: pair[0] > 0):
            session = _in_its_shift(occupancy, session._replace(minutes=session.minutes + growth))
            if obstacle := _obstacle(instance, occupancy, session):
                self.causes.setdefault(session.course, DETAILS_CHANGED if growth else obstacle)
            else:
                occupancy.add(session)
        return occupancy


def minutes_of(course: Course, number: int) -> int:
    """The length of a course's session, by its number from 1."""
    return course.first_minutes if number == 1 else course.minutes


def can_come(instance: Instance, course: Course, day: int, shift: int) -> bool:
    """Whether the patient is available on that day, in the shift with that number."""
    is_available = course.available is None or (instance.calendar.weekday(day), shift) in course.available
    return is_available and day not in course.absent_days


def within_hours(instance: Instance, course: Course, day: int, start: int, end: int) -> list[tuple[int, int]]:
    """The parts of a stretch of a day that lie within the patient's clock windows."""
    if course.windows is None:
        return [(start, end)]
    weekday = instance.calendar.weekday(day)
    parts = ((max(start, opens), min(end, closes)) for on, opens, closes in course.windows if on == weekday)
    return sorted(part for part in parts if part[0] < part[1])


def _in_its_shift(occupancy: Occupancy, session: Session) -> Session:
    """A clinic's shifts are numbered in order of time, so their numbers can change with its hours."""
    if session.start is None:
        return session
    shifts = occupancy.shifts(session.machine, session.day)
    begins = session.start
    numbers = [
        shift.number for shift in shifts if shift.start <= begins <= shift.end - min(1, session.minutes)
    ]
    return session if session.shift in numbers or not numbers else session._replace(shift=numbers[0])


def _obstacle(instance: Instance, occupancy: Occupancy, session: Session) -> str | None:
    course = instance.course_named[session.course]
    if not instance.calendar.is_working(session.day):
        return "the centre is closed"
    if session.machine not in course.machines:
        return f"machine {session.machine} can no longer treat it"
    if _free_minutes(occupancy, session) < session.minutes:
        return f"machine {session.machine} is not available"
    if session.start is not None:
        hours = session.start, session.start + session.minutes
        if within_hours(instance, course, session.day, *hours) != [hours]:
            return "the patient cannot come"
    return None if can_come(instance, course, session.day, session.shift) else "the patient cannot come"


def _free_minutes(occupancy: Occupancy, session: Session) -> int:
    """Within the session's own time or, if it has none, within its shift."""
    gaps = occupancy.gaps(session.machine, session.day)
    if session.start is None:
        return sum(gap.minutes for gap in gaps if gap.shift.number == session.shift)
    start, end = session.start, session.start + session.minutes
    return sum(max(0, min(end, gap.end) - max(start, gap.start)) for gap in gaps)
