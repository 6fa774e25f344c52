"""Which broken rules a morning may excuse: those that the past or the staff caused.

All of it is worked out from the facts before the planner runs, so a fault of the planner excuses nothing.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache

from rtsched.department.commitments import Commitments
from rtsched.problem.checker import Violation, check, check_course, require_none
from rtsched.problem.checker.course_days import only_resumes
from rtsched.problem.course import Course
from rtsched.problem.errors import RunError
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Schedule, Session, Waiver, numbered

_LIMITS = frozenset({"interruptions", "first-week", "prolongation", "horizon", "one-machine", "catch-up"})
_RULES_OF_TIMES = frozenset({"clock", "shift", "category", "availability", "known", "rest"})
_CLASHES = frozenset({"overlap", "patient"})


class Excuses:
    """The facts that can excuse a broken rule."""

    def __init__(self, instance: Instance, commitments: Commitments, fixed: Collection[Session]) -> None:
        """`fixed` are the sessions from today on that are given, pinned, or in a clash that was waived."""
        self._instance = instance
        self._commitments = commitments
        self._fixed = {(session.course, session.place) for session in fixed}
        self._among_fixed = set(check(instance, Schedule(tuple(fixed)))) if fixed else set()
        self._by_staff = cache(self._broken_by_staff)
        self.disturbed: dict[str, int] = {}
        """The category of each course that today's facts leave incomplete or against a rule."""
        self.interrupted: set[str] = set()
        """The other courses under way that were to pause or to borrow a machine, and may now do so less."""

    def is_settled(self, violation: Violation, sessions: Sequence[Session]) -> bool:
        """Whether a violation by a course with these sessions is past repair, or staff have accepted it."""
        commitments = self._commitments
        rule, name, day = key = violation.waiver
        if rule == "sessions":
            return False
        if day < commitments.today:
            return True
        if rule in _CLASHES or (rule == "clock" and key not in commitments.waivers):
            return violation in self._among_fixed
        if rule == "capacity":
            cell = day, violation.machine
            crowded = (other for other in self._among_fixed if other.rule in ("overlap", "clock", "capacity"))
            return any((other.day, other.machine) == cell for other in crowded)
        given = [session for session in sessions if commitments.is_given(session)]
        if given and given[-1].day == day:
            so_far = replace(self._instance.course_named[name], sessions=len(given))
            is_of_start = rule in ("follows", "gap")
            if is_of_start or key in (found.waiver for found in check_course(self._instance, so_far, given)):
                return True
        if rule == "pattern" and self._has_session_too_soon_before(name, sessions, day):
            return False
        was, now = (_places_on(own, day) for own in (commitments.sessions.get(name, ()), sessions))
        if rule not in _RULES_OF_TIMES:
            was, now = ([place[:2] for place in places] for places in (was, now))
        return was == now and (key in commitments.waivers or key in self._by_staff(name))

    def may_pass_limits(self, course: Course) -> bool:
        """Whether a course under way is disturbed, or may have to give way to a more urgent one that is."""
        is_affected = course.name in self.disturbed or any(
            category < course.category for category in self.disturbed.values()
        )
        return is_affected and self._commitments.is_under_way(course.name)

    def waivers(self, instance: Instance, booked: Mapping[str, list[Session]]) -> frozenset[Waiver]:
        """The waivers that a morning's bookings need. Raises RunError if they break a rule with no excuse."""
        is_given = self._commitments.is_given
        for name, sessions in booked.items():
            committed = self._commitments.sessions.get(name, [])
            if sessions != committed and _places(filter(is_given, sessions)) != _places(
                filter(is_given, committed)
            ):
                raise RunError(f"a morning changed the past of course {name}, which is a fault in rtsched")
        in_order = (booked.get(course.name, ()) for course in instance.courses)
        violations = check(instance, Schedule(tuple(session for own in in_order for session in own)))
        require_none((violation for violation in violations if not self._covers(violation, booked)), instance)
        return frozenset(violation.waiver for violation in violations)

    def _covers(self, violation: Violation, booked: Mapping[str, list[Session]]) -> bool:
        course = self._instance.course_named[violation.course]
        sessions = booked[course.name]
        if self.is_settled(violation, sessions):
            return True
        if violation.rule in ("sessions", "capacity", *_CLASHES):
            return False
        if only_resumes(violation) and self._commitments.is_under_way(course.name):
            return True
        if violation.rule == "gap" and course.follows is not None and course.follows in booked:
            is_too_late = violation.day >= booked[course.follows][-1].day + course.least_gap
            return (
                is_too_late
                and bool(self.disturbed or self.interrupted)
                and course.name in self._commitments.sessions
            )
        is_permitted = violation.rule in _LIMITS and (course.may_borrow or violation.rule != "one-machine")
        if is_permitted and (self.may_pass_limits(course) or course.name in self.interrupted):
            return True
        places = _places_on(sessions, violation.day)
        is_placed_by_staff = bool(places) and all((course.name, place) in self._fixed for place in places)
        return is_placed_by_staff and self._commitments.is_under_way(course.name)

    def _has_session_too_soon_before(self, name: str, sessions: Sequence[Session], day: int) -> bool:
        """Whether a session that may still move leaves too little rest before this day."""
        too_soon = range(day - self._instance.course_named[name].pattern.spacing + 1, day)
        return self._instance.rules.as_prescribed and any(
            session.day in too_soon
            and (name, session.place) not in self._fixed
            and not self._commitments.is_given(session)
            for session in sessions
        )

    def _broken_by_staff(self, name: str) -> set[Waiver]:
        """What the sessions of a course with pins broke even under the earlier input."""
        commitments = self._commitments
        earlier = commitments.earlier
        sessions = numbered(commitments.sessions.get(name, []))
        if not any((name, session.day) in commitments.pinned for session in sessions):
            return set()
        is_known = name in earlier.course_named and all(
            session.machine in earlier.machine_named for session in sessions
        )
        instance = earlier if is_known else self._instance
        broken = {found.waiver for found in check_course(instance, instance.course_named[name], sessions)}
        if self._instance.rules.as_prescribed:  # The sessions after a pin take their rhythm from it.
            broken = {key for key in broken if key[0] != "pattern" or key[1:] in commitments.pinned}
        if (name, sessions[0].day) in commitments.pinned:
            broken |= {(rule, name, sessions[0].day) for rule in ("follows", "gap")}
        return broken


def _places(sessions: Iterable[Session]) -> set[tuple[int, str, int | None]]:
    return {(session.day, session.machine, session.start) for session in sessions}


def _places_on(sessions: Sequence[Session], day: int) -> list[tuple[object, ...]]:
    return [session.place for session in sessions if session.day == day]
