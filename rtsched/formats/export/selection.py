"""The part of a schedule that is exported."""

from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property

from rtsched.formats.text import quoted
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.machine import Block
from rtsched.problem.schedule import Schedule, Session

REVIEW = "A planning aid: staff must review this schedule before it is used."


@dataclass(frozen=True)
class Selection:
    """What to export of a schedule. An empty filter keeps everything, and an unknown name is refused."""

    instance: Instance
    schedule: Schedule
    made: datetime
    """When the schedule was, in UTC. Files carry this date, so the same export gives the same bytes."""
    courses: tuple[str, ...] = ()
    patients: tuple[str, ...] = ()
    """Apart from the courses, since one patient's number may be that of another's course."""
    machines: tuple[str, ...] = ()
    since: date | None = None
    until: date | None = None

    def __post_init__(self) -> None:
        for kind, chosen, known in (
            ("course", self.courses, set(self.instance.course_named)),
            ("patient", self.patients, {course.patient for course in self.instance.courses} - {""}),
            ("machine", self.machines, set(self.instance.machine_named)),
        ):
            if unknown := set(chosen) - known:
                raise InputError(f"the run has no {kind} named {quoted(min(unknown))}")
        if self.since and self.until and self.until < self.since:
            raise InputError(f"the dates end on {self.until}, before they begin on {self.since}")

    @cached_property
    def sessions(self) -> list[Session]:
        """By machine, day and time."""
        rank = {machine.name: place for place, machine in enumerate(self.instance.machines)}
        chosen = (
            one
            for one in self.schedule.sessions
            if one.course in self._names and self._holds(one.machine, one.day)
        )
        return sorted(chosen, key=lambda one: (rank[one.machine], one.day, one.start or 0, one.shift))

    @cached_property
    def starts(self) -> dict[str, Session]:
        return {session.course: session for session in self.schedule.sessions if session.number == 1}

    def blocks(self) -> list[tuple[str, Block]]:
        """What else is on the machines. It names other patients, so a choice of courses has none."""
        machines = () if self.courses or self.patients else self.instance.machines
        return [
            (one.name, block) for one in machines for block in one.blocks if self._holds(one.name, block.day)
        ]

    def days_late(self, course: Course) -> int:
        return max(0, self.starts[course.name].day - course.due)

    def late(self) -> list[Course]:
        shown = {session.course for session in self.sessions}
        return [course for course in self._by_urgency if course.name in shown and self.days_late(course)]

    def unassigned(self) -> list[Course]:
        return [course for course in self._by_urgency if course.name not in self.starts]

    @cached_property
    def _by_urgency(self) -> list[Course]:
        chosen = (course for course in self.instance.courses if course.name in self._names)
        return sorted(chosen, key=lambda course: (course.category, course.due))

    @cached_property
    def _names(self) -> set[str]:
        theirs = {course.name for course in self.instance.courses if course.patient in self.patients}
        return theirs.union(self.courses) or set(self.instance.course_named)

    def _holds(self, machine: str, day: int) -> bool:
        if self.machines and machine not in self.machines:
            return False
        if self.since is None and self.until is None:
            return True
        return (self.since or date.min) <= self.instance.calendar.date_of(day) <= (self.until or date.max)
