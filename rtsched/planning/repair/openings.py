"""The times at which a course could have a session, and whose sessions would have to give way."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache

from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.machine import Block
from rtsched.problem.occupancy import Gap, Occupancy
from rtsched.problem.schedule import Session


class OpenHours:
    """When each machine could treat each course, whatever sessions of ours are booked."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._unbooked = Occupancy(instance.machines, instance.calendar)
        self._bookings: dict[tuple[str, int], list[tuple[str, Block]]] = defaultdict(list)
        for machine in instance.machines:
            for block in (block for block in machine.blocks if block.patient):
                self._bookings[block.patient, block.day].append((machine.name, block))
        self.of = cache(self._find)
        """The stretches of a machine's day in which a course, given by its name, could have a session."""

    def obstacle(self, session: Session) -> str | None:
        """Why a session cannot take place, in plain words; None if it can."""
        instance = self._instance
        if session.course not in instance.course_named or session.machine not in instance.machine_named:
            return "it is not on the list"
        gaps = self._unbooked.gaps(session.machine, session.day)
        if not instance.calendar.is_working(session.day) and not self._unbooked.shifts(
            session.machine, session.day
        ):
            return "the centre is closed"
        if session.machine not in instance.course_named[session.course].machines:
            return f"machine {session.machine} can no longer treat it"
        if not _holds(gaps, session):
            return f"machine {session.machine} is not available"
        return (
            None
            if _holds(self.of(session.course, session.machine, session.day), session)
            else "the patient cannot come"
        )

    def impossibility(self, session: Session) -> str | None:
        """The obstacle that not even staff can accept: the machine is down, or the patient is away."""
        start = session.start or 0
        for block in self._instance.machine_named[session.machine].blocks:
            is_down = block.kind == "maintenance" and block.day == session.day
            if is_down and block.start < start + session.minutes and start < block.end:
                return f"machine {session.machine} is not available"
        is_away = session.day in self._instance.course_named[session.course].absent_days
        return "the patient cannot come" if is_away else None

    def in_its_shift(self, session: Session) -> Session:
        """A session with the number that its shift has now: a clinic's change with its hours."""
        if session.start is not None:
            for shift in self._unbooked.shifts(session.machine, session.day):
                if shift.start <= session.start <= shift.end - min(1, session.minutes):
                    return session if session.shift == shift.number else session._replace(shift=shift.number)
        return session

    def _find(self, name: str, machine: str, day: int) -> list[Gap]:
        course = self._instance.course_named[name]
        weekday = self._instance.calendar.weekday(day)
        if day in course.absent_days:
            return []
        gaps = [
            gap
            for gap in self._unbooked.gaps(machine, day)
            if gap.shift.categories is None or course.category in gap.shift.categories
            if course.available is None or (weekday, gap.shift.number) in course.available
        ]
        if course.windows is not None:
            hours = [(start, end) for on, start, end in course.windows if on == weekday]
            gaps = [
                Gap(gap.shift, max(gap.start, start), min(gap.end, end))
                for gap in gaps
                for start, end in hours
            ]
        if course.not_before is not None and course.not_before[0] >= day:
            gaps = without(gaps, 0, course.not_before[1]) if course.not_before[0] == day else []
        for other, block in self._bookings.get((course.patient, day), ()):
            transfer = 0 if other == machine else self._instance.rules.transfer_minutes
            gaps = without(gaps, block.start - transfer, block.end + transfer)
        return [gap for gap in gaps if gap.minutes > 0]


def without(gaps: list[Gap], start: int, end: int) -> list[Gap]:
    """What is left of these gaps outside the minutes from `start` up to `end`."""
    before = (Gap(gap.shift, gap.start, min(gap.end, start)) for gap in gaps)
    after = (Gap(gap.shift, max(gap.start, end), gap.end) for gap in gaps)
    return [gap for gap in (*before, *after) if gap.minutes > 0]


def _holds(gaps: list[Gap], session: Session) -> bool:
    if session.start is None:
        return session.minutes <= sum(gap.minutes for gap in gaps if gap.shift.number == session.shift)
    return any(gap.start <= session.start <= gap.end - session.minutes for gap in gaps)


class Conflicts:
    """Which booked sessions of other courses stand in the way of a session."""

    def __init__(self, instance: Instance, occupancy: Occupancy) -> None:
        self._instance = instance
        self._occupancy = occupancy
        self._courses_of: dict[str, list[str]] = defaultdict(list)
        for course in (course for course in instance.courses if course.patient):
            self._courses_of[course.patient].append(course.name)

    def busy(self, course: Course, machine: str, day: int) -> Iterator[tuple[int, int, Session]]:
        """Each timed session that a course's own on this machine and day must keep clear of: from, to, it."""
        for other in self._occupancy.on(machine, day):
            if other.course != course.name and other.start is not None:
                yield other.start, other.start + other.minutes, other
        yield from self.elsewhere(course, machine, day)

    def elsewhere(self, course: Course, machine: str, day: int) -> Iterator[tuple[int, int, Session]]:
        """As `busy`, for the patient's sessions on other machines alone."""
        transfer = self._instance.rules.transfer_minutes
        for name in self._courses_of.get(course.patient, ()):
            for other in self._occupancy.courses.get(name, ()) if name != course.name else ():
                if other.day == day and other.machine != machine and other.start is not None:
                    yield other.start - transfer, other.start + other.minutes + transfer, other

    def clashes(self, session: Session) -> list[Session]:
        """The sessions that overlap a timed one, on its machine or for its patient."""
        start = session.start or 0
        busy = self.busy(self._instance.course_named[session.course], session.machine, session.day)
        return [other for begins, ends, other in busy if begins < start + session.minutes and start < ends]

    def excess(self, session: Session) -> int:
        """For a session without a clock time, the minutes that its shift lacks for it."""
        gaps = self._occupancy.gaps(session.machine, session.day)
        return session.minutes - sum(gap.minutes for gap in gaps if gap.shift.number == session.shift)

    def fits(self, session: Session) -> bool:
        """Whether a session can be added without moving any."""
        return self.excess(session) <= 0 if session.start is None else not self.clashes(session)
