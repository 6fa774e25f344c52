"""The public interface for an algorithm or a daily policy from outside the package."""

import time
from collections.abc import Mapping
from numbers import Integral, Real
from random import Random
from typing import NamedTuple

import numpy as np

from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.objective import Rank, Score
from rtsched.search.algorithm import Attempt, Iteration
from rtsched.search.algorithms.booking import _book_all, rules_with_targets
from rtsched.search.model.arrays import NONE, Plan
from rtsched.search.model.costs import score_plan
from rtsched.search.model.placement import take_out
from rtsched.search.model.state import load_plan, new_state


class Past(NamedTuple):
    """How a morning's subproblem lies within the whole instance."""

    instance: Instance
    today: int
    offset: int
    """A day's number in the whole instance, less its number in the subproblem."""
    starts: Mapping[str, int]
    """The first day of each course that is booked already."""


class Draft:
    """A schedule in the making. It books a course only where the rules allow, so it is always valid.

    Days are numbered as in `instance`, from 1. A course is given as a `Course`, or by its name.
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
        self._incumbents: list[tuple[float, Score]] = []
        self._best: tuple[Rank, Plan] | None = None
        self.iterations = 0
        past = past or Past(iteration.instance, today=1, offset=0, starts={})
        self.instance = past.instance
        self.today = past.today
        self.random = Random(int(iteration.random_state[0]))
        self._offset = past.offset
        self._earlier_starts = past.starts
        self._iteration = iteration
        self._arrays = arrays = iteration.arrays
        self._courses = [self.instance.course_named[course.name] for course in iteration.instance.courses]
        self._indices = {course.name: index for index, course in enumerate(self._courses)}
        self._machines = {machine.name: index for index, machine in enumerate(self.instance.machines)}
        self._state = new_state(arrays, iteration.random_state)
        self._rules = rules_with_targets(arrays.courses["release"])
        self._start_days = np.ascontiguousarray(arrays.starts["day"]) + self._offset
        # The kernel books from copies, in which a course's row holds only the options that a call allows.
        self._options = arrays.courses.copy()
        self._choices = np.append(arrays.choices, np.zeros(1, arrays.choices.dtype))
        self._restricted = arrays._replace(
            courses=self._options.view(), choices=self._choices.view()
        ).frozen()

    def waiting(self) -> list[Course]:
        """The courses that are not booked, in the order of the input."""
        return [self._courses[index] for index in np.flatnonzero(self._state.placed["start"] == NONE)]

    def book(
        self,
        course: Course | str,
        *,
        earliest: int | None = None,
        latest: int | None = None,
        machine: str | None = None,
        reserve: float = 0.0,
    ) -> int | None:
        """Book a waiting course on the first day from `earliest` to `latest` on which it can start.

        Returns that day, or None if there is none, or if the course that it follows is not booked.
        With `machine`, every session is on that one. Each leaves the share `reserve` of its machine's day
        free.
        """
        if self.start(course) is not None:
            raise InputError(f"course {self._name(course)} is booked already")
        if not 0 <= reserve <= 1:
            raise InputError(f"reserve should be from 0 to 1, not {reserve}")
        index = self._indices.get(self._name(course))
        if index is None or not self._restrict(index, earliest, latest, machine):
            return None
        self._rules["reserve"][index] = reserve
        _book_all(self._restricted, self._state, np.array([index]), self._rules)
        return self.start(course)

    def cancel(self, course: Course | str) -> None:
        """Put a course back among the waiting, with any that follow it. An earlier morning's stays booked."""
        name = self._name(course)
        if name in self._earlier_starts:
            raise InputError(f"course {name} was promised on an earlier morning, and cannot be cancelled")
        index = self._indices.get(name, NONE)
        while index != NONE and self._state.placed["start"][index] != NONE:
            take_out(self._arrays, self._state, index)
            index = int(self._arrays.courses["follower"][index])

    def start(self, course: Course | str) -> int | None:
        """The day of a course's first session; None if it is not booked."""
        name = self._name(course)
        if name not in self._indices:
            return self._earlier_starts.get(name)
        row = self._state.placed["start"][self._indices[name]]
        return None if row == NONE else int(self._start_days[row])

    def free_minutes(self, machine: str, day: int) -> int:
        """The minutes that can still be booked on a machine's day, overtime included."""
        first_slots = self._arrays.first_slot[self._machine(machine)]
        day = int(_day_number(day)) - self._offset
        if not 1 <= day < len(first_slots) - 1:
            return 0
        slots = slice(*first_slots[day : day + 2])
        return int(self._state.slot_states["free"][slots][self._arrays.slots["parent"][slots] == NONE].sum())

    def rank(self) -> Rank:
        """A key by which drafts compare under the run's objective. The lower is the better."""
        return self._iteration.objective.rank(score_plan(self._arrays, self._state.plan()))

    def save(self) -> object:
        """The bookings as they are now, for `restore`."""
        return self, self._state.plan()

    def restore(self, saved: object) -> None:
        """Go back to the bookings that `save` returned."""
        if not (isinstance(saved, tuple) and len(saved) == 2 and saved[0] is self):
            raise InputError("restore takes what this draft's save returned")
        load_plan(self._arrays, self._state, saved[1])

    def record(self) -> bool:
        """Report the draft as an incumbent now, if it is better than all recorded so far. Returns whether.

        If the function ends on a worse draft, the best recorded one is its result.
        """
        rank = self.rank()
        if self._best is not None and rank >= self._best[0]:
            return False
        self._best = rank, self._state.plan()
        self._incumbents.append((time.perf_counter() - self._began, score_plan(self._arrays, self._best[1])))
        return True

    def seconds_left(self) -> float:
        """Infinite without a time limit. Once it is 0, return soon: nothing else ends the call."""
        return max(0.0, self._iteration.deadline.left())

    def _attempt(self) -> Attempt:
        """The result, once the function has returned."""
        if not isinstance(self.iterations, Integral) or not 0 <= int(self.iterations) < 2**53:
            raise InputError(f"draft.iterations should be a count, not {self.iterations!r}")
        plan = self._state.plan()
        if self._best is not None and not self.record() and self._best[0] < self.rank():
            plan = self._best[1]
        return Attempt(plan, int(self.iterations), incumbents=tuple(self._incumbents))

    def _restrict(self, index: int, earliest: int | None, latest: int | None, machine: str | None) -> bool:
        """Set the starts and machines that the kernel may try. Returns whether the machine suits."""
        self._options[index] = self._arrays.courses[index]
        options = self._options[index]
        options["follower"] = NONE  # Or the kernel would go on to book it.
        first = options["starts_from"]
        days = self._start_days[first : options["starts_to"]]
        if earliest is not None:
            options["starts_from"] = first + days.searchsorted(_day_number(earliest))
        if latest is not None:
            end = first + days.searchsorted(_day_number(latest), "right")
            options["starts_to"] = max(options["starts_from"], end)
        if machine is None:
            return True
        use = self._arrays.uses[options["uses_row"], self._machine(machine)]
        self._choices[-1] = self._machine(machine), 0, use["unpreferred"]
        options["choices_from"] = len(self._choices) - 1
        options["choices_to"] = len(self._choices)
        options["most_machines"] = min(1, options["most_machines"])
        return bool(use["group"] != NONE)

    def _name(self, course: Course | str) -> str:
        name = course.name if isinstance(course, Course) else course
        if name not in self.instance.course_named:
            raise InputError(f"there is no course {name!r}")
        return name

    def _machine(self, name: str) -> int:
        if name not in self._machines:
            raise InputError(f"there is no machine {name!r}")
        return self._machines[name]


def _day_number(day: int) -> int:
    if not isinstance(day, Real):
        raise InputError(f"a day is a number, not {day!r}; instance.calendar.day_of gives that of a date")
    return day
