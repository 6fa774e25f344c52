"""What staff have to pass on: each announced session that differs, and each new course's first."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import NamedTuple

from rtsched.department.briefing import Change
from rtsched.department.commitments import Commitments
from rtsched.formats.reconcile.reconciliation import Reconciliation
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Schedule, Session
from rtsched.wording.causes import AFTER_STAFF, BY_STAFF, DETAILS_CHANGED, NOT_MADE_UP

ByCourse = Mapping[str, Sequence[Session]]


class Baseline(NamedTuple):
    """The appointments from which a morning's changes are counted."""

    announced: ByCourse
    """As the earlier run had them."""
    arranged: ByCourse
    """The same, with what staff have moved or added since."""
    cancelled_by_staff: frozenset[Session] = frozenset()

    @classmethod
    def of(
        cls, commitments: Commitments, taken_in: Reconciliation | None, unedited: Schedule | None
    ) -> "Baseline":
        """`taken_in` is None if there was nothing to reconcile, and `unedited` if nothing was edited."""
        baseline = cls(commitments.sessions, commitments.sessions)
        if taken_in is not None:
            cancelled = frozenset(taken_in.cancelled_by_staff)
            baseline = cls(taken_in.announced, taken_in.as_staff_left_it, cancelled)
        return baseline if unedited is None else baseline._replace(announced=unedited.by_course())


def list_changes(
    instance: Instance,
    commitments: Commitments,
    baseline: Baseline,
    schedule: Schedule,
    causes: Mapping[str, str],
) -> list[Change]:
    """For each course, what staff have changed and then what we have; and after those, each new course."""
    booked = schedule.by_course()
    changes = []
    new = []
    for name, arranged in baseline.arranged.items():
        if not arranged:
            continue
        patient = (instance.course_named.get(name) or commitments.earlier.course_named[name]).patient
        theirs = []
        if name in baseline.announced:
            theirs = list(_differences(baseline.announced[name], arranged))
            changes += [
                Change(name, patient, _kind(*pair), BY_STAFF, *pair, by_staff=True) for pair in theirs
            ]
        else:
            new.append(Change(name, patient, "new", BY_STAFF, None, arranged[0], by_staff=True))
        why = causes.get(name, AFTER_STAFF if theirs else DETAILS_CHANGED)
        for was, now in _differences(arranged, booked.get(name, [])):
            if was and now and commitments.is_provisional(was) and _is_only_retimed(was, now):
                continue
            if was and not now and was in baseline.cancelled_by_staff:
                changes.append(Change(name, patient, "cancelled", BY_STAFF, was, None, by_staff=True))
            elif was and not now and commitments.is_given(was):  # It is past, so nobody need be told.
                changes.append(Change(name, patient, "cancelled", NOT_MADE_UP, was, None, by_staff=True))
            else:
                changes.append(Change(name, patient, _kind(was, now), why, was, now))
    for name, sessions in booked.items():
        if not baseline.arranged.get(name):
            new.append(Change(name, instance.course_named[name].patient, "new", "", None, sessions[0]))
    return changes + new


def withdrawn_sessions(before: ByCourse, after: ByCourse) -> list[Session]:
    """The sessions of `before` that `after` does not have at the same place and time."""
    return [one for name, sessions in before.items() for one in _not_in(sessions, after.get(name, ()))]


def _is_only_retimed(was: Session, now: Session) -> bool:
    return (was.day, was.machine) == (now.day, now.machine)


def _kind(was: Session | None, now: Session | None) -> str:
    if now is None:
        return "cancelled"
    return "added" if was is None else "moved"


def _differences(
    was: Sequence[Session], now: Sequence[Session]
) -> Iterator[tuple[Session | None, Session | None]]:
    """Sessions are paired by their day, and the rest in their order."""
    new = _not_in(now, was)
    unpaired = []
    for old in _not_in(was, now):
        if same_day := next((session for session in new if session.day == old.day), None):
            new.remove(same_day)
            yield old, same_day
        else:
            unpaired.append(old)
    yield from zip_longest(unpaired, new)


def _not_in(sessions: Sequence[Session], others: Sequence[Session]) -> list[Session]:
    if sessions == others:
        return []
    taken = {other.place for other in others}
    return [session for session in sessions if session.place not in taken]
