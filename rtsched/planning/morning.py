"""What a policy has to go on: the bookings, the arrivals so far, and a way to book some of them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from rtsched.department.commitments import Commitments
from rtsched.execution.driver import drive, make_ready
from rtsched.execution.pools.pool import InProcessPool, Pool, timed_call
from rtsched.formats.days import day_name
from rtsched.planning.subproblem import RollingSubproblem
from rtsched.planning.times.retiming import Retiming
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.occupancy import Occupancy
from rtsched.problem.schedule import Reason, Schedule
from rtsched.search.algorithm import Iteration, Parameters
from rtsched.search.algorithms.plugins import Plugin
from rtsched.search.model.arrays import Plan
from rtsched.search.model.decode import decode
from rtsched.search.model.horizon import encode_far_enough
from rtsched.search.model.random_generator import new_random_state
from rtsched.search.settings import SearchSettings
from rtsched.search.solver import Search
from rtsched.search.tasks import Deadline

BRIEF_GRASP = SearchSettings(iterations=1, polish=False, parameters={"effort": 100})
"""Bounded by work and not by the clock, so that a morning's plan repeats."""


def grasp_for_a_morning(given: SearchSettings) -> SearchSettings:
    """The settings of a morning's GRASP: `BRIEF_GRASP`, but for the seed and effort that the user set."""
    if given.min_assigned is not None:
        raise InputError("min_assigned is for a whole plan, and cannot be kept to day by day")
    own = given.model_dump(include=given.model_fields_set & {"seed", "iterations", "time_limit", "polish"})
    if given.time_limit is not None:
        own.setdefault("iterations", None)
    parameters = BRIEF_GRASP.parameters | (given.parameters if given.algorithm == "grasp" else {})
    return BRIEF_GRASP.model_copy(update=own | {"parameters": parameters})


def is_brief(grasp: SearchSettings) -> bool:
    """Whether a morning's search is a single iteration, which further workers cannot help."""
    return grasp.iterations == 1


@dataclass
class SearchCounts:
    """The work done by all of a plan's searches so far."""

    iterations: int = 0
    moves: int = 0


@dataclass(frozen=True)
class Morning:
    """One morning as a policy sees it. Booking changes `occupancy` and `counts` in place."""

    known: Instance
    """With only the courses that are known by now."""
    occupancy: Occupancy
    commitments: Commitments
    """What had been given and promised when the morning began."""
    grasp: SearchSettings = BRIEF_GRASP
    counts: SearchCounts = field(default_factory=SearchCounts)
    pool: Pool = field(default_factory=InProcessPool)
    """Where the iterations of `grasp` run."""

    @property
    def today(self) -> int:
        """The first day on which a session may be booked."""
        return max(1, self.commitments.today)

    @cached_property
    def retiming(self) -> Retiming:
        """The way to move booked sessions within their day."""
        return Retiming(self.known, self.occupancy, self.commitments)

    def waiting(self) -> list[Course]:
        """The courses that are not booked, unless it is too late for them."""
        unbooked = (course for course in self.known.courses if course.name not in self.occupancy.courses)
        return [course for course in unbooked if self.known.rules.late_starts or course.due >= self.today]

    def book(self, courses: Sequence[Course], settings: SearchSettings, reserve: float = 0.0) -> None:
        """Book as many of `courses` as fit around the existing bookings, by one search with these settings.

        `reserve` is a share of each shift, from 0 to 1, that the search may not use.
        """
        courses = self.bookable(courses)
        if (subproblem := self._subproblem(courses)) is None:
            return
        pool = InProcessPool() if settings.algorithm != "grasp" else self.pool
        search = Search(subproblem.instance(courses, reserve), settings)
        make_ready(InProcessPool(), settings.algorithm)
        drive(search, settings.algorithm, pool)
        self.counts.iterations += int(search.iterations)
        self.counts.moves += int(search.moves)
        for name, sessions in subproblem.sessions(search.instance, search.arrays, search.plan()).items():
            self.occupancy.book(name, sessions)

    def book_by(self, plugin: Plugin, parameters: Parameters) -> None:
        """Let an outside function book the waiting courses, on a draft."""
        courses = self.bookable(self.waiting())
        if (subproblem := self._subproblem(courses)) is None:
            return
        small, arrays = encode_far_enough(subproblem.instance(courses, reserve=0.0))
        random_state = new_random_state(self.grasp.seed, self.today)
        deadline = Deadline(self.grasp.time_limit)
        iteration = Iteration(
            arrays.frozen(), small.objective, parameters, random_state, deadline, instance=small
        )
        day = day_name(self.known, self.today)
        done = timed_call(
            0, plugin.iterate, (iteration, subproblem.past()), day
        )  # Its errors get their place.
        self.counts.iterations += 1
        for name, sessions in subproblem.sessions(small, arrays, done.value.plan).items():
            self.occupancy.book(name, sessions)

    def bookable(self, courses: Sequence[Course]) -> list[Course]:
        """Without those that are booked, or that follow a course which is neither booked nor among them."""
        courses = [course for course in courses if course.name not in self.occupancy.courses]
        while True:
            names = {None, *(course.name for course in courses)}
            ready = [one for one in courses if one.follows in names or one.follows in self.occupancy.courses]
            if len(ready) == len(courses):
                return ready
            courses = ready

    def _subproblem(self, courses: Sequence[Course]) -> RollingSubproblem | None:
        """None if there is nothing to book, or no day left on which to start."""
        if not courses or (self.today > self.known.days and not self.known.is_endless):
            return None
        return RollingSubproblem(self.known, self.occupancy, self.today, self.commitments.minute)


def schedule_of(instance: Instance, occupancy: Occupancy) -> Schedule:
    """The booked sessions as a schedule, in the order of the instance's courses, with why others are out."""
    sessions = tuple(
        session for course in instance.courses for session in occupancy.courses.get(course.name, [])
    )
    return Schedule(sessions, _reasons(instance, occupancy), instance.calendar.first_date)


def _reasons(instance: Instance, occupancy: Occupancy) -> dict[str, Reason]:
    left_out = tuple(
        replace(course, follows=None) if course.follows in occupancy.courses else course
        for course in instance.courses
        if course.name not in occupancy.courses
    )
    if not left_out:
        return {}
    alone, arrays = encode_far_enough(replace(instance, courses=left_out))
    return decode(alone, arrays, Plan.empty(arrays)).unassigned
