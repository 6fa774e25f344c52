"""The free time of each machine on each day: its shifts, less its blocks and the sessions booked on it.

Everything that needs free time asks here, except the checker, which must stay independent.
Times of day are minutes after midnight, and a stretch includes its start but not its end.
"""

from bisect import insort
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from rtsched.problem.calendar import Calendar
from rtsched.problem.machine import Block, Machine, Shift, free_stretches
from rtsched.problem.schedule import Session


class Gap(NamedTuple):
    """An unbroken stretch of free time within one shift. It is never empty."""

    shift: Shift
    start: int
    end: int

    @property
    def minutes(self) -> int:
        """Its length."""
        return self.end - self.start


class Occupancy:
    """The sessions that are booked on some machines, and the gaps that they and the machines' blocks leave.

    It starts with no sessions, and accepts any: whether one fits is for the caller to ask first.
    A query costs as much as the one machine-day that it concerns.
    """

    def __init__(self, machines: Sequence[Machine], calendar: Calendar) -> None:
        self.courses: dict[str, list[Session]] = {}
        """Each booked course's sessions, in order of time. No list is empty."""
        self.last_day = 0
        """No later day has a block, extra hours or a session. Removing a session does not lower it."""
        self._calendar = calendar
        self._weeks = {machine.name: machine.week for machine in machines}
        self._dated = {machine.name: machine.dated_shifts(calendar) for machine in machines}
        self._blocks: dict[str, dict[int, list[Block]]] = {machine.name: {} for machine in machines}
        self._sessions: dict[tuple[str, int], list[Session]] = defaultdict(list)
        self._cached_gaps: dict[tuple[str, int], list[Gap]] = {}
        for machine in machines:
            self.last_day = max([self.last_day, *self._dated[machine.name]])
            for block in machine.blocks:
                self._blocks[machine.name].setdefault(block.day, []).append(block)
                self.last_day = max(self.last_day, block.day)

    def add(self, session: Session) -> None:
        """Book one more session."""
        own = self.courses.setdefault(session.course, [])
        if not own or own[-1].day < session.day:
            own.append(session)
        else:
            insort(own, session, key=lambda session: (session.day, session.start or 0))
        self._sessions[session.machine, session.day].append(session)
        self._cached_gaps.pop((session.machine, session.day), None)
        self.last_day = max(self.last_day, session.day)

    def remove(self, session: Session) -> None:
        """Free the time of a session that is booked."""
        self.courses[session.course].remove(session)
        if not self.courses[session.course]:
            del self.courses[session.course]
        self._sessions[session.machine, session.day].remove(session)
        self._cached_gaps.pop((session.machine, session.day), None)

    def book(self, course: str, sessions: Iterable[Session]) -> None:
        """Give a course these sessions in place of those that it had. With none, it is no longer booked."""
        for session in list(self.courses.get(course, [])):
            self.remove(session)
        for session in sessions:
            self.add(session)

    def remember(self, course: str, sessions: list[Session]) -> None:
        """Count a course as booked whose sessions are all past, so that their time matters to nobody."""
        self.courses[course] = sessions
        self.last_day = max(self.last_day, sessions[-1].day)

    def hold(self, session: Session) -> None:
        """Keep a session's time free of bookings, although it is not booked."""
        start = session.start or 0
        block = Block(session.day, start, start + session.minutes)
        self._blocks[session.machine].setdefault(session.day, []).append(block)
        self._cached_gaps.pop((session.machine, session.day), None)
        self.last_day = max(self.last_day, session.day)

    def sessions(self) -> tuple[Session, ...]:
        """All booked sessions, course by course."""
        return tuple(session for sessions in self.courses.values() for session in sessions)

    def on(self, machine: str, day: int) -> list[Session]:
        """The sessions of one machine-day, in the order in which they were booked."""
        return self._sessions.get((machine, day), [])

    def shifts(self, machine: str, day: int) -> tuple[Shift, ...]:
        """The shifts of one machine-day. A holiday has none but for its extra hours."""
        if day in self._dated[machine]:
            return self._dated[machine][day]
        return () if day in self._calendar.holidays else self._weeks[machine][self._calendar.weekday(day)]

    def unusual_days(self, machine: str) -> list[int]:
        """The days on which a machine has maintenance, an existing booking or extra hours."""
        return [*self._blocks[machine], *self._dated[machine]]

    def gaps(self, machine: str, day: int, without: Collection[Session] = ()) -> list[Gap]:
        """The free time of one machine-day, shift by shift, as it is or would be `without` some sessions."""
        blocks = self._blocks[machine].get(day, [])
        if without:
            others = [session for session in self.on(machine, day) if session not in without]
            return _gaps(self.shifts(machine, day), blocks, others)
        if (machine, day) not in self._cached_gaps:
            self._cached_gaps[machine, day] = _gaps(self.shifts(machine, day), blocks, self.on(machine, day))
        return self._cached_gaps[machine, day]

    def is_down_during(self, session: Session) -> bool:
        """Whether a session overlaps its machine's maintenance."""
        start = session.start or 0
        return any(
            block.kind == "maintenance" and block.start < start + session.minutes and start < block.end
            for block in self._blocks[session.machine].get(session.day, ())
        )

    def in_service(self, machine: str, day: int) -> list[Gap]:
        """The time in which a machine can treat, booked or not: its shifts less its maintenance."""
        maintenance = [block for block in self._blocks[machine].get(day, []) if block.kind == "maintenance"]
        return _gaps(self.shifts(machine, day), maintenance, [])


def _gaps(shifts: Iterable[Shift], blocks: list[Block], sessions: list[Session]) -> list[Gap]:
    """What blocks and sessions leave of the shifts. An untimed session fills its shift from the start."""
    busy = [(block.start, block.end) for block in blocks]
    busy += [
        (session.start, session.start + session.minutes) for session in sessions if session.start is not None
    ]
    busy.sort()
    gaps = []
    for shift in shifts:
        untimed = sum(
            session.minutes for session in sessions if session.start is None and session.shift == shift.number
        )
        for start, end in free_stretches(shift.start, shift.end, busy):
            if start + untimed < end:
                gaps.append(Gap(shift, start + untimed, end))
            untimed = max(0, untimed - (end - start))
    return gaps
