"""The strongest peer known on GeneRa's files: HiGHS on a program that counts a slot's sessions by length.

It is written from the rules, and shares nothing with the search. Only starts and each slot's numbers of first
and later sessions are whole. It takes the standard rules, one machine for each course and up to two shifts.
"""

import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import cycle
from multiprocessing import get_context
from typing import Any, NamedTuple

import highspy

from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.objective import Objective
from rtsched.problem.rules import Rules
from rtsched.problem.schedule import Schedule, Session

COUNT_SHARE = 0.6
"""The most of the time that goes to the count. The wait has the rest."""
NEARLY_ONE = 0.99


class Solved(NamedTuple):
    """A schedule's sessions, what is proven of it, and the seconds of building and solving."""

    sessions: list[Session]
    is_count_proven: bool
    optimal: bool
    seconds: float


class Cohort(NamedTuple):
    """Alike courses that may start on one day: a column for each, and one for each day that they may use."""

    members: list[tuple[Course, Any]]
    days: dict[int, Any]


def solve(instance: Instance, seconds: float) -> tuple[Schedule, Solved]:
    """Solve the machines apart and at once, each on one thread and with the whole time limit."""
    is_plain = not instance.is_clinic and (instance.rules, instance.objective) == (Rules(), Objective())
    has_few_shifts = all(len(shifts) <= 2 for machine in instance.machines for shifts in machine.week)
    if not (is_plain and has_few_shifts and all(len(course.machines) == 1 for course in instance.courses)):
        raise InputError(f"{instance.name} is not of the kind that the smaller program states")
    machines = sorted({course.machines[0] for course in instance.courses})
    with ProcessPoolExecutor(max(1, len(machines)), get_context("spawn")) as pool:
        parts = list(pool.map(partial(solve_machine, instance, seconds), machines))
    sessions = [session for part in parts for session in part.sessions]
    return Schedule(tuple(sessions)), Solved(
        sessions,
        all(part.is_count_proven for part in parts),
        all(part.optimal for part in parts),
        max((part.seconds for part in parts), default=0.0),
    )


def solve_machine(instance: Instance, seconds: float, machine: str) -> Solved:
    """The most courses on one machine, and then their least wait."""
    began = time.perf_counter()
    program = Program(instance, machine)
    is_count_proven = program.minimise(-program.count, COUNT_SHARE * seconds)
    program.highs.addConstr(program.count >= round(program.count.evaluate(program.values)))
    is_wait_proven = program.minimise(program.wait, began + seconds - time.perf_counter())
    sessions = program.sessions()
    return Solved(sessions, is_count_proven, is_count_proven and is_wait_proven, time.perf_counter() - began)


class Program:
    """One machine's program, and the best solution so far."""

    def __init__(self, instance: Instance, machine: str) -> None:
        self.instance, self.machine = instance, machine
        self.highs: Any = highspy.Highs()
        options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": NEARLY_ONE}
        for option in options.items():
            self.highs.setOptionValue(*option)
        self.count, self.wait = self.highs.expr(), self.highs.expr()
        self.cohorts: list[Cohort] = []
        self.rooms: dict[tuple[int, int, int], Any] = {}
        """By day, minutes and shift, how many sessions that slot has room for."""
        self._add_courses()
        self._add_slots()
        self.values = [0.0] * self.highs.getNumCol()

    def minimise(self, goal: Any, seconds: float) -> bool:
        """Improve on the best solution so far, and say whether the result is proven."""
        highs = self.highs
        if not self.values:
            return True
        highs.setObjective(goal)
        highs.setOptionValue("time_limit", max(0.0, seconds))
        highs.setSolution(len(self.values), range(len(self.values)), self.values)
        highs.run()
        if highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible:
            self.values = list(highs.getSolution().col_value)
        return bool(highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)

    def sessions(self) -> list[Session]:
        """Make the flows whole with the rest fixed, and deal out the days and then the shifts."""
        for column, kind in enumerate(self.highs.getLp().integrality_):
            if kind == highspy.HighsVarType.kInteger:
                self.highs.changeColBounds(column, *[round(self.values[column])] * 2)
            self.highs.changeColIntegrality(column, highspy.HighsVarType.kInteger)
        self.minimise(self.wait, float("inf"))
        visits = []
        for cohort in self.cohorts:
            courses = [course for course, column in cohort.members if self._value(column)]
            days = [day for day, column in cohort.days.items() for _ in range(self._value(column))]
            for place, (day, course) in enumerate(zip(days, cycle(courses))):
                visits.append((course, place // len(courses) + 1, day))
        rooms = {key: self._value(column) for key, column in self.rooms.items()}
        sessions = []
        for course, number, day in sorted(visits, key=lambda visit: len(self._shifts(visit[0], visit[2]))):
            minutes = course.first_minutes if number == 1 else course.minutes
            shift = next(shift for shift in sorted(self._shifts(course, day)) if rooms[day, minutes, shift])
            rooms[day, minutes, shift] -= 1
            sessions.append(Session(course.name, number, day, shift, self.machine, minutes))
        return sessions

    def _add_courses(self) -> None:
        highs, calendar = self.highs, self.instance.calendar
        worked = [day for day in range(1, self.instance.days + 1) if calendar.is_working(day)]
        alike = defaultdict(list)
        for course in self.instance.courses:
            if course.machines[0] != self.machine:
                continue
            kind = (course.sessions, course.minutes, course.first_minutes, course.available)
            columns = []
            for place, start in enumerate(worked):
                if course.release <= start <= course.due:
                    days = tuple(worked[place : place + course.sessions + course.interruptions])
                    if len(days) >= course.sessions:
                        columns.append(column := highs.addVariable(0, 1))
                        self.wait += (start - course.release) * column
                        alike[kind, days].append((course, column))
            if columns:
                highs.addConstr(highs.qsum(columns) <= 1)
        for (_, days), members in alike.items():
            self._add_cohort(members, days)

    def _add_cohort(self, members: list[tuple[Course, Any]], days: tuple[int, ...]) -> None:
        highs, sessions = self.highs, members[0][0].sessions
        started = highs.addIntegral(0, len(members))
        highs.addConstr(highs.qsum(column for _, column in members) == started)
        self.count += started
        later = dict.fromkeys(days[1:], started)
        if len(days) > sessions:
            later = {day: highs.addVariable(0, len(members)) for day in days[1:]}
            highs.addConstrs(column <= started for column in later.values())
            highs.addConstr(highs.qsum(later.values()) == (sessions - 1) * started)
        if sessions > 1:
            in_first_week = [later[day] for day in later if day in self.instance.calendar.week_of(days[0])]
            highs.addConstr(sum(in_first_week, highs.expr()) >= started)
        self.cohorts.append(Cohort(members, {days[0]: started} | later))

    def _add_slots(self) -> None:
        """It is enough that a day's sessions fit its slots, and that those tied to one shift fit that."""
        highs = self.highs
        wanted = defaultdict(list)
        for members, days in self.cohorts:
            course = members[0][0]
            for place, (day, column) in enumerate(days.items()):
                minutes = course.minutes if place else course.first_minutes
                wanted[day, minutes].append((self._shifts(course, day), column))
        loads = defaultdict(list)
        for (day, minutes), demands in wanted.items():
            shifts = self.instance.shifts_on(self.machine, day)
            for shift in shifts:
                room = self.rooms[day, minutes, shift.number] = highs.addIntegral(0)
                loads[day, shift].append(minutes * room)
            for some in {usable for usable, _ in demands} | {frozenset(shift.number for shift in shifts)}:
                tied = highs.qsum(column for usable, column in demands if usable <= some)
                highs.addConstr(
                    tied <= sum((self.rooms[day, minutes, shift] for shift in some), highs.expr())
                )
        for (_, shift), load in loads.items():
            highs.addConstr(highs.qsum(load) <= shift.end - shift.start)

    def _shifts(self, course: Course, day: int) -> frozenset[int]:
        """The shifts in which a course's patient can come on a day."""
        weekday = self.instance.calendar.weekday(day)
        numbers = (shift.number for shift in self.instance.shifts_on(self.machine, day))
        return frozenset(
            number for number in numbers if course.available is None or (weekday, number) in course.available
        )

    def _value(self, column: Any) -> int:
        return round(float(self.values[column.index]))
