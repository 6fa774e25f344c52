"""The sessions that are given or promised, and the time that they leave free."""

from bisect import insort
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from rtsched.problem.instance import Instance
from rtsched.problem.machine import Block, Shift
from rtsched.problem.schedule import Session


class Gap(NamedTuple):
    shift: Shift
    start: int
    end: int


class Occupancy:
    def __init__(self, instance: Instance) -> None:
        self.courses: dict[str, list[Session]] = {}
        """Each booked course's sessions, in the order of their days."""
        self.last_day = 0
        """No later day has anything in it."""
        self._calendar = instance.calendar
        self._weeks = {machine.name: machine.week for machine in instance.machines}
        self._blocks: dict[tuple[str, int], list[Block]] = defaultdict(list)
        self._sessions: dict[tuple[str, int], list[Session]] = defaultdict(list)
        self._gaps: dict[tuple[str, int], list[Gap]] = {}
        for machine in instance.machines:
            for block in machine.blocks:
                self._blocks[machine.name, block.day].append(block)
                self.last_day = max(self.last_day, block.day)

    def add(self, session: Session) -> None:
        insort(self.courses.setdefault(session.course, []), session, key=lambda session: session.day)
        self._sessions[session.machine, session.day].append(session)
        self._gaps.pop((session.machine, session.day), None)
        self.last_day = max(self.last_day, session.day)

    def remove(self, session: Session) -> None:
        self.courses[session.course].remove(session)
        if not self.courses[session.course]:
            del self.courses[session.course]
        self._sessions[session.machine, session.day].remove(session)
        self._gaps.pop((session.machine, session.day), None)

    def book(self, course: str, sessions: Iterable[Session]) -> None:
        """In place of those that the course had."""
        for session in list(self.courses.get(course, [])):
            self.remove(session)
        for session in sessions:
            self.add(session)

    def sessions(self) -> tuple[Session, ...]:
        return tuple(session for sessions in self.courses.values() for session in sessions)

    def on(self, machine: str, day: int) -> list[Session]:
        return self._sessions[machine, day]

    def shifts(self, machine: str, day: int) -> tuple[Shift, ...]:
        return self._weeks[machine][self._calendar.weekday(day)] if self._calendar.is_working(day) else ()

    def gaps(self, machine: str, day: int, without: Collection[Session] = ()) -> list[Gap]:
        """The free stretches of each shift, as they are or would be `without` some sessions."""
        if without:
            return list(
                self._gaps_around(machine, day, [s for s in self.on(machine, day) if s not in without])
            )
        if (machine, day) not in self._gaps:
            self._gaps[machine, day] = list(self._gaps_around(machine, day, self.on(machine, day)))
        return self._gaps[machine, day]

    def _gaps_around(self, machine: str, day: int, sessions: list[Session]) -> Iterator[Gap]:
        """Sessions without clock times fill their shift from its start."""
        timed = [Block(day, one.start, one.start + one.minutes) for one in sessions if one.start is not None]
        for shift in self.shifts(machine, day):
            load = sum(one.minutes for one in sessions if one.start is None and one.shift == shift.number)
            for start, end in shift.free_stretches(self._blocks[machine, day] + timed):
                if start + load < end:
                    yield Gap(shift, start + load, end)
                load = max(0, load - (end - start))
