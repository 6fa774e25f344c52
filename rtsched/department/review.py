"""What a doctor is asked to review."""

from collections import Counter
from collections.abc import Iterable, Sequence

from rtsched.department.briefing import ExtraFraction
from rtsched.problem.checker import Violation
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Schedule, Session

_RULES_OF_THE_CLOCK = frozenset(
    ("overlap", "patient", "clock", "shift", "capacity", "category", "availability", "minutes")
)
"""They make a day's timetable workable, and say nothing of a treatment once it is given."""


def for_review(
    waived: Iterable[Violation], instance: Instance, schedule: Schedule, now: tuple[int, int] | None
) -> list[Violation]:
    """Without those that only say that a given session ran early or late. `now` is a day and a minute.

    One that lies in its machine's maintenance stays, since it may not have been given at all.
    """
    by_course = schedule.by_course()

    def is_settled(waiver: Violation) -> bool:
        if now is None or waiver.rule not in _RULES_OF_THE_CLOCK:
            return False
        return all(
            session.start is not None
            and (session.day, session.start) < now
            and not _is_in_maintenance(instance, session)
            for session in by_course[waiver.course]
            if session.day == waiver.day
        )

    return [waiver for waiver in waived if not is_settled(waiver)]


def extra_fractions(instance: Instance, name: str, sessions: Sequence[Session]) -> list[ExtraFraction]:
    """A course's fractions on closed days, and its second in a day where it is prescribed one."""
    calendar = instance.calendar
    found = []
    for day, count in Counter(session.day for session in sessions).items():
        if not calendar.is_working(day):
            found.append(ExtraFraction(name, day, "holiday" if day in calendar.holidays else "weekend"))
        if count > instance.course_named[name].pattern.per_day:
            found.append(ExtraFraction(name, day, "second"))
    return found


def _is_in_maintenance(instance: Instance, session: Session) -> bool:
    start = session.start or 0
    return any(
        block.start < start + session.minutes and start < block.end
        for block in instance.machine_named[session.machine].blocks
        if block.day == session.day and block.kind == "maintenance"
    )
