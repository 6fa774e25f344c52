"""The rule between one plan and the next: no patient is asked to come at too short a notice."""

from collections.abc import Iterator, Mapping, Sequence

from rtsched.problem.checker.violation import Violation, broken
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Session

_DAY_MINUTES = 24 * 60


def short_notice(
    instance: Instance,
    before: Mapping[str, Sequence[Session]],
    after: Mapping[str, Sequence[Session]],
    now: tuple[int, int],
) -> Iterator[Violation]:
    """Each appointment within the notice that is new, or earlier than the one that it replaces."""
    notice = instance.promises.notice if instance.is_clinic else 0
    present = now[0] * _DAY_MINUTES + now[1]
    for name, sessions in after.items() if notice else ():
        course, was = instance.course_named[name], before.get(name, ())
        has_begun = course.is_continued or _minute(sessions[0]) < present
        if sessions == was or (course.category == 1 and not has_begun):
            continue
        for number, session in enumerate(sessions, 1):
            replaced = (old for place, old in enumerate(was, 1) if place == number or old.day == session.day)
            is_sooner = all(_minute(session) < _minute(old) for old in replaced)
            if is_sooner and present <= _minute(session) < present + notice:
                yield broken("notice", session, f"is booked with less than {notice} minutes' notice")


def _minute(session: Session) -> int:
    return session.day * _DAY_MINUTES + (session.start or 0)
