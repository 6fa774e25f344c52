"""Which of a course's new sessions is which of its old appointments."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import count, zip_longest

from rtsched.problem.schedule import Schedule, Session

Now = tuple[int, int]
"""A day, and a minute on it."""


def moment(session: Session) -> Now:
    """When a session begins. It is past from the next minute on."""
    return session.day, session.start or 0


def shares_time(session: Session, other: Session) -> bool:
    """Whether two sessions of one day overlap or, without clock times, are in one shift."""
    if session.start is None or other.start is None:
        return session.shift == other.shift
    return session.start < other.start + other.minutes and other.start < session.start + session.minutes


def differences(
    was: Sequence[Session], now: Sequence[Session]
) -> list[tuple[Session | None, Session | None]]:
    """Each changed session, before and after. They are paired by their day, and the rest in order."""
    new = not_in(now, was)
    pairs: list[tuple[Session | None, Session | None]] = []
    unpaired = []
    for old in not_in(was, now):
        if same_day := next((session for session in new if session.day == old.day), None):
            new.remove(same_day)
            pairs.append((old, same_day))
        else:
            unpaired.append(old)
    return [*pairs, *zip_longest(unpaired, new)]


def not_in(sessions: Sequence[Session], others: Sequence[Session]) -> list[Session]:
    """The sessions at whose place `others` have none."""
    if sessions == others:
        return []
    taken = {other.place for other in others}
    return [session for session in sessions if session.place not in taken]


def serials_after(before: Mapping[int, Session], sessions: Sequence[Session], last_serial: int) -> list[int]:
    """The serial of each session, given the course's appointments by serial, and the highest ever used."""
    was = sorted(before.values(), key=moment)
    serial_at = {session.place: serial for serial, session in before.items()}
    moved_from = {new.place: old.place for old, new in differences(was, sessions) if old and new}
    unused = count(last_serial + 1)
    return [
        serial_at.pop(moved_from.get(session.place, session.place), 0) or next(unused) for session in sessions
    ]


def with_serials(after: Schedule, before: Schedule) -> Schedule:
    """A schedule that takes the place of another, with the appointments' lasting serials."""
    earlier = before.by_course()
    serials = {}
    for name, sessions in after.by_course().items():
        own = {before.serial(session): session for session in earlier.get(name, ())}
        for session, serial in zip(sessions, serials_after(own, sessions, max(own, default=0)), strict=True):
            if serial != session.number:
                serials[name, session.number] = serial
    return replace(after, serials=serials)
