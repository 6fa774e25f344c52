"""Small instances that ask when a course could start, and the search's answer to them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from operator import attrgetter

from rtsched.problem.course import Course
from rtsched.problem.grouping import grouped
from rtsched.problem.instance import Instance
from rtsched.problem.machine import Block, Machine, free_stretches
from rtsched.problem.objective import Objective
from rtsched.problem.occupancy import Occupancy
from rtsched.problem.openings import hours_taken
from rtsched.problem.rhythm import rhythm_of
from rtsched.problem.schedule import Schedule, Session
from rtsched.search.model.arrays import NONE
from rtsched.search.model.encode import encode
from rtsched.search.model.placement import starts_alone

MOST_INTERRUPTIONS = 3
"""The most that a question adds to a course's own."""


def earliest_starts(setting: Instance, courses: Sequence[Course]) -> list[int | None]:
    """The first day from release to due on which each course fits, alone, on the machines of `setting`."""
    if not courses:
        return []
    is_open = setting.rules.horizon == "open"
    question = replace(
        setting,
        days=max(course.due for course in courses) if is_open else setting.days,
        courses=tuple(replace(course, name=str(number)) for number, course in enumerate(courses)),
        rules=replace(setting.rules, late_starts=False, promised_by_start=frozenset()),
        objective=Objective("count"),  # Under it, the cheapest placement is the earliest.
    )
    arrays = encode(question, relaxes_first_days=False)
    rows = starts_alone(arrays)
    return [None if row == NONE else int(arrays.starts["day"][row]) for row in rows]


class BookedMachines:
    """The machines as one course finds them, with every other session of a schedule as a block."""

    def __init__(self, instance: Instance, schedule: Schedule, courses: Sequence[Course]) -> None:
        """Only these `courses` will be asked about."""
        since, patients = min(course.release for course in courses), {course.patient for course in courses}
        self._instance = instance
        self._occupancy = Occupancy(instance.machines, instance.calendar)
        self._taken: dict[tuple[str, int], list[Block]] = {}
        self._after_hours: dict[tuple[str, int], list[Block]] = defaultdict(list)
        self._of_patient: dict[str, list[tuple[str, Block]]] = defaultdict(list)
        for machine in instance.machines:
            for block in (block for block in machine.blocks if block.day >= since):
                if all(shift.end < block.end for shift in instance.shifts_on(machine.name, block.day)):
                    self._after_hours[machine.name, block.day].append(block)
                if block.patient:
                    self._of_patient[block.patient].append((machine.name, replace(block, label="")))
        for session in (session for session in schedule.sessions if session.day >= since):
            self._occupancy.add(session)
            patient = instance.course_named[session.course].patient
            if patient and patient in patients and session.start is not None:
                block = Block(
                    session.day, session.start, session.start + session.minutes, label=session.course
                )
                self._of_patient[patient].append((session.machine, block))

    def around(self, course: Course) -> tuple[Machine, ...]:
        """The machines without this course's sessions. Only the days that it could use are filled in."""
        own = grouped(self._occupancy.courses.get(course.name, []), attrgetter("machine", "day"))
        days = range(course.release, min(self._occupancy.last_day, self._latest_end(course)) + 1)
        machines = []
        for machine in self._instance.machines:
            blocks = []
            if self._instance.is_clinic or machine.name in course.machines:
                for day in days:
                    blocks += self._blocks(machine.name, day, own.get((machine.name, day), []))
            machines.append(replace(machine, blocks=tuple(blocks)))
        return tuple(machines)

    def when_patient_is_free(self, course: Course, machines: tuple[Machine, ...]) -> tuple[Machine, ...]:
        """These machines, blocked while the course's patient has another appointment or is changing rooms.

        The placement knows no patients: the search keeps their sessions apart when it gives clock times.
        """
        visits = [
            visit for visit in self._of_patient.get(course.patient, []) if visit[1].label != course.name
        ]

        def blocked(machine: Machine) -> Machine:
            blocks = list(machine.blocks)
            for place, visit in visits:
                hours = hours_taken(self._instance.rules, machine.name, place, (visit.start, visit.end))
                blocks.append(Block(visit.day, *hours))
            return replace(machine, blocks=tuple(blocks))

        return tuple(map(blocked, machines)) if visits else machines

    def _latest_end(self, course: Course) -> int:
        planned = rhythm_of(self._instance, course).days_from(course.due)
        length = course.sessions + (course.interruptions + MOST_INTERRUPTIONS + 1) * course.pattern.per_day
        return next(islice(planned, length, None)) + 7

    def _blocks(self, machine: str, day: int, without: list[Session]) -> list[Block]:
        if without:
            return list(self._all_but_gaps(machine, day, without))
        if (machine, day) not in self._taken:
            self._taken[machine, day] = list(self._all_but_gaps(machine, day, []))
        return self._taken[machine, day]

    def _all_but_gaps(self, machine: str, day: int, without: list[Session]) -> Iterator[Block]:
        """A few long blocks, which encode much faster than one for each session."""
        gaps = self._occupancy.gaps(machine, day, without)
        for shift in self._instance.shifts_on(machine, day):
            free = [(gap.start, gap.end) for gap in gaps if gap.shift == shift]
            yield from (Block(day, *taken) for taken in free_stretches(shift.start, shift.end, free))
        yield from self._after_hours.get((machine, day), [])
