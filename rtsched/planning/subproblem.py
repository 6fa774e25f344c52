"""The rolling-horizon subproblem: some waiting courses, and the machines' free time from today on."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from rtsched.problem.course import FAR_DAY, Course
from rtsched.problem.instance import Instance
from rtsched.problem.machine import Block, Machine, Shift
from rtsched.problem.occupancy import Occupancy
from rtsched.problem.schedule import Session
from rtsched.search.algorithms.draft import Past
from rtsched.search.model.arrays import Arrays, Plan
from rtsched.search.model.decode import decode


class RollingSubproblem:
    """Translates between the whole instance and a small one, in which all that is booked or past is a block.

    The small one leaves out every whole week before today, so weekdays stay as they are, and a morning's
    search does not grow with the past.
    """

    def __init__(self, whole: Instance, occupancy: Occupancy, today: int, minute: int = 0) -> None:
        self._whole = whole
        self._occupancy = occupancy
        self._today = today
        self._minute = minute
        self._offset = (today - 1) // 7 * 7
        """A day's number in the whole instance, less its number in the small one."""

    def instance(self, courses: Sequence[Course], reserve: float) -> Instance:
        """The instance that books these courses. `reserve` is a share of each shift that they may not use."""
        whole = self._whole
        names = {course.name for course in courses}
        calendar = replace(
            whole.calendar,
            holidays=self._days(whole.calendar.holidays),
            first_date=whole.calendar.date_of(self._offset + 1) if whole.is_clinic else None,
        )
        appointments = self._appointments_of({course.patient for course in courses} - {""})
        courses = tuple(self._course(course, names) for course in courses)
        machines = tuple(
            self._machine(machine, reserve, appointments[machine.name]) for machine in whole.machines
        )
        days = 1 if whole.is_endless else whole.days - self._offset
        return replace(whole, days=days, courses=courses, machines=machines, calendar=calendar, history=())

    def past(self) -> Past:
        """What an outside policy needs in order to see the whole instance."""
        starts = {name: sessions[0].day for name, sessions in self._occupancy.courses.items()}
        return Past(self._whole, self._today, self._offset, starts)

    def sessions(self, small: Instance, arrays: Arrays, plan: Plan) -> dict[str, list[Session]]:
        """The sessions of a plan for the small instance, with the whole instance's day numbers."""
        schedule = decode(small, arrays, plan, keeps_slots=True)
        return {
            name: [session._replace(day=session.day + self._offset) for session in sessions]
            for name, sessions in schedule.by_course().items()
        }

    def _days(self, days: frozenset[int]) -> frozenset[int]:
        return frozenset(day - self._offset for day in days if day > self._offset)

    def _course(self, course: Course, names: Collection[str]) -> Course:
        earliest = max(course.earliest_start, self._today)
        if course.follows in self._occupancy.courses:
            leader_ends = self._occupancy.courses[course.follows][-1].day
            earliest = max(earliest, leader_ends + course.least_gap)
            latest = leader_ends + (course.greatest_gap or FAR_DAY)
            is_due_binding = course.hard_due or not self._whole.rules.late_starts
            if course.greatest_gap is not None and not (is_due_binding and course.due <= latest):
                course = replace(course, release=min(course.release, latest), due=latest, hard_due=True)
        is_possible = earliest <= course.due or (self._whole.rules.late_starts and not course.hard_due)
        return replace(
            course,
            release=earliest - self._offset,
            due=max(earliest, course.due) - self._offset,
            known=None,
            not_before=course.not_before and (course.not_before[0] - self._offset, course.not_before[1]),
            machines=course.machines if is_possible else (),
            follows=course.follows if course.follows in names else None,
            absent_days=self._days(course.absent_days),
            no_start_days=self._days(course.no_start_days),
        )

    def _appointments_of(self, patients: Collection[str]) -> dict[str, list[Block]]:
        """By machine, the bookings and sessions that these patients have from today on, and so must avoid."""
        blocks: dict[str, list[Block]] = defaultdict(list)
        if not (patients and self._whole.is_clinic):
            return blocks
        for machine in self._whole.machines:
            for block in machine.blocks:
                if block.day >= self._today and block.patient in patients:
                    blocks[machine.name].append(replace(block, day=block.day - self._offset))
        for course in (course for course in self._whole.courses if course.patient in patients):
            for session in self._occupancy.courses.get(course.name, ()):
                if session.day >= self._today and session.start is not None:
                    hours = session.start, session.start + session.minutes
                    blocks[session.machine].append(
                        Block(session.day - self._offset, *hours, patient=course.patient)
                    )
        return blocks

    def _machine(self, machine: Machine, reserve: float, appointments: list[Block]) -> Machine:
        week = tuple(
            tuple(self._without_reserve(shift, reserve) for shift in shifts) for shifts in machine.week
        )
        days = range(self._offset + 1, max(self._today, self._occupancy.last_day) + 1)
        blocks = (block for day in days for block in self._taken(machine.name, day))
        return Machine(machine.name, week, (*blocks, *appointments))

    def _without_reserve(self, shift: Shift, reserve: float) -> Shift:
        """A shift without its reserve: its start, where urgent courses look first, or if untimed its end."""
        minutes = round(reserve * (shift.end - shift.start))
        if self._whole.is_clinic:
            return replace(shift, start=shift.start + minutes)
        return replace(shift, end=shift.end - minutes)

    def _taken(self, machine: str, day: int) -> Iterator[Block]:
        """Blocks for all of a day's shifts but their gaps. A day before today has no gaps."""
        gaps = self._occupancy.gaps(machine, day) if day >= self._today else []
        if day == self._today and self._whole.is_clinic:
            gaps = [
                gap._replace(start=max(gap.start, self._minute)) for gap in gaps if gap.end > self._minute
            ]
        for shift in self._occupancy.shifts(machine, day):
            taken_from = shift.start
            for gap in gaps:
                if gap.shift is shift:
                    if taken_from < gap.start:
                        yield Block(day - self._offset, taken_from, gap.start)
                    taken_from = gap.end
            if taken_from < shift.end:
                yield Block(day - self._offset, taken_from, shift.end)
