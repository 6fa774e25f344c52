"""Which booked sessions may move within their day, how far, and the moves that make room for one more."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple

from rtsched.department.commitments import Commitments
from rtsched.problem.instance import Instance
from rtsched.problem.occupancy import Gap, Occupancy
from rtsched.problem.openings import Conflicts, Openings
from rtsched.problem.promises import Promise, Promises
from rtsched.problem.schedule import Session


class Movable(NamedTuple):
    """A session, with the earliest and the latest start that it may be given."""

    session: Session
    start: int
    earliest: int
    latest: int


class RoomMade(NamedTuple):
    """A start for a new session, and the new start of each session that has to give way to it."""

    gap: Gap
    start: int
    moves: Sequence[tuple[Session, int]] = ()


class Retiming:
    """Moves sessions within their day, machine and shift, during one morning.

    A provisional time may move anywhere within the patient's hours, and a confirmed one by the tolerance
    from where it was confirmed. A session never leaves the preferred hours that it is in. It stays put if it
    has begun, if staff have placed it, or if its patient has another session that day.
    """

    def __init__(
        self,
        instance: Instance,
        commitments: Commitments,
        occupancy: Occupancy,
        openings: Openings,
        conflicts: Conflicts,
    ) -> None:
        self.instance = instance
        self.occupancy = occupancy
        self.commitments = commitments
        self._openings = openings
        self._conflicts = conflicts
        self._shifted: set[tuple[str, int]] = set()
        self._promised_starts = cache(self._starts_by_day)
        self._waived = {(name, day) for _, name, day in commitments.waivers}
        self._is_beyond_tolerance = False

    @contextmanager
    def beyond_tolerance(self) -> Iterator[None]:
        """Meanwhile a confirmed time may move as far as is needed, which breaks its promise."""
        self._is_beyond_tolerance = True
        try:
            yield
        finally:
            self._is_beyond_tolerance = False

    def is_provisional(self, session: Session) -> bool:
        """Whether no time has been confirmed for it, as holds for one that was booked this morning."""
        if (session.course, session.day) in self.commitments.promises:
            return self.commitments.is_provisional(session)
        return self._as_promised(session) is None

    def stretches(
        self, machine: str, day: int, shifts_confirmed: bool = False
    ) -> Iterator[tuple[Gap, list[Movable]]]:
        """Each stretch between the things that stay put, with the sessions in it, in order of time."""
        sessions = sorted(self.occupancy.on(machine, day), key=lambda entry: (entry.start, entry.minutes))
        movable = [found for entry in sessions if (found := self._movable(entry, shifts_confirmed))]
        return self.around(machine, day, movable)

    def around(self, machine: str, day: int, movable: list[Movable]) -> Iterator[tuple[Gap, list[Movable]]]:
        """As `stretches`, if only these sessions may move."""
        for gap in self.occupancy.gaps(machine, day, {entry.session for entry in movable}):
            if day == self.commitments.today:
                gap = gap._replace(start=max(gap.start, self.commitments.minute))
            yield (
                gap,
                [entry for entry in movable if gap.start <= entry.start <= gap.end - entry.session.minutes],
            )

    def make_room(
        self, machine: str, day: int, minutes: int, hours: Sequence[Gap], shifts_confirmed: bool
    ) -> RoomMade | None:
        """The opening within `hours` that moves the fewest sessions, which keep their order."""
        openings = []
        for stretch, movable in self.stretches(machine, day, shifts_confirmed):
            for place in range(len(movable) + 1):
                before, after = movable[:place], movable[place:]
                opens = stretch.start
                for entry in before:
                    opens = max(opens, entry.earliest) + entry.session.minutes
                closes = stretch.end
                for entry in reversed(after):
                    closes = min(closes - entry.session.minutes, entry.latest)
                for gap in (gap for gap in hours if gap.shift == stretch.shift):
                    first = max(opens, gap.start)
                    last = min(closes, gap.end) - minutes
                    beside = [entry.start + entry.session.minutes for entry in before[-1:]]
                    beside += [entry.start - minutes for entry in after[:1]]
                    for start in {min(max(entry, first), last) for entry in beside if first <= last}:
                        openings.append(RoomMade(gap, start, _pushed(before, start, minutes, after)))
        return min(openings, key=self._disruption, default=None)

    def move(self, moves: Sequence[tuple[Session, int]]) -> None:
        """Give sessions these starts."""
        for session, start in moves:
            if start != session.start:
                self.occupancy.remove(session)
                self.occupancy.add(session._replace(start=start))
                if not (self.is_provisional(session) or self._is_beyond_tolerance):
                    self._shifted.add((session.course, session.day))

    def close_gaps(self) -> None:
        """Push the provisional sessions together, so that a stretch has one gap, at its start."""
        for machine, day in self.provisional_days():
            ends = {(entry.start or 0) + entry.minutes for entry in self.occupancy.on(machine, day)}
            if ends.isdisjoint(gap.start for gap in self.occupancy.gaps(machine, day)):
                continue
            for stretch, movable in list(self.stretches(machine, day)):
                closes = stretch.end
                for entry in reversed(movable):
                    closes = min(closes - entry.session.minutes, entry.latest)
                    self.move([(entry.session, closes)])

    def provisional_days(self) -> list[tuple[str, int]]:
        """Each (machine, day) from today on that has a provisional time, in order of day."""
        return [
            (machine.name, day)
            for day in range(self.commitments.today, self.occupancy.last_day + 1)
            for machine in self.instance.machines
            if any(map(self.is_provisional, self.occupancy.on(machine.name, day)))
        ]

    def promises(self, confirmed_until: int | None) -> Promises:
        """What stands promised at the end of the morning, with the times confirmed up to this day."""
        return {
            (name, session.day): self._promise(session, confirmed_until)
            for name, sessions in self.occupancy.courses.items()
            for session in reversed(sessions)  # So that a day's first session has the last word.
        }

    def _promise(self, session: Session, confirmed_until: int | None) -> Promise:
        key = session.course, session.day
        old = self.commitments.promises.get(key)
        if old is not None and old.time == session.start:
            return old
        if old is None and session.day < self.commitments.today:
            return Promise(None, session.start)
        is_provisional = self.is_provisional(session)
        if old is None:
            told = self._as_promised(session)
            old = Promise(self.commitments.today if told is None else None, told)
        if is_provisional:
            is_kept = confirmed_until is not None and session.day > confirmed_until
        else:
            is_kept = key not in self.commitments.pinned and self._is_within_tolerance(session)
        return old if is_kept else old._replace(time=session.start)

    def _is_within_tolerance(self, session: Session) -> bool:
        """Whether nothing but the tolerance has moved it this morning."""
        return (session.course, session.day) in self._shifted or self._as_promised(session) == session.start

    def _as_promised(self, session: Session) -> int | None:
        """The start that its course had on its day when the morning began."""
        return self._promised_starts(session.course).get(session.day)

    def _starts_by_day(self, name: str) -> dict[int, int | None]:
        """Of each day's first session."""
        return {entry.day: entry.start for entry in reversed(self.commitments.sessions.get(name, []))}

    def _movable(self, session: Session, shifts_confirmed: bool) -> Movable | None:
        start = session.start
        is_provisional = self.is_provisional(session)
        if start is None or not session.minutes or not (is_provisional or shifts_confirmed):
            return None
        key = session.course, session.day
        if (
            self.commitments.is_given(session)
            or key in self.commitments.pinned
            or self._shares_its_day(session)
        ):
            return None
        own = self._openings.of(session.course, session.machine, session.day)
        gap = next((gap for gap in own if gap.start <= start <= gap.end - session.minutes), None)
        if gap is None:
            return None
        notice = self.commitments.minute + self.instance.promises.notice
        notice -= (session.day - self.commitments.today) * 24 * 60
        limits = [(max(gap.start, min(start, notice)), gap.end - session.minutes)]
        wish = self.instance.course_named[session.course].preferred_time
        if wish is not None and wish[0] <= start <= wish[1] - session.minutes:
            limits.append((wish[0], wish[1] - session.minutes))
        if not is_provisional and (key in self._waived or not self._is_beyond_tolerance):
            told = self._confirmed_time(session, start)
            tolerance = self.instance.promises.tolerance
            limits.append((min(start, told - tolerance), max(start, told + tolerance)))
        return Movable(session, start, max(first for first, _ in limits), min(last for _, last in limits))

    def _confirmed_time(self, session: Session, start: int) -> int:
        """The time from which the tolerance counts, so that small moves do not add up to a large one."""
        if not self._is_within_tolerance(session):
            return start
        promise = self.commitments.promises.get((session.course, session.day))
        told = self._as_promised(session) if promise is None else promise.time
        return start if told is None else told

    def _shares_its_day(self, session: Session) -> bool:
        own = sum(other.day == session.day for other in self.occupancy.courses[session.course])
        return own > 1 or any(
            self._conflicts.other_visits(self.instance.course_named[session.course], session.day)
        )

    def _disruption(self, opening: RoomMade) -> tuple[bool, int, int, int]:
        confirmed = sum(not self.is_provisional(session) for session, _ in opening.moves)
        minutes = sum(abs(start - (session.start or 0)) for session, start in opening.moves)
        return opening.gap.shift.overtime, confirmed, minutes, opening.start


def _pushed(
    before: list[Movable], start: int, minutes: int, after: list[Movable]
) -> list[tuple[Session, int]]:
    """The least moves that clear these minutes between two runs of sessions."""
    moves = []
    edge = start
    for entry in reversed(before):
        edge = min(entry.start, edge - entry.session.minutes)
        moves.append((entry.session, edge))
    edge = start + minutes
    for entry in after:
        moves.append((entry.session, max(entry.start, edge)))
        edge = max(entry.start, edge) + entry.session.minutes
    return [(session, moved) for session, moved in moves if moved != session.start]
