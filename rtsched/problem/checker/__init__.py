"""The independent checker: plain Python over the instance, sharing no code with the search."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from rtsched.problem.checker import between_courses, course_days, course_sessions
from rtsched.problem.checker.violation import Violation, broken
from rtsched.problem.course import FAR_DAY, Course
from rtsched.problem.errors import RunError
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Schedule, Session

__all__ = [
    "Violation",
    "check",
    "check_course",
    "course_checker",
    "require_none",
    "require_valid",
    "waived",
    "was_unchecked",
]

_RULES_SINCE_FIRST_RELEASE = frozenset(
    {"patient", "known", "start-weekday", "category", "rest", "catch-up", "prolongation", "gap"}
)
"""The rules that release 7af6f12 did not have, and that a schedule which it stored may therefore break."""


def check(instance: Instance, schedule: Schedule) -> list[Violation]:
    """Every rule that the schedule breaks, but for its waivers; none if it is valid.

    If it names an unknown course or machine, or an impossible day, only those faults are returned. Leaving a
    course out breaks no rule.
    """
    if strangers := list(_unknown_names(instance, schedule)):
        return strangers
    violations = _last_check.of(instance, schedule)
    return [violation for violation in violations if violation.waiver not in schedule.waivers]


_Verdicts = dict[str, tuple[tuple[Course, Course | None, list[Session]], list[Violation]]]


class _LastCheck:
    """Remembers the last verdicts. A morning asks about nearly the same sessions several times."""

    def __init__(self) -> None:
        self._known: tuple[Instance, tuple[Session, ...], list[Violation]] | None = None
        self._by_course: tuple[Instance | None, _Verdicts] = None, {}

    def of(self, instance: Instance, schedule: Schedule) -> list[Violation]:
        instance = replace(instance, waivers=frozenset()) if instance.waivers else instance
        known = self._known
        if known is None or known[:2] != (instance, schedule.sessions):
            known = self._known = (instance, tuple(schedule.sessions), self._violations(instance, schedule))
        return known[2]

    def _violations(self, instance: Instance, schedule: Schedule) -> list[Violation]:
        violations: list[Violation] = []
        check_alone = self.course_checker(instance)
        by_course = schedule.by_course()
        for name, sessions in by_course.items():
            course = instance.course_named[name]
            violations.extend(check_alone(course, sessions))
            violations.extend(between_courses.order(instance, course, by_course))
        violations.extend(between_courses.capacity(instance, schedule))
        if instance.is_clinic:
            violations.extend(between_courses.clock_times(instance, schedule))
            violations.extend(between_courses.patients(instance, schedule))
        return violations

    def course_checker(self, instance: Instance) -> Callable[[Course, list[Session]], list[Violation]]:
        """`check_course` with a memory. Its verdict depends on no block, and on no course but a leader."""
        machines = tuple(replace(machine, blocks=()) for machine in instance.machines)
        days = 1 if instance.is_endless else instance.days
        setting = replace(instance, days=days, courses=(), machines=machines, history=(), waivers=frozenset())
        earlier, verdicts = self._by_course
        if earlier != setting or len(verdicts) > 2 * len(instance.courses):
            self._by_course = setting, (verdicts := {})

        def check_alone(course: Course, sessions: list[Session]) -> list[Violation]:
            asked = course, instance.course_named.get(course.follows or ""), list(sessions)
            verdict = verdicts.get(course.name)
            if verdict is None or verdict[0] != asked:
                verdict = verdicts[course.name] = asked, list(check_course(instance, course, sessions))
            return verdict[1]

        return check_alone


_last_check = _LastCheck()
course_checker = _last_check.course_checker


def waived(instance: Instance, schedule: Schedule) -> tuple[Violation, ...]:
    """Every rule that the schedule breaks under one of its waivers."""
    if not schedule.waivers:
        return ()
    violations = check(instance, replace(schedule, waivers=frozenset()))
    return tuple(violation for violation in violations if violation.waiver in schedule.waivers)


def check_course(instance: Instance, course: Course, sessions: list[Session]) -> Iterator[Violation]:
    """Every rule that concerns one course alone and that its sessions break, waived or not.

    There must be at least one session, and they must be in order of time.
    """
    for rule in (*course_sessions.RULES, *course_days.RULES):
        yield from rule(instance, course, sessions)


def require_valid(instance: Instance, schedule: Schedule) -> None:
    """Raise RunError unless the schedule is valid. Each of our own passes here before it is reported."""
    require_none(check(instance, schedule), instance)


def require_none(violations: Iterable[Violation], instance: Instance) -> None:
    """Raise RunError if a schedule of our own has any of these violations."""
    for violation in violations:
        fault = violation.described(instance.calendar)
        raise RunError(f"a schedule failed the checker, which is a fault in rtsched: {fault}")


def was_unchecked(schedule: Schedule, violation: Violation) -> bool:
    """Whether release 7af6f12 would have passed this. It did not ask if a borrowed machine suits a course."""
    is_borrowed = ("one-machine", violation.course, violation.day) in schedule.waivers
    return violation.rule in _RULES_SINCE_FIRST_RELEASE or (violation.rule == "machine" and is_borrowed)


def _unknown_names(instance: Instance, schedule: Schedule) -> Iterator[Violation]:
    courses, machines = instance.course_named, instance.machine_named
    for session in schedule.sessions:
        if session.course not in courses:
            yield broken("course", session, "the input has no such course")
        if session.machine not in machines:
            yield broken("machine", session, "the input has no such machine")
        if not 1 <= session.day <= FAR_DAY:
            yield broken("horizon", session, "lies outside the days that can be booked")
