"""Which promises can still be kept as they are, and which broken rules are past repair."""

from functools import cached_property

from rtsched.department.commitments import DETAILS_CHANGED, Commitments
from rtsched.planning.repair.openings import Conflicts, OpenHours
from rtsched.problem.checker import Violation, check_course
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.occupancy import Occupancy
from rtsched.problem.schedule import Session


def numbered(sessions: list[Session]) -> list[Session]:
    """A course's sessions in order of time, numbered from 1."""
    in_order = sorted(sessions, key=lambda session: (session.day, session.start or 0))
    return [
        one if one.number == number else one._replace(number=number) for number, one in enumerate(in_order, 1)
    ]


class Admission:
    """Books the given sessions, and each promised one that is still possible, in today's instance.

    For a course that loses a session, the reason is added to the commitments' `causes`.
    """

    def __init__(self, instance: Instance, commitments: Commitments) -> None:
        self.instance = instance
        self.commitments = commitments
        self.hours = OpenHours(instance)
        self.occupancy = Occupancy(instance.machines, instance.calendar)
        self.conflicts = Conflicts(instance, self.occupancy)
        self.followers = {course.follows: course for course in instance.courses if course.follows}
        """By the name of the course that each follows."""
        self.given: dict[str, list[Session]] = {}
        self.promised: dict[str, list[Session]] = {}
        """By course, as are the rest: all that was promised, for the courses with sessions still to come."""
        self.possible: dict[str, list[Session]] = {}
        """The promises that nothing but another of our sessions stands in the way of."""
        self.unpinned: set[str] = set()
        """The courses, not yet begun, whose pins can no longer be kept within the rules."""
        for name in filter(instance.course_named.__contains__, commitments.sessions):
            self._sort_out(instance.course_named[name])
        self._admit()

    def is_pinned(self, session: Session) -> bool:
        """Whether staff have placed this session, so that it stays."""
        if session.course in self.unpinned or (session.course, session.day) not in self.commitments.pinned:
            return False
        return any(is_same(session, one) for one in self.possible.get(session.course, ()))

    def has_pins(self, name: str) -> bool:
        """Whether any session of this course is pinned."""
        return any(map(self.is_pinned, self.possible.get(name, ())))

    def is_settled(self, violation: Violation) -> bool:
        """Whether a violation lies in the past, was waived before, or comes of what staff did."""
        commitments = self.commitments
        key = (violation.rule, violation.course, violation.day)
        if key in commitments.waivers:
            return True
        if violation.rule == "sessions":
            return False
        is_given_today = any(one.day == violation.day for one in self.given.get(violation.course, ()))
        return violation.day < commitments.today or is_given_today or key in self._by_staff(violation.course)

    def is_sound(self, course: Course) -> bool:
        """Whether a course, as it is booked now, is complete and breaks no rule that could still be kept."""
        sessions = self.occupancy.courses.get(course.name, [])
        if len(sessions) != course.sessions:
            return False
        return all(map(self.is_settled, check_course(self.instance, course, sessions)))

    def _sort_out(self, course: Course) -> None:
        commitments = self.commitments
        sessions = numbered(list(map(self.hours.in_its_shift, commitments.sessions[course.name])))
        given = [session for session in sessions if commitments.is_given(session)]
        self.given[course.name] = given
        self.occupancy.book(course.name, given)
        if len(given) >= course.sessions:
            return
        self.promised[course.name] = sessions[len(given) :]
        self.possible[course.name] = []
        for session in sessions[len(given) : course.sessions]:
            obstacle = self.hours.obstacle(session)
            if obstacle is not None and obstacle == self._earlier_obstacle(session):
                # What was already so when staff booked a session, they have decided to accept.
                obstacle = self.hours.impossibility(session)
            if obstacle is None:
                self.possible[course.name].append(session)
            else:
                commitments.causes.setdefault(course.name, obstacle)

    def _earlier_obstacle(self, session: Session) -> str | None:
        commitments = self.commitments
        is_pinned = (session.course, session.day) in commitments.pinned
        if is_pinned or (session.course, session.day) in self._waived_days:
            return self._earlier_hours.obstacle(session)
        return None

    def _admit(self) -> None:
        """Where two promises clash, the pinned one stays, then the one under way, then the more urgent."""
        courses = self.instance.course_named
        sessions = [session for own in self.possible.values() for session in own]
        sessions.sort(
            key=lambda one: (
                not self.is_pinned(one),
                not self.given[one.course],
                courses[one.course].category,
            )
        )
        for session in sessions:
            was_waived = any(
                (rule, session.course, session.day) in self.commitments.waivers
                for rule in ("overlap", "patient")
            )
            if self.is_pinned(session) or was_waived or self.conflicts.fits(session):
                self.occupancy.add(session)
                continue
            clashes = self.conflicts.clashes(session)
            cause = (
                f"clashes with course {clashes[0].course}"
                if clashes
                else f"machine {session.machine} is not available"
            )
            self.commitments.causes.setdefault(session.course, cause)
        for name in self.promised:
            if len(self.commitments.sessions[name]) != courses[name].sessions:
                self.commitments.causes.setdefault(name, DETAILS_CHANGED)

    def _by_staff(self, name: str) -> set[tuple[str, str, int]]:
        """The violations that a course's committed sessions have even under the earlier input."""
        earlier = self.commitments.earlier
        sessions = numbered(self.commitments.sessions.get(name, []))
        if not sessions or not any((name, one.day) in self.commitments.pinned for one in sessions):
            return set()
        is_known = name in earlier.course_named and all(
            one.machine in earlier.machine_named for one in sessions
        )
        instance = earlier if is_known else self.instance
        violations = check_course(instance, instance.course_named[name], sessions)
        return {(one.rule, one.course, one.day) for one in violations}

    @cached_property
    def _earlier_hours(self) -> OpenHours:
        return OpenHours(self.commitments.earlier)

    @cached_property
    def _waived_days(self) -> set[tuple[str, int]]:
        return {(course, day) for _, course, day in self.commitments.waivers}


def is_same(one: Session, other: Session) -> bool:
    """Whether two sessions are the same appointment, as far as the patient has been told."""
    return one.day == other.day and place_of(one) == place_of(other)


def place_of(session: Session) -> tuple[int, str, int]:
    """What the patient is told: the day, the machine, and the time or else the shift."""
    return session.day, session.machine, session.shift if session.start is None else session.start
