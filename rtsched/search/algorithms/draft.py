"""The public interface for an algorithm or a daily policy from outside the package."""

import math
import time
from collections.abc import Mapping, Sequence
from functools import cached_property
from numbers import Integral, Real
from random import Random
from typing import NamedTuple

import numpy as np

from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.machine import Machine
from rtsched.problem.objective import Rank, Score
from rtsched.problem.schedule import Session
from rtsched.search.algorithm import Attempt, Iteration
from rtsched.search.algorithms.scored_plan import ScoredPlan
from rtsched.search.model.arrays import NONE, Floats, Ints
from rtsched.search.model.costs import Rates


class Past(NamedTuple):
    """How a morning's subproblem lies within the whole instance."""

    instance: Instance
    today: int
    offset: int
    """A day's number in the whole instance, less its number in the subproblem."""
    sessions: Mapping[str, Sequence[Session]]
    """Of each course that is booked already."""


class BookedCourse(NamedTuple):
    """Where a course's sessions are, in order, and what the course adds to `Draft.cost`."""

    days: tuple[int, ...]
    machines: tuple[str, ...]
    cost: float

    @property
    def start(self) -> int:
        """The day of the first session."""
        return self.days[0]

    @property
    def machine(self) -> str:
        """The machine of the first session. Later ones differ only where machines are matched."""
        return self.machines[0]


class Draft:
    """A schedule in the making. It books a course only where the rules allow, so it is always valid.

    Days are numbered as in `instance`, from 1. A course or a machine is given as itself, or by its name.
    """

    instance: Instance
    """The problem. For a daily policy, it has only the courses that are known by today."""
    today: int
    """The day on which a daily policy plans; 1 for an algorithm."""
    random: Random
    """Seeded by the run's seed, and by the iteration or the day."""
    iterations: int
    """Add 1 for each round of your own method. The run reports the sum as its `moves`."""

    def __init__(self, iteration: Iteration, past: Past | None = None) -> None:
        """Only rtsched makes drafts."""
        assert iteration.instance is not None
        self._began = time.perf_counter()
        self._past = past = past or Past(iteration.instance, today=1, offset=0, sessions={})
        self.instance = past.instance
        self.today = past.today
        self.random = Random(int(iteration.random_state[0]))
        self.iterations = 0
        self._iteration = iteration
        self._courses = [self.instance.course_named[course.name] for course in iteration.instance.courses]
        self._indices = {course.name: index for index, course in enumerate(self._courses)}
        self._machines = {machine.name: index for index, machine in enumerate(self.instance.machines)}
        arrays = iteration.arrays
        self._plan = plan = ScoredPlan(arrays, iteration.random_state)
        self._incumbents: list[tuple[float, Score]] = []
        self._best: tuple[Rank, Ints] | None = None
        # Python reads single numbers from these several times as fast as from arrays.
        self._rows, self._slots, self._totals = plan.starts.data, plan.slots.data, plan.figures[-1].data
        self._sessions_from = [*arrays.courses["sessions_from"].tolist(), len(plan.slots)]
        self._start_days = (arrays.starts["day"] + past.offset).data
        self._slot_days = (arrays.slots["day"] + past.offset).tolist()
        self._slot_machines = np.array(list(self._machines), object)[arrays.slots["machine"]].tolist()

    def waiting(self) -> list[Course]:
        """The courses that are not booked, in the order of the input."""
        return [self._courses[index] for index in (self._plan.starts == NONE).nonzero()[0].tolist()]

    def booked(self) -> list[Course]:
        """The courses that are booked and can be cancelled, in the order of the input."""
        return [self._courses[index] for index in (self._plan.starts != NONE).nonzero()[0].tolist()]

    def book(
        self,
        course: Course | str,
        *,
        earliest: int | None = None,
        latest: int | None = None,
        machine: Machine | str | None = None,
        reserve: float = 0.0,
    ) -> int | None:
        """Book a waiting course on the first day from `earliest` to `latest` on which it can start.

        Returns that day, or None if there is none, or if the course that it follows is not booked.
        With `machine`, every session is on that one. Each leaves the share `reserve` of its machine's day
        free.
        """
        index = self._index(course)
        if self._rows[index] != NONE if index != NONE else _name(course) in self._past.sessions:
            raise InputError(f"course {_name(course)} is booked already")
        if not 0 <= reserve <= 1:
            raise InputError(f"reserve should be from 0 to 1, not {reserve}")
        if index == NONE:
            return None
        row = self._plan.book(
            index,
            -math.inf if earliest is None else self._day(earliest),
            math.inf if latest is None else self._day(latest),
            NONE if machine is None else self._machine(machine),
            float(reserve),
        )
        return None if row == NONE else self._start_days[row]

    def preview(
        self,
        course: Course | str,
        *,
        earliest: int | None = None,
        latest: int | None = None,
        machine: Machine | str | None = None,
        reserve: float = 0.0,
    ) -> BookedCourse | None:
        """The booking that `book` would make now, with its cost, or None. The draft stays as it is."""
        if self.book(course, earliest=earliest, latest=latest, machine=machine, reserve=reserve) is None:
            return None
        index = self._index(course)
        booking = self._booking(index)
        self._plan.cancel(index)
        return booking

    def cancel(self, course: Course | str) -> None:
        """Put a course back among the waiting, with any that follow it. An earlier morning's stays booked."""
        if (name := _name(course)) in self._past.sessions:
            raise InputError(f"course {name} was promised on an earlier morning, and cannot be cancelled")
        self._plan.cancel(self._index(name))

    def start(self, course: Course | str) -> int | None:
        """The day of a course's first session; None if it is not booked."""
        if (index := self._index(course)) == NONE:
            sessions = self._past.sessions.get(_name(course))
            return sessions[0].day if sessions else None
        row = self._rows[index]
        return None if row == NONE else self._start_days[row]

    def booking(self, course: Course | str) -> BookedCourse | None:
        """A course's days, machines and cost; None if it is not booked. An earlier morning's costs 0."""
        if (index := self._index(course)) != NONE:
            return None if self._rows[index] == NONE else self._booking(index)
        if not (sessions := self._past.sessions.get(_name(course))):
            return None
        days, machines = zip(*((session.day, session.machine) for session in sessions), strict=True)
        return BookedCourse(days, machines, 0.0)

    def free_minutes(self, machine: Machine | str, day: int) -> int:
        """The minutes that can still be booked on a machine's day, overtime included."""
        index, number = self._machine(machine), self._day(day)
        if not 1 <= number < self._iteration.arrays.first_slot.shape[1] - 1:
            return 0
        return self._plan.free_minutes(index, int(number))

    def score(self) -> Score:
        """The figures of which every objective is made, by name, such as `assigned` and `total_wait`."""
        return Score._make(self._totals.tolist())

    def rank(self) -> Rank:
        """A key by which drafts compare under the run's objective. The lower is the better."""
        return self._iteration.objective.rank(self.score())

    def cost(self) -> float:
        """The sum of the bookings' costs: all the objective's criteria after the first, as one number.

        A day of wait counts 1, and a criterion above it far more. Under `sum` it is the objective's own cost.
        """
        return float(self._plan.figures[-1].dot(self._rates))

    def save(self) -> object:
        """The bookings as they are now, for `restore`."""
        return self, self._plan.save()

    def restore(self, saved: object) -> None:
        """Go back to the bookings that `save` returned."""
        if not (isinstance(saved, tuple) and len(saved) == 2 and saved[0] is self):
            raise InputError("restore takes what this draft's save returned")
        self._plan.restore(saved[1])

    def warm_start(self) -> bool:
        """Replace the bookings by those of the run's `warm_start`. If it has none, return False."""
        if (plan := self._iteration.warm_start) is not None:
            self._plan.restore(self._plan.saved_from(plan))
        return plan is not None

    def record(self) -> bool:
        """Report the draft as an incumbent now, if it is better than all recorded so far. Returns whether.

        If the function ends on a worse draft, the best recorded one is its result.
        """
        score = self.score()
        rank = self._iteration.objective.rank(score)
        if self._best is not None and rank >= self._best[0]:
            return False
        self._best = rank, self._plan.save()
        self._incumbents.append((time.perf_counter() - self._began, score))
        return True

    def seconds_left(self) -> float:
        """Infinite without a time limit. Once it is 0, return soon: nothing else ends the call."""
        return max(0.0, self._iteration.deadline.left())

    def _attempt(self) -> Attempt:
        """The result, once the function has returned."""
        if not isinstance(self.iterations, Integral) or not 0 <= int(self.iterations) < 2**53:
            raise InputError(f"draft.iterations should be a count, not {self.iterations!r}")
        saved = self._plan.save()
        if self._best is not None and not self.record() and self._best[0] < self.rank():
            saved = self._best[1]
        return Attempt(self._plan.plan_in(saved), int(self.iterations), incumbents=tuple(self._incumbents))

    @cached_property
    def _rates(self) -> Floats:
        """What a unit of each figure of a `Score` costs."""
        rates = Rates.of(self._iteration.objective, self._iteration.arrays)
        return np.array([rates.of_figure(figure) for figure in Score._fields])

    def _booking(self, index: int) -> BookedCourse:
        slots = self._slots[self._sessions_from[index] : self._sessions_from[index + 1]].tolist()
        return BookedCourse(
            tuple(map(self._slot_days.__getitem__, slots)),
            tuple(map(self._slot_machines.__getitem__, slots)),
            float(self._plan.figures[index].dot(self._rates)),
        )

    def _index(self, course: Course | str) -> int:
        """NONE for a course that this morning cannot book."""
        name = _name(course)
        index = self._indices.get(name, NONE)
        if index == NONE and name not in self.instance.course_named:
            raise InputError(f"there is no course {name!r}")
        return index

    def _machine(self, machine: Machine | str) -> int:
        name = machine.name if isinstance(machine, Machine) else machine
        if name not in self._machines:
            raise InputError(f"there is no machine {name!r}; there are {list(self._machines)[:20]}")
        return self._machines[name]

    def _day(self, day: int) -> float:
        """Its number in the arrays."""
        if not (type(day) is int or (isinstance(day, Real) and not math.isnan(day))):
            raise InputError(f"a day is a number, not {day!r}; instance.calendar.day_of gives that of a date")
        return float(day) - self._past.offset


def _name(course: Course | str) -> str:
    return course.name if isinstance(course, Course) else course
