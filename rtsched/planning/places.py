"""Where staff may move an appointment, or the rest of its course, and why not elsewhere.

The verdict is the checker's, as it is for a `Move`. It can change only at the edge of some stretch of time,
so one start is tried between each two edges.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from itertools import chain, islice, pairwise
from typing import NamedTuple

from rtsched.department.appointments import Now, moment
from rtsched.department.events import Move
from rtsched.department.state import DepartmentState
from rtsched.formats.days import datetime_of
from rtsched.formats.schedule_file import in_order
from rtsched.formats.text import quoted
from rtsched.problem.checker import Violation, between_courses, check_course
from rtsched.problem.checker.course_days import only_resumes
from rtsched.problem.errors import InputError
from rtsched.problem.occupancy import Occupancy
from rtsched.problem.openings import holds, patient_hours
from rtsched.problem.schedule import Schedule, Session, appointment_id
from rtsched.wording import places as sentences

_DAY = 24 * 60
_RULES_OF_TIMES = frozenset({"availability", "category", "known", "patient", "rest", "shift"})
_RULES_OF_SHIFTS = frozenset({"working-day", "catch-up"})


class Places(NamedTuple):
    """The starts on a machine and a date, from `first` to `last` minutes after midnight, with one verdict."""

    machine: str
    date: date
    first: int
    last: int
    minutes: int
    """How long the session would take there."""
    why_not: str
    """Empty if it may go there."""


class Mover:
    """Moves one appointment by hand or, with `rest`, all of its course from that one on."""

    def __init__(self, state: DepartmentState, appointment: str, rest: bool, now: Now) -> None:
        instance = self._instance = state.instance
        serials = state.memory.serials()
        self._ids = {
            session: appointment_id(name, serials.get((name, session.number), session.number))
            for name, sessions in state.sessions.items()
            for session in sessions
            if moment(session) >= now
        }
        chosen = next((session for session, own in self._ids.items() if own == appointment), None)
        if chosen is None:
            raise InputError(f"the plan has no appointment {quoted(str(appointment))} that is still to come")
        self._now = now
        self._course = course = instance.course_named[chosen.course]
        own = state.sessions[course.name]
        self._moving = own[own.index(chosen) :] if rest else [chosen]
        self._staying = [session for session in own if session not in self._moving]
        ranks: Counter[int] = Counter()
        self._rank_in_day = {}
        for session in own:
            self._rank_in_day[session] = ranks[session.day]
            ranks[session.day] += 1
        self._occupancy = Occupancy(instance.machines, instance.calendar)
        for session in chain(
            self._staying, *(state.sessions[name] for name in state.sessions.keys() - {course.name})
        ):
            if session.day >= now[0]:
                self._occupancy.add(session)
        self._related = {
            other.name: state.sessions[other.name]
            for other in instance.courses
            if other.name in state.sessions and other is not course
            if course.name == other.follows
            or other.name == course.follows
            or course.patient == other.patient != ""
        }
        machines = (
            replace(
                machine,
                blocks=tuple(block for block in machine.blocks if block.patient == course.patient != ""),
            )
            for machine in instance.machines
        )
        self._with_own_bookings = replace(instance, machines=tuple(machines))
        self._broken_before = {_key(violation) for violation in self._violations(own)}

    def moves(self, machine: str, day: int, start: int) -> list[Move]:
        """The events that put it there. Whether it may go there is for a proposal to say."""
        pairs = list(zip(self._moving, self._placed(machine, self._days(day), start), strict=True))
        # A move unpins the day that it leaves, so no session may leave a day after another has taken it.
        return [
            Move(self._ids[was], datetime_of(self._instance.calendar, now.day, now.start or 0), machine)
            for was, now in (reversed(pairs) if day > self._moving[0].day else pairs)
        ]

    def places(self, machine: str, day: int) -> list[Places]:
        """The verdict on every start of a machine's day, in order."""
        days = self._days(day)
        probe = self._placed(machine, days, 0)
        when, minutes = self._instance.calendar.date_of(day), probe[0].minutes
        if why_not := self._why_never(probe):
            return [Places(machine, when, 0, _DAY - 1, minutes, why_not)]
        edges = {0, _DAY, self._now[1]}
        for session in probe:
            for edge in self._edges(session):
                edges |= {edge, edge - session.minutes + 1}
        found: list[Places] = []
        for first, after in pairwise(sorted(edge for edge in edges if 0 <= edge <= _DAY)):
            why_not = self._why_not(self._at(probe, first))
            if found and found[-1].why_not == why_not:
                first = found.pop().first
            found.append(Places(machine, when, first, after - 1, minutes, why_not))
        return found

    def _days(self, day: int) -> list[int]:
        """On its own day, the rest keep their days. From another, they follow the course's pattern."""
        if day == self._moving[0].day:
            return [session.day for session in self._moving]
        earlier = [session.day for session in self._staying]
        return list(
            islice(self._course.pattern.days_from(self._instance.calendar, day, earlier), len(self._moving))
        )

    def _placed(self, machine: str, days: list[int], start: int) -> list[Session]:
        course, calendar = self._course, self._instance.calendar
        sessions = [
            session._replace(
                day=day,
                machine=machine,
                minutes=course.session_minutes(calendar, machine, day, session.number == 1),
            )
            for session, day in zip(self._moving, days, strict=True)
        ]
        return list(self._at(sessions, start))

    def _at(self, sessions: list[Session], start: int) -> Iterator[Session]:
        """Of two sessions a day, only the one that corresponds to the chosen one takes the new time."""
        rank = self._rank_in_day[self._moving[0]]
        for was, session in zip(self._moving, sessions, strict=True):
            yield session._replace(start=start) if self._rank_in_day[was] == rank else session

    def _edges(self, session: Session) -> Iterator[int]:
        """The times at which something begins or ends that could bar this session."""
        instance, course, day = self._instance, self._course, session.day
        for gap in self._occupancy.gaps(session.machine, day):
            yield from (gap.start, gap.end)
        for gap in self._occupancy.in_service(session.machine, day):
            yield from (gap.start, gap.end)
        yield from chain(*patient_hours(instance.calendar, course, day))
        visits = [
            (other.start or 0, (other.start or 0) + other.minutes)
            for other in chain(self._staying, self._moving, *self._related.values())
            if other.day == day
        ]
        for machine in self._with_own_bookings.machines:
            visits += [(block.start, block.end) for block in machine.blocks if block.day == day]
        for start, end in visits:
            for margin in (0, instance.rules.transfer_minutes, course.pattern.rest_minutes):
                yield from (start - margin, end + margin)

    def _why_never(self, probe: list[Session]) -> str:
        """What bars the whole of a machine's day."""
        first = probe[0]
        if first.day < self._now[0]:
            return sentences.PAST
        if first.machine not in self._course.machines and first.machine != self._moving[0].machine:
            return sentences.cannot_treat(first.machine)
        if not self._occupancy.shifts(first.machine, first.day):
            return sentences.closed(first.machine)
        if any(session.day == first.day for session in self._staying) and self._may_have_two:
            return ""  # Which of the two comes first depends on the time.
        faults = self._new_violations(self._in_order(probe))
        lasting = (fault for fault in faults if fault.rule not in _RULES_OF_TIMES | _RULES_OF_SHIFTS)
        return next((self._in_words(fault, first) for fault in lasting), "")

    @property
    def _may_have_two(self) -> bool:
        return self._course.pattern.per_day == 2 or "twice a day" in self._course.catch_up

    def _why_not(self, placed: Iterator[Session]) -> str:
        sessions: list[Session] = []
        for session in placed:
            sessions.append(session)
            if moment(session) < self._now:
                return sentences.PAST
            if not holds(self._occupancy.gaps(session.machine, session.day), session):
                return sentences.on_day(
                    self._instance.calendar, session.day, sessions[0].day, self._obstacle(session)
                )
        faults = self._new_violations(self._in_order(sessions))
        return next((self._in_words(fault, sessions[0]) for fault in faults), "")

    def _obstacle(self, session: Session) -> str:
        if self._occupancy.is_down_during(session):
            return sentences.down(session.machine)
        if not holds(self._occupancy.in_service(session.machine, session.day), session):
            return sentences.outside_hours(session.machine, session.minutes)
        return sentences.taken(session.machine, session.minutes)

    def _in_order(self, placed: list[Session]) -> list[Session]:
        return in_order(self._instance, self._course, (*self._staying, *placed), set(placed))

    def _new_violations(self, sessions: list[Session]) -> Iterator[Violation]:
        faults = (fault for fault in self._violations(sessions) if not only_resumes(fault))
        return (
            fault for fault in faults if fault.rule != "sessions" and _key(fault) not in self._broken_before
        )

    def _violations(self, sessions: list[Session]) -> Iterator[Violation]:
        """Of every rule in which the course has a part, but those for a machine's time."""
        instance, course = self._instance, self._course
        yield from check_course(instance, course, sessions)
        by_course = self._related | {course.name: sessions}
        for name in by_course:
            if course.name in (name, instance.course_named[name].follows):
                yield from between_courses.order(instance, instance.course_named[name], by_course)
        if course.patient:
            yield from between_courses.patients(
                self._with_own_bookings, Schedule((*chain(*by_course.values()),))
            )

    def _in_words(self, fault: Violation, chosen: Session) -> str:
        return sentences.broken_rule(self._instance.calendar, fault, self._course, chosen.day)


def _key(violation: Violation) -> tuple[str, str, int, str]:
    return *violation.waiver, violation.machine
