"""Making every promised course whole again, with the fewest changes.

A course that has not begun keeps every rule: it is repaired within them, or booked anew. One that is under
way cannot begin again, so it may borrow another machine or pause, and the rule that this breaks is waived.
"""

from dataclasses import replace

from rtsched.daily.commitments import DETAILS_CHANGED, Commitments
from rtsched.daily.completion import Completion, Relaxation
from rtsched.daily.morning import Morning
from rtsched.problem.checker import Violation, check, check_course
from rtsched.problem.course import FAR_DAY, Course
from rtsched.problem.errors import InputError
from rtsched.problem.schedule import Schedule, Session

_WAIVED_UNDER_WAY = ("one-machine", "interruptions", "horizon")


class Repair:
    """One morning's repair. It changes the morning's occupancy, which holds the promises that were kept."""

    def __init__(self, morning: Morning, commitments: Commitments) -> None:
        self._morning = morning
        self._commitments = commitments
        self._instance = morning.known
        self._occupancy = morning.occupancy
        courses = [course for course in self._instance.courses if course.name in commitments.sessions]
        courses.sort(key=lambda course: (course.category, commitments.sessions[course.name][0].day))
        self._to_begin = [course for course in courses if not commitments.is_under_way(course.name)]
        self._under_way = [course for course in courses if commitments.is_under_way(course.name)]
        self._follower = {course.follows: course.name for course in courses}
        self._repaired: set[str] = set()

    def run(self) -> None:
        """Complete or book anew each course that lost a session, the most urgent first."""
        self._repair_or_release()
        for course in filter(self._is_broken, self._under_way):
            self._occupancy.book(course.name, self._completed(course))
            self._repaired.add(course.name)
        self._repair_or_release()
        self._book_released()
        while self._release_early_followers():
            self._book_released()

    def waivers(self) -> frozenset[tuple[str, str, int]]:
        """Of the rules that the final schedule breaks, those for which there is an excuse."""
        courses = self._occupancy.courses
        sessions = (session for course in self._instance.courses for session in courses.get(course.name, []))
        schedule = Schedule(tuple(sessions))
        violations = check(replace(self._instance, waivers=frozenset()), schedule)
        return frozenset((one.rule, one.course, one.day) for one in violations if self._has_excuse(one))

    def _has_excuse(self, violation: Violation) -> bool:
        is_repair = violation.course in self._repaired and violation.rule in _WAIVED_UNDER_WAY
        return is_repair or self._commitments.is_settled(violation) or self._comes_of_a_cut(violation)

    def _comes_of_a_cut(self, violation: Violation) -> bool:
        """A new patient's hours can cut a shift in two in the middle of a promised session."""
        shifts = self._occupancy.shifts(violation.machine, violation.day)
        cuts = {shift.start for shift in shifts} & {shift.end for shift in shifts}
        across = {
            one.course
            for one in self._occupancy.on(violation.machine, violation.day)
            if one.course in self._commitments.sessions and one.start is not None
            if any(one.start < cut < one.start + one.minutes for cut in cuts)
        }
        return (
            violation.course in across
            if violation.rule == "clock"
            else violation.rule == "capacity" and bool(across)
        )

    def _is_valid(self, course: Course, sessions: list[Session]) -> bool:
        violations = check_course(self._instance, course, sessions)
        return bool(sessions) and all(map(self._commitments.is_settled, violations))

    def _is_broken(self, course: Course) -> bool:
        sessions = self._occupancy.courses.get(course.name, [])
        is_over = len(sessions) == course.sessions and sessions[-1].day < self._commitments.today
        if is_over or self._is_valid(course, sessions):
            return False
        self._commitments.causes.setdefault(course.name, DETAILS_CHANGED)
        return True

    def _repair_or_release(self) -> None:
        for course in filter(self._is_broken, self._to_begin):
            sessions = self._completion(course).sessions(Relaxation.OWN_MACHINE)
            self._occupancy.book(course.name, sessions if self._is_valid(course, sessions) else [])

    def _completed(self, course: Course) -> list[Session]:
        """The gentlest repair, and if possible one that ends before the next course of the chain begins."""
        completion = self._completion(course)
        strict = completion.sessions(Relaxation.OWN_MACHINE)
        repairs = [
            strict if self._is_valid(course, strict) else [],
            completion.sessions(Relaxation.ANY_MACHINE),
        ]
        follower = self._occupancy.courses.get(self._follower.get(course.name, ""))
        before = follower[0].day if follower else FAR_DAY
        best = min(filter(None, repairs), key=lambda sessions: sessions[-1].day >= before, default=None)
        if sessions := best or completion.sessions(Relaxation.DISPLACE):
            return sessions
        raise InputError(
            f"course {course.name} is under way, and no machine can give its remaining sessions; "
            "allow it another machine, or cancel it"
        )

    def _completion(self, course: Course) -> Completion:
        return Completion(self._instance, self._occupancy, self._commitments, course)

    def _release_early_followers(self) -> bool:
        early = [course for course in self._to_begin if self._comes_too_soon(course)]
        for course in early:
            self._commitments.causes.setdefault(course.name, f"follows course {course.follows}")
            self._occupancy.book(course.name, [])
        return bool(early)

    def _comes_too_soon(self, course: Course) -> bool:
        booked = self._occupancy.courses
        if course.follows is None or course.name not in booked:
            return False
        return course.follows not in booked or booked[course.follows][-1].day >= booked[course.name][0].day

    def _book_released(self) -> None:
        released = [course for course in self._to_begin if course.name not in self._occupancy.courses]
        self._morning.book(list(map(self._near_its_promise, released)), self._morning.grasp)

    def _near_its_promise(self, course: Course) -> Course:
        """No sooner than promised, unless that was late; and rather on the same machine at the same time."""
        first = self._commitments.sessions[course.name][0]
        release = max(course.release, min(first.day, course.due))
        if first.machine in course.machines:
            course = replace(course, preferred_machines=(first.machine,))
        if first.start is not None and course.preferred_time is None:
            course = replace(course, preferred_time=(first.start, first.start + course.first_minutes))
        return replace(course, release=release)
