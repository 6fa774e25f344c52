"""The rolling-horizon subproblem: some waiting courses, and the machines' free time from today on."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from rtsched.planning.working_plan import WorkingPlan
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.machine import Block, Machine
from rtsched.problem.openings import without_first_days
from rtsched.problem.rhythm import joins_leader
from rtsched.problem.schedule import Session
from rtsched.search.algorithms.draft import Past
from rtsched.search.model.arrays import Arrays, Plan
from rtsched.search.model.decode import decode


class RollingSubproblem:
    """Translates between the whole instance and a small one, in which all that is booked or past is a block.

    The small one leaves out every whole week before today, so weekdays stay as they are, and a morning's
    search does not grow with the past.
    """

    def __init__(self, plan: WorkingPlan) -> None:
        self._plan = plan
        self._whole = plan.instance
        self._occupancy = plan.occupancy
        self._today = today = plan.today
        self._offset = (today - 1) // 7 * 7
        """A day's number in the whole instance, less its number in the small one."""

    def instance(self, courses: Sequence[Course]) -> Instance:
        """The instance that books these courses."""
        whole = self._whole
        names = {course.name for course in courses}
        calendar = replace(
            whole.calendar,
            holidays=self._days(whole.calendar.holidays),
            first_date=whole.calendar.date_of(self._offset + 1) if whole.is_clinic else None,
        )
        appointments = self._appointments_of({course.patient for course in courses} - {""})
        courses = tuple(self._course(course, names) for course in courses)
        machines = tuple(self._machine(machine, appointments[machine.name]) for machine in whole.machines)
        days = 1 if whole.is_endless else whole.days - self._offset
        return replace(whole, days=days, courses=courses, machines=machines, calendar=calendar, history=())

    def past(self) -> Past:
        """What an outside policy needs in order to see the whole instance."""
        return Past(self._whole, self._today, self._offset, self._occupancy.courses)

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
        """Its wait counts from today, since the days before are the same in every draft."""
        window = self._plan.start_window(course)
        notice_ends = self._plan.notice_ends(course)
        machines = (self._occupancy.shifts(machine, notice_ends[0]) for machine in course.machines)
        if any(shift.start < notice_ends[1] for shifts in machines for shift in shifts):
            course = replace(course, not_before=max(notice_ends, course.not_before or notice_ends))
        is_after_leader = course.follows not in names
        is_after_bookings = course.greatest_gap and is_after_leader
        week = self._whole.calendar.week_of(window.start)
        return replace(
            without_first_days(course, self._offset),
            release=window.start - self._offset,
            due=max(window.start, course.due) - self._offset,
            latest_start=window.stop - 1 - self._offset if is_after_bookings or course.latest_start else None,
            known=None,
            machines=course.machines if window else (),
            follows=course.follows if course.follows in names else None,
            no_start_days=self._days(course.no_start_days),
            first_week=course.first_week
            and not (is_after_leader and joins_leader(self._whole, course, week.start, week[-1])),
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

    def _machine(self, machine: Machine, appointments: list[Block]) -> Machine:
        days = range(self._offset + 1, max(self._today, self._occupancy.last_day) + 1)
        blocks = (block for day in days for block in self._taken(machine.name, day))
        extra_hours = tuple(
            replace(extra, day=extra.day - self._offset) for extra in machine.extra_hours if extra.day in days
        )
        return replace(machine, blocks=(*blocks, *appointments), extra_hours=extra_hours)

    def _taken(self, machine: str, day: int) -> Iterator[Block]:
        """Blocks for all of a day's shifts but their gaps. A day before today has no gaps."""
        gaps = self._occupancy.gaps(machine, day) if day >= self._today else []
        if day == self._today and self._whole.is_clinic:
            minute = self._plan.commitments.minute
            gaps = [gap._replace(start=max(gap.start, minute)) for gap in gaps if gap.end > minute]
        for shift in self._occupancy.shifts(machine, day):
            taken_from = shift.start
            for gap in gaps:
                if gap.shift is shift:
                    if taken_from < gap.start:
                        yield Block(day - self._offset, taken_from, gap.start)
                    taken_from = gap.end
            if taken_from < shift.end:
                yield Block(day - self._offset, taken_from, shift.end)
