"""What staff have to pass on: each announced session that differs, and each new course's first."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from rtsched.department.appointments import differences, not_in, shares_time
from rtsched.department.briefing import Change
from rtsched.department.commitments import Commitments
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Schedule, Session
from rtsched.wording.causes import (
    AFTER_STAFF,
    BY_STAFF,
    DETAILS_CHANGED,
    GIVES_WAY,
    KNOCK_ON,
    NOT_LOST,
    NOT_MADE_UP,
    UNDER_WAY,
    makes_room,
    sessions_changed,
)

ByCourse = Mapping[str, Sequence[Session]]


class Baseline(NamedTuple):
    """The appointments from which a morning's changes are counted."""

    announced: ByCourse
    """As the earlier run had them."""
    arranged: ByCourse
    """The same, with what staff have moved or added since."""
    cancelled_by_staff: frozenset[Session] = frozenset()
    restored: frozenset[Session] = frozenset()
    """Those that were taken for lost, and count again."""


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
            theirs = differences(baseline.announced[name], arranged)
            for was, now in theirs:
                cause = NOT_LOST if now in baseline.restored else BY_STAFF
                changes.append(Change(name, patient, _kind(was, now), cause, was, now, by_staff=True))
        else:
            new.append(Change(name, patient, "new", BY_STAFF, None, arranged[0], by_staff=True))
        why = causes.get(name, DETAILS_CHANGED)
        if why == DETAILS_CHANGED:
            why = _new_length(name, commitments.earlier, instance) or (AFTER_STAFF if theirs else why)
        for was, now in differences(arranged, booked.get(name, [])):
            is_called_off = was in baseline.cancelled_by_staff
            is_expected = was and not (is_called_off or commitments.is_given(was))
            if was and now and is_expected and commitments.is_provisional(was) and _is_only_retimed(was, now):
                continue
            if is_called_off and not now:
                changes.append(Change(name, patient, "cancelled", BY_STAFF, was, None, by_staff=True))
            elif was and not now and commitments.is_given(was):  # It is past, so nobody need be told.
                changes.append(Change(name, patient, "cancelled", NOT_MADE_UP, was, None, by_staff=True))
            else:
                changes.append(Change(name, patient, _kind(was, now), why, was, now))
    for name, sessions in booked.items():
        if not baseline.arranged.get(name):
            course = instance.course_named[name]
            cause = UNDER_WAY if course.is_continued else ""
            new.append(Change(name, course.patient, "new", cause, None, sessions[0]))
    return _with_takers(changes, baseline.arranged, booked) + new


def _new_length(name: str, earlier: Instance, instance: Instance) -> str | None:
    """The cause, if a course's number of sessions has changed."""
    was, now = earlier.course_named.get(name), instance.course_named.get(name)
    if was and now and was.sessions != now.sessions and not (was.is_continued or now.is_continued):
        return sessions_changed(was.sessions, now.sessions)
    return None


def _with_takers(changes: list[Change], arranged: ByCourse, booked: ByCourse) -> list[Change]:
    """Where a course has given way, name the promised course that now has each of its times."""
    arrivals = defaultdict(list)
    for name in dict.fromkeys(change.course for change in changes):
        for session in not_in(booked.get(name, ()), arranged[name]):
            arrivals[session.machine, session.day].append(session)
    takers = {
        change: session.course
        for change in changes
        if change.why == GIVES_WAY and change.was
        for session in arrivals[change.was.machine, change.was.day]
        if session.course != change.course and shares_time(session, change.was)
    }
    displaced = {change.course for change in takers}
    return [
        change._replace(why=makes_room(takers[change]) if change in takers else KNOCK_ON)
        if change.why == GIVES_WAY and change.course in displaced
        else change
        for change in changes
    ]


def _is_only_retimed(was: Session, now: Session) -> bool:
    return (was.day, was.machine) == (now.day, now.machine)


def _kind(was: Session | None, now: Session | None) -> str:
    if now is None:
        return "cancelled"
    return "added" if was is None else "moved"
