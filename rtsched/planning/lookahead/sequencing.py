"""The order in which a morning's courses choose, and a search for a better one against sampled futures.

Each iteration is a randomised greedy construction, as in GRASP. It is judged by its mean cost over the same
futures: the expectation algorithm of Van Hentenryck and Bent (2006).
"""

import random
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from rtsched.department.tables import InstanceWithTables
from rtsched.execution.pools.pool import Done, Pool
from rtsched.execution.pseudonyms import renamed_course
from rtsched.execution.task_loop import Call, TaskSource, run_tasks
from rtsched.planning.capacity import CapacityPlan, Claim, start_window
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.search.settings import SearchSettings

FUTURES = 12
FUTURE_DAYS = 14
_MOST_PASSED_DAYS = 3
"""For fairness, a course passes only those of its weight that are due at most so many days before it."""
_LEFT_OUT_DAYS = 1000
"""What leaving a course out costs, as a wait."""


class Sequencing(NamedTuple):
    """The courses in the order in which they choose, each with its `bias` among machines, if it has one."""

    courses: list[Course]
    biases: dict[str, list[float]]


@dataclass(frozen=True)
class WaitingRoom:
    """A morning's waiting courses, with all that a worker needs to plan them by minutes alone."""

    instance: Instance
    """For its rules and objective only."""
    courses: Sequence[Course]
    plan: CapacityPlan
    notice: int
    last_days: dict[str, int]
    """The last day of each booked course that one of these follows."""

    def sequencing(self, number: int = 0, seed: int = 0) -> Sequencing:
        """Iteration 0 is the order of priority, and each later one a random variation on it."""
        if number == 0:
            return Sequencing(self._in_order(self.courses, {}), {})
        rng = random.Random(f"{seed} {self.plan.today} {number}")
        delays = {course.name: rng.uniform(0, _MOST_PASSED_DAYS) for course in self.courses}
        machines = self.plan.machine_numbers
        biases = {course.name: [rng.lognormvariate(0, 1) for _ in machines] for course in self.courses}
        return Sequencing(self._in_order(self.courses, delays), biases)

    def can_be_told_later(self, course: Course, starts: range, start: int) -> bool:
        """Whether a course that would start on this day stays on the waiting list for now.

        It does if it is not of the most urgent, has to wait anyway, and starts beyond the notice.
        """
        if course.category == 1 or course.hard_due or course.greatest_gap is not None:
            return False
        return start > max(starts.start, self.plan.today + self.notice)

    def expected_cost(self, sequencing: Sequencing, futures: Sequence[Sequence[Course]]) -> float:
        """The mean weighted days of wait and lateness, if these promises are made and a future comes."""
        promised = self.plan.copy()
        last_days = dict(self.last_days)
        held: dict[str, Course] = {}
        cost = 0.0
        for course, starts, claim in self._claims(self.plan.copy(), sequencing, dict(last_days)):
            if claim is None or course.follows in held or self.can_be_told_later(course, starts, claim.start):
                held[course.name] = course
            else:
                promised.take(claim)
                last_days[course.name] = int(claim.days[-1])
                cost += self._cost(course, claim)
        promised.protections = {}  # Within a future, the urgent courses are known and choose first.
        for future in futures:
            later = Sequencing(self._in_order([*held.values(), *future], {}), {})
            claims = self._claims(promised.copy(), later, dict(last_days))
            cost += sum(self._cost(course, claim) for course, _, claim in claims) / len(futures)
        return cost

    def _claims(
        self, plan: CapacityPlan, sequencing: Sequencing, last_days: dict[str, int]
    ) -> Iterator[tuple[Course, range, Claim | None]]:
        for course in sequencing.courses:
            starts = start_window(self.instance, course, plan.today, last_days.get(course.follows or ""))
            claim = plan.earliest(course, starts, sequencing.biases.get(course.name))
            if claim is not None:
                plan.take(claim)
                last_days[course.name] = int(claim.days[-1])
            yield course, starts, claim

    def _cost(self, course: Course, claim: Claim | None) -> int:
        start = max(course.release, self.plan.today) + _LEFT_OUT_DAYS if claim is None else claim.start
        return self.instance.objective.weight(course.category) * (
            start - course.release + max(0, start - course.due)
        )

    def _in_order(self, courses: Sequence[Course], delays: dict[str, float]) -> list[Course]:
        """By weight, then by due day, and among the overdue by the longest wait. A leader goes first."""

        def priority(course: Course) -> tuple[int, float, float]:
            delay = delays.get(course.name, 0.0)
            weight = self.instance.objective.weight(course.category)
            return -weight, max(self.plan.today, course.due + delay), course.release + delay

        unordered = {course.name: course for course in courses}
        ordered: list[Course] = []
        for course in sorted(courses, key=priority):
            chain = []
            name: str | None = course.name
            while name in unordered:
                chain.append(unordered.pop(name))
                name = chain[-1].follows
            ordered += reversed(chain)
        return ordered


def best_sequencing(
    room: WaitingRoom, futures: Sequence[Sequence[Course]], settings: SearchSettings, pool: Pool
) -> tuple[Sequencing, int]:
    """The best of the settings' iterations, or of those that end within its time limit, and their number."""
    tasks = _Iterations(room, futures, settings)
    run_tasks(pool, tasks)
    best = min(tasks.costs, key=lambda number: (tasks.costs[number], number))
    return room.sequencing(best, settings.seed), len(tasks.costs)


class _Iterations(TaskSource):
    def __init__(
        self, room: WaitingRoom, futures: Sequence[Sequence[Course]], settings: SearchSettings
    ) -> None:
        self.costs: dict[int, float] = {}
        self._shared = _without_names(room, futures)
        self._settings = settings
        self._began = time.perf_counter()
        self._handed_out = 0

    def next_call(self) -> Call | None:
        number = self._handed_out
        if number == self._settings.iterations:
            return None
        self._handed_out += 1
        return Call(number, _expected_cost, (number, self._settings.seed), self._shared)

    def absorb(self, key: Any, done: Done) -> None:
        self.costs[key] = done.value

    def finished(self) -> bool:
        limit = self._settings.time_limit
        is_time_up = limit is not None and time.perf_counter() - self._began >= limit
        return len(self.costs) == self._settings.iterations or (is_time_up and 0 in self.costs)


def _without_names(
    room: WaitingRoom, futures: Sequence[Sequence[Course]]
) -> tuple[WaitingRoom, list[list[Course]]]:
    """What a worker gets. It returns only a cost, so no name has to be put back."""
    numbers = {"": ""}

    def number(name: str) -> str:
        return numbers.setdefault(name, str(len(numbers)))

    rules = replace(InstanceWithTables.of(room.instance, frozenset()), machines=())
    courses, *sampled = ([renamed_course(one, number) for one in some] for some in (room.courses, *futures))
    last_days = {number(name): day for name, day in room.last_days.items()}
    return replace(room, instance=rules, courses=courses, last_days=last_days), sampled


def _expected_cost(room: WaitingRoom, futures: Sequence[Sequence[Course]], number: int, seed: int) -> float:
    return room.expected_cost(room.sequencing(number, seed), futures)
