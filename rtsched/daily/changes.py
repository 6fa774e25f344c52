"""What staff have to pass on: each promised session that differs, and each new course's first."""

from collections.abc import Iterator
from itertools import zip_longest

from rtsched.daily.commitments import DETAILS_CHANGED, Commitments
from rtsched.problem.briefing import Change
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Schedule, Session


def list_changes(instance: Instance, commitments: Commitments, schedule: Schedule) -> list[Change]:
    """How `schedule` differs from the promises, session by session, and then each new course."""
    booked = schedule.by_course()
    changes = []
    for name, promised in commitments.sessions.items():
        course = instance.course_named.get(name) or commitments.earlier.course_named[name]
        why = commitments.causes.get(name, DETAILS_CHANGED)
        for was, now in _differences(promised, booked.get(name, [])):
            changes.append(Change(name, course.patient, _kind_of_change(was, now), why, was, now))
    for name, sessions in booked.items():
        if name not in commitments.sessions:
            changes.append(Change(name, instance.course_named[name].patient, "new", "", None, sessions[0]))
    return changes


def _kind_of_change(was: Session | None, now: Session | None) -> str:
    if now is None:
        return "cancelled"
    return "added" if was is None else "moved"


def _differences(was: list[Session], now: list[Session]) -> Iterator[tuple[Session | None, Session | None]]:
    """Sessions are paired by their day, and the rest in their order."""
    old = {session.day: session for session in was}
    new = {session.day: session for session in now}
    for day in sorted(old.keys() & new.keys()):
        if _appointment(old[day]) != _appointment(new[day]):
            yield old[day], new[day]
    yield from zip_longest((s for s in was if s.day not in new), (s for s in now if s.day not in old))


def _appointment(session: Session) -> tuple[str, int]:
    return session.machine, session.shift if session.start is None else session.start
