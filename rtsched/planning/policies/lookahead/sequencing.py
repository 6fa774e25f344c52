"""The order in which a morning's courses choose, and a search for a better one against sampled futures.

Each iteration is a randomised greedy construction, as in GRASP. It is judged by its mean cost over the same
futures: the expectation algorithm of Van Hentenryck and Bent (2006).
"""

import random
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from rtsched.department.tables import plain_instance
from rtsched.execution.pools.pool import Done, Pool
from rtsched.execution.pseudonyms import renamed_course
from rtsched.execution.task_loop import Call, TaskSource, run_tasks
from rtsched.planning.arrivals import leaders_first
from rtsched.planning.policies.lookahead.capacity import CapacityPlan, Claim
from rtsched.planning.working_plan import WorkingPlan
from rtsched.problem.course import Course
from rtsched.problem.figures import start_figures
from rtsched.problem.instance import Instance
from rtsched.problem.start_window import start_window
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
class BookingQueue:
    """A morning's waiting courses, with all that a worker needs to plan them by minutes alone."""

    instance: Instance
    """For its rules and objective only."""
    courses: Sequence[Course]
    capacity: CapacityPlan
    notice: int
    last_days: dict[str, int]
    """The last day of each booked course that one of these follows."""
    shares: dict[str, int]
    """`Instance.fair_shares`, under fairness."""

    @classmethod
    def of(
        cls, plan: WorkingPlan, courses: Sequence[Course], capacity: CapacityPlan, notice: int
    ) -> "BookingQueue":
        """For these courses of a morning."""
        known = plan.instance
        last_days = {
            course.follows: day for course in courses if course.follows and (day := plan.leader_ends(course))
        }
        shares = {course.name: known.fair_shares[course.name] for course in courses if known.objective.fair}
        return cls(replace(known, courses=(), history=()), courses, capacity, notice, last_days, shares)

    def sequencing(self, number: int = 0, seed: int = 0) -> Sequencing:
        """Iteration 0 is the order of priority, and each later one a random variation on it."""
        if number == 0:
            return Sequencing(self._in_order(self.courses, {}), {})
        rng = random.Random(f"{seed} {self.capacity.today} {number}")
        delays = {course.name: rng.uniform(0, _MOST_PASSED_DAYS) for course in self.courses}
        machines = self.capacity.machine_numbers
        biases = {course.name: [rng.lognormvariate(0, 1) for _ in machines] for course in self.courses}
        return Sequencing(self._in_order(self.courses, delays), biases)

    def can_be_told_later(self, course: Course, starts: range, start: int) -> bool:
        """Whether a course that would start on this day stays on the waiting list for now.

        It does if it is not of the most urgent, has to wait anyway, and starts beyond the notice.
        """
        if course.category == 1 or course.hard_due or course.greatest_gap is not None:
            return False
        return start > max(starts.start, self.capacity.today + self.notice)

    def expected_cost(self, sequencing: Sequencing, futures: Sequence[Sequence[Course]]) -> float:
        """The mean weighted days of wait and lateness, if these promises are made and a future comes."""
        promised = self.capacity.copy()
        last_days = dict(self.last_days)
        held: dict[str, Course] = {}
        cost = 0.0
        for course, starts, claim in self._claims(self.capacity.copy(), sequencing, dict(last_days)):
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
        self, capacity: CapacityPlan, sequencing: Sequencing, last_days: dict[str, int]
    ) -> Iterator[tuple[Course, range, Claim | None]]:
        for course in sequencing.courses:
            starts = start_window(self.instance, course, capacity.today, last_days.get(course.follows or ""))
            claim = capacity.earliest(course, starts, sequencing.biases.get(course.name))
            if claim is not None:
                capacity.take(claim)
                last_days[course.name] = int(claim.days[-1])
            yield course, starts, claim

    def _cost(self, course: Course, claim: Claim | None) -> float:
        """The objective's figures for the start, in weighted days of wait."""
        start = max(course.release, self.capacity.today) + _LEFT_OUT_DAYS if claim is None else claim.start
        weight = self.instance.objective.weight(course.category)
        return self.instance.objective.in_days(
            start_figures(course, start, weight, self.shares.get(course.name, 10))
        )

    def _in_order(self, courses: Sequence[Course], delays: dict[str, float]) -> list[Course]:
        """By weight, then by due day, and among the overdue by the longest wait. A leader goes first.

        Under fairness, of two that are due together the one goes first for which a day late costs more.
        """

        def priority(course: Course) -> tuple[int, float, int, float]:
            delay = delays.get(course.name, 0.0)
            weight = self.instance.objective.weight(course.category)
            due = max(self.capacity.today, course.due + delay)
            share = self.shares.get(course.name, 0)
            late, later = (start_figures(course, int(due) + days, weight, share).fair_late for days in (0, 1))
            return -weight, due, late - later, course.release + delay

        return leaders_first(sorted(courses, key=priority))


def best_sequencing(
    waiting: BookingQueue, futures: Sequence[Sequence[Course]], settings: SearchSettings, pool: Pool
) -> tuple[Sequencing, int]:
    """The best of the settings' iterations, or of those that end within its time limit, and their number."""
    tasks = _Iterations(waiting, futures, settings)
    run_tasks(pool, tasks)
    best = min(tasks.costs, key=lambda number: (tasks.costs[number], number))
    return waiting.sequencing(best, settings.seed), len(tasks.costs)


class _Iterations(TaskSource):
    def __init__(
        self, waiting: BookingQueue, futures: Sequence[Sequence[Course]], settings: SearchSettings
    ) -> None:
        self.costs: dict[int, float] = {}
        self._shared = _without_names(waiting, futures)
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
    waiting: BookingQueue, futures: Sequence[Sequence[Course]]
) -> tuple[BookingQueue, list[list[Course]]]:
    """What a worker gets. It returns only a cost, so no name has to be put back."""
    numbers = {"": ""}

    def number(name: str) -> str:
        return numbers.setdefault(name, str(len(numbers)))

    rules = replace(plain_instance(waiting.instance), machines=())
    courses, *sampled = (
        [renamed_course(one, number) for one in some] for some in (waiting.courses, *futures)
    )
    last_days = {number(name): day for name, day in waiting.last_days.items()}
    shares = {number(name): share for name, share in waiting.shares.items()}
    return replace(waiting, instance=rules, courses=courses, last_days=last_days, shares=shares), sampled


def _expected_cost(
    waiting: BookingQueue, futures: Sequence[Sequence[Course]], number: int, seed: int
) -> float:
    return waiting.expected_cost(waiting.sequencing(number, seed), futures)
