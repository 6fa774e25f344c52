"""Completing a course that has lost some sessions, around those that it keeps."""

from collections.abc import Collection
from enum import IntEnum
from itertools import combinations

from rtsched.daily.commitments import Commitments, can_come, minutes_of, within_hours
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.occupancy import Occupancy
from rtsched.problem.schedule import Session

LONGEST_PAUSE = 3
"""A course misses up to so many of its promised sessions in a row before another patient has to give way."""
_MOST_DISPLACED = 3
_CLEAR_DAYS = 70
"""If this many empty days have no room for a session, then no later day has."""


class Relaxation(IntEnum):
    """What a repair may do. Each includes those before it."""

    OWN_MACHINE = 0
    ANY_MACHINE = 1
    DISPLACE = 2


class Completion:
    """Places the sessions that one promised course has lost, greedily, one day after another."""

    def __init__(
        self, instance: Instance, occupancy: Occupancy, commitments: Commitments, course: Course
    ) -> None:
        self._instance = instance
        self._occupancy = occupancy
        self._commitments = commitments
        self._course = course
        self._promised = {session.day: session for session in commitments.sessions[course.name]}
        self._first = commitments.sessions[course.name][0]

    def sessions(self, relaxation: Relaxation) -> list[Session]:
        """All its sessions, or none. A lost one gets another time or machine that day, or goes to the end."""
        course = self._course
        today = self._commitments.today
        kept = {session.day: session for session in self._occupancy.courses.get(course.name, [])}
        sessions = [session for session in kept.values() if session.day < today]
        rest_days = self._commitments.rest_days(course.name)
        missed = 0
        in_a_row = 0
        clear_from = max(today, self._occupancy.last_day, *course.absent_days)
        for day in course.pattern.days_from(self._instance.calendar, self._first.day):
            if len(sessions) == course.sessions:
                break
            if day < today or day in rest_days:
                missed += day not in kept
                continue
            session = kept.get(day) or self._place(day, sessions, relaxation)
            may_pause = missed < course.interruptions or (day in self._promised and in_a_row < LONGEST_PAUSE)
            if session is None and not may_pause and day not in course.absent_days:
                last_day = sessions[-1].day if sessions else 0
                if relaxation < Relaxation.DISPLACE or day > max(clear_from, last_day) + _CLEAR_DAYS:
                    return []
                session = self._place_of_another(day, sessions)
            if session is None:
                missed = missed + 1
                in_a_row = in_a_row + 1
            else:
                sessions.append(session._replace(number=len(sessions) + 1))
                in_a_row = 0
        return sessions

    def _machines(self, day: int, before: list[Session], relaxation: Relaxation) -> list[str]:
        """The most familiar first."""
        course = self._course
        own = self._promised.get(day, self._first).machine
        others = [
            *(session.machine for session in before[::-1]),
            *course.preferred_machines,
            *course.machines,
        ]
        names = [own] if relaxation == Relaxation.OWN_MACHINE else dict.fromkeys([own, *others])
        return [name for name in names if name in course.machines]

    def _place(self, day: int, before: list[Session], relaxation: Relaxation) -> Session | None:
        places = (self._place_on(machine, day, before) for machine in self._machines(day, before, relaxation))
        return next(filter(None, places), None)

    def _place_on(
        self, machine: str, day: int, before: list[Session], without: Collection[Session] = ()
    ) -> Session | None:
        """In the free time that is nearest to the patient's usual one, and outside overtime if it can be."""
        course = self._course
        number = len(before) + 1
        minutes = minutes_of(course, number)
        usual = self._promised.get(day, before[-1] if before else self._first).start
        options = []
        for shift, *gap in self._occupancy.gaps(machine, day, without):
            for opens, closes in within_hours(self._instance, course, day, *gap):
                if closes - opens >= minutes and can_come(self._instance, course, day, shift.number):
                    start = min(max(usual or 0, opens), closes - minutes)
                    options.append((shift.overtime, abs(start - (usual or 0)), start, shift.number))
        if not options:
            return None
        *_, start, shift_number = min(options)
        return Session(
            course.name, number, day, shift_number, machine, minutes, None if usual is None else start
        )

    def _place_of_another(self, day: int, before: list[Session]) -> Session | None:
        """Take the time of the fewest courses that have not begun, the least urgent first."""
        for most in range(1, _MOST_DISPLACED + 1):
            options = [
                (group, place)
                for machine in self._machines(day, before, Relaxation.DISPLACE)
                for group in combinations(self._movable(machine, day), most)
                if (place := self._place_on(machine, day, before, group))
            ]
            if options:
                group, place = max(options, key=lambda option: min(map(self._ease, option[0])))
                for session in group:
                    self._occupancy.remove(session)
                    self._commitments.causes.setdefault(
                        session.course, f"makes room for course {place.course}"
                    )
                return place
        return None

    def _movable(self, machine: str, day: int) -> list[Session]:
        return [
            one for one in self._occupancy.on(machine, day) if not self._commitments.is_under_way(one.course)
        ]

    def _ease(self, session: Session) -> tuple[bool, int, int]:
        """Of moving a course: best is one that changes anyway, then the least urgent, then the shortest."""
        course = self._instance.course_named[session.course]
        return course.name in self._commitments.causes, course.category, -course.sessions
