"""Whom to phone after a morning, and what each must hear."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rtsched.department.appointments import moment
from rtsched.department.briefing import Briefing, Change
from rtsched.problem.schedule import Schedule, Session


class PhoneCall(NamedTuple):
    """One course with changes that its patient has not heard of."""

    course: str
    patient: str
    expected: list[Session]
    """The visits still to come, as the patient believes them to be."""
    visits: list[Session]
    """The same, as they are planned now."""
    end: Session | None
    was_end: Session | None
    """The last session of the plan before."""
    causes: list[str]

    @property
    def days_off(self) -> list[int]:
        """The days on which the patient expects to come, and must not."""
        return sorted({session.day for session in self.expected} - {session.day for session in self.visits})


def calls(briefing: Briefing, schedule: Schedule) -> list[PhoneCall]:
    """The calls of a morning. Whoever could soonest come in vain, or miss a visit, is first."""
    changes = defaultdict(list)
    for change in briefing.changes:
        if change.change != "new":
            changes[change.course].append(change)
    by_course = schedule.by_course() if changes else {}
    found = []
    for name, own in changes.items():
        if not (unheard := [change for change in own if not change.by_staff]):
            continue
        sessions = by_course.get(name, [])
        expected, visits = (
            [session for session in version if moment(session) >= briefing.now]
            for version in (_before(sessions, unheard), sessions)
        )
        end, was_end = (
            max(version, key=moment, default=None) for version in (sessions, _before(sessions, own))
        )
        causes = list(dict.fromkeys(change.why for change in unheard))
        found.append(PhoneCall(name, own[0].patient, expected, visits, end, was_end, causes))
    return sorted(found, key=_first_difference)


def _before(sessions: Iterable[Session], changes: Sequence[Change]) -> list[Session]:
    """A course's sessions without these changes, of which staff made theirs first."""
    by_place = {session.place: session for session in sessions}
    for by_staff in (False, True):
        step = [change for change in changes if change.by_staff == by_staff]
        for change in step:
            if change.now:
                by_place.pop(change.now.place, None)
        by_place |= {change.was.place: change.was for change in step if change.was}
    return sorted(by_place.values(), key=moment)


def _first_difference(call: PhoneCall) -> tuple[int, int]:
    differing = {session.place for session in call.expected} ^ {session.place for session in call.visits}
    sessions = (session for session in (*call.expected, *call.visits) if session.place in differing)
    return min(map(moment, sessions), default=(0, 0))
