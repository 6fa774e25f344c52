"""A search from start to end, in three phases.

1. `DualPhase` solves each component's LP relaxation, for prices and a bound.
2. `MultiStartPhase` runs the algorithm's independent iterations.
3. `ImprovementPhase` improves on the best of them, and proves what it can. Its `FirstProofs` do not wait
   for the iterations to end.

The search runs nothing itself and reads no clock. It hands out tasks and takes in their results. Unless
there is a time limit, the order in which they come back makes no difference to its result.
"""

import math
import sys
from typing import Any

import numpy as np

from rtsched.problem import figures
from rtsched.problem.bounds import Bounds
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.objective import Objective, Score
from rtsched.problem.schedule import Schedule
from rtsched.search.algorithm import Attempt, Iteration
from rtsched.search.algorithms import find_algorithm
from rtsched.search.annealing.descent import descended
from rtsched.search.bounds.duals import DualInfo
from rtsched.search.bounds.optimality import after_timing
from rtsched.search.bounds.pricing import price_component
from rtsched.search.checkpoint import Snapshot, is_of_this_model, restore, restore_counts, take_snapshot
from rtsched.search.improvement.first_proofs import FirstProofs
from rtsched.search.improvement.repeatable_rounds import RepeatableRounds
from rtsched.search.improvement.rounds import Rounds
from rtsched.search.incumbents import Incumbents
from rtsched.search.model.arrays import Arrays, Plan
from rtsched.search.model.costs import score_plan
from rtsched.search.model.decode import decode
from rtsched.search.model.horizon import encode_far_enough
from rtsched.search.model.random_generator import new_random_state
from rtsched.search.model.warm_start import plan_of
from rtsched.search.settings import SearchSettings
from rtsched.search.tasks import Deadline, Step, Task, TimeBudget

ITERATIONS_SHARE = 0.4
"""Of the progress shown, if improvement follows."""


class Search:
    """The state of one run. Each `elapsed` is the seconds of solving so far, by the caller's clock."""

    def __init__(self, instance: Instance, settings: SearchSettings) -> None:
        algorithm = find_algorithm(settings.algorithm)
        self.instance, self.arrays = encode_far_enough(settings.applied_to(instance))
        if refused := algorithm.refusals(self.arrays):
            raise InputError(f"{settings.algorithm} cannot keep the rule of {refused[0]}; use grasp")
        self._decoded: tuple[Plan, Schedule] | None = None
        self.may_change_machines = algorithm.may_change_machines
        self._is_outside = algorithm.is_outside
        self.time_limit = settings.time_limit
        objective = self.instance.objective
        is_improved = algorithm.uses_duals and settings.polish
        self._budget = TimeBudget(settings.time_limit, is_improved)
        is_priced = algorithm.uses_duals or settings.bounds
        self._incumbents = Incumbents(self.arrays, objective, is_priced, is_improved)
        self._duals = DualPhase(self._incumbents, objective, self._budget)
        self._multi_start = MultiStartPhase(self._incumbents, self.instance, self._budget, settings)
        self._first_proofs = FirstProofs(
            self._incumbents, self._budget, self._multi_start.parameters, self._multi_start.most_iterations
        )
        self._improvement = ImprovementPhase(self._incumbents, self._multi_start, self._budget, settings)
        self._in_flight = 0
        self._is_stopped = False
        self._warm_start: Schedule | None = None

    def start_from(self, schedule: Schedule) -> Step:
        """Take in a valid schedule before any task. Polish may build on it, and the result is no worse."""
        plan = plan_of(self.instance, self.arrays, schedule)
        self._incumbents.offer(plan, 0)
        self._incumbents.warm_start = plan if self._is_outside else None
        reasons = decode(self.instance, self.arrays, plan, is_quick=True).unassigned
        booked = schedule.by_course()
        left_out = {name: reason for name, reason in reasons.items() if name not in booked}
        self._warm_start = Schedule(schedule.sessions, left_out, self.instance.calendar.first_date)
        return Step("warm start", 0, "warm start", None, 0, self.best_score, True)

    def stop(self) -> None:
        """End the search with what it has, as the time limit would."""
        self._is_stopped = True

    @property
    def iterations(self) -> int:
        return len(self._incumbents.iterations)

    @property
    def moves(self) -> int:
        return self._incumbents.moves

    @property
    def best_score(self) -> Score:
        return self._incumbents.best_score()

    def plan(self) -> Plan:
        """The best so far, in the arrays' terms."""
        plan = self._incumbents.best_plan()
        objective = self.instance.objective
        if not (self._budget.is_polished and self.iterations):
            return plan
        # Improving one region can free an earlier start for a course outside it.
        plans = plan, descended(self.arrays, plan, may_add=objective.min_assigned is None)
        return min(plans, key=lambda plan: objective.rank(score_plan(self.arrays, plan)))

    def schedule(self, is_quick: bool = False) -> Schedule:
        """The best so far, for the caller to check. With `is_quick`, its clock times are not improved."""
        plan = self.plan()
        if self._decoded is not None and all(map(np.array_equal, plan, self._decoded[0])):
            return self._decoded[1]
        schedule = decode(self.instance, self.arrays, plan, self.may_change_machines, is_quick)
        if self._warm_start is not None:  # A plan has no clock times, so it may lose what was good in them.
            rank = self.instance.objective.rank
            schedule = min(
                self._warm_start, schedule, key=lambda timed: rank(figures.score(self.instance, timed))
            )
        if not is_quick:
            self._decoded = plan, schedule
        return schedule

    def bounds(self, schedule: Schedule | None = None) -> Bounds | None:
        """How good any schedule can be, beside ours or the one given for it; None while nothing is known."""
        bounds = self._incumbents.bounds()
        if bounds is None or not self.instance.is_clinic:
            return bounds
        timed = figures.score(self.instance, schedule or self.schedule())
        return after_timing(bounds, self.instance.objective, self.best_score, timed)

    def progress(self, elapsed: float) -> float:
        """The share of the work that is done, from 0 to 1."""
        done = self.iterations / self._multi_start.most_iterations
        if self._budget.is_polished:
            done = ITERATIONS_SHARE * done + (1 - ITERATIONS_SHARE) * self._improvement.progress()
        return min(1.0, max(done, self._budget.share_used(elapsed)))

    def finished(self, elapsed: float) -> bool:
        """Whether the run is over. Past the time limit it waits only if no iteration is in yet."""
        if self._is_stopped:
            return True
        if self._first_proofs.are_awaited():
            return False
        if self._incumbents.is_closed():
            return self._incumbents.iterations.all_done_to >= self._multi_start.last_needed()
        if self._budget.is_over(elapsed):
            return self.iterations > 0
        if self._duals.has_work() or self._multi_start.has_work(elapsed):
            return False
        if self._in_flight:
            return not self._incumbents.iterations.in_flight and self._improvement.has_ended()
        return not self._improvement.has_work(elapsed)

    def next_task(self, elapsed: float) -> Task | None:
        """A task of the earliest phase that has one; None if all that can be done now is handed out."""
        phases: list[Any] = [self._duals, self._first_proofs, self._multi_start, self._improvement]
        for phase in phases[:-1] if self._first_proofs.are_awaited() else phases:
            if (task := phase.next_task(elapsed)) is not None:
                self._in_flight += 1
                return task
        return None

    def absorb(self, task: Task, outcome: Any, elapsed: float) -> Step:
        """Take in what a task returned, and say what it changed."""
        before = self.best_score
        self._in_flight -= 1
        phases: dict[str, Any] = {
            "pricing": self._duals,
            "iteration": self._multi_start,
            "polish": self._first_proofs if self._first_proofs.owns(task) else self._improvement,
        }
        score, moves = phases[task.phase].absorb(task.number, outcome)
        if self._budget.is_polished and (task.phase, task.number) == ("iteration", 1):
            self._first_proofs.start_from(outcome.plan)
        best = self.best_score
        is_first = task.phase == "iteration" and self.iterations == 1
        step = Step(task.phase, task.number, task.method, score, moves, best, is_first or best != before)
        return step._replace(incumbents=outcome.incumbents) if task.phase == "iteration" else step

    def snapshot(self) -> Snapshot:
        """All that has been absorbed, as flat arrays."""
        return take_snapshot(self._incumbents, self._improvement.rounds)

    def restore(self, snapshot: Snapshot, schedule: Schedule | None = None) -> None:
        """Go on from a snapshot of a search of the same instance with the same settings.

        If an earlier release encoded the instance otherwise, the search goes on from its `schedule`.
        """
        if is_of_this_model(snapshot, self.instance):
            self._improvement.rounds = restore(snapshot, self._incumbents, self._improvement.new_rounds)
        else:
            restore_counts(snapshot, self._incumbents)
            if self.iterations:
                self._incumbents.offer(plan_of(self.instance, self.arrays, schedule or Schedule(())), 0)
        self._duals.skip_priced()
        if self._improvement.rounds is not None:
            self._multi_start.began = -math.inf


_Absorbed = tuple[Score | None, int]
"""A task's own score if it is an iteration, and its moves."""


class DualPhase:
    """One task for each component, which finds its prices and its bound."""

    def __init__(self, incumbents: Incumbents, objective: Objective, budget: TimeBudget) -> None:
        self._incumbents = incumbents
        self._floor = objective.min_assigned
        self._budget = budget
        self._unpriced = list(range(len(incumbents.components)))

    def skip_priced(self) -> None:
        self._unpriced = [number for number in self._unpriced if number not in self._incumbents.dual_infos]

    def has_work(self) -> bool:
        return bool(self._unpriced)

    def next_task(self, elapsed: float) -> Task | None:
        if not self._unpriced:
            return None
        seconds = self._budget.for_pricing(elapsed, len(self._unpriced))
        component = self._unpriced.pop(0)
        shared = (self._incumbents.component_arrays,)
        arguments = (component, self._floor)
        return Task("pricing", component + 1, price_component, shared, arguments, seconds, "pricing")

    def absorb(self, number: int, outcome: Any) -> _Absorbed:
        self._incumbents.add_prices(number - 1, *outcome)
        return None, 0


class MultiStartPhase:
    """The iterations. Each is a pure function of the arrays, the prices, the seed and its number."""

    def __init__(
        self, incumbents: Incumbents, instance: Instance, budget: TimeBudget, settings: SearchSettings
    ) -> None:
        self._incumbents = incumbents
        self._instance = instance
        self._budget = budget
        self._settings = settings
        self._algorithm = find_algorithm(settings.algorithm)
        self.parameters: Any = self._algorithm.parameters(**settings.parameters)
        self.most_iterations = self._count_iterations()
        """Infinite if only the time limit ends them."""
        self.began: float | None = None
        """When the first was handed out."""
        self._left_out: dict[int, list[int]] = {}
        """For each iteration in flight, the components that were closed before it began."""

    def has_work(self, elapsed: float) -> bool:
        iterations = self._incumbents.iterations
        return len(iterations) + iterations.in_flight < self.most_iterations and self._seconds(elapsed) != 0

    def last_needed(self) -> float:
        """At the bound, only an earlier iteration could still change the result, by winning the tie."""
        if not self._incumbents.is_closed():
            return self.most_iterations
        if self._settings.time_limit is not None:
            return 0
        return min(self._incumbents.last_tie_break(), self.most_iterations)

    def next_task(self, elapsed: float) -> Task | None:
        incumbents = self._incumbents
        seconds = self._seconds(elapsed)
        if seconds == 0 or (self._algorithm.uses_duals and incumbents.pools is None):
            return None
        if (number := incumbents.iterations.hand_out(self.last_needed())) is None:
            return None
        if self.began is None:
            self.began = elapsed
        dual_infos = incumbents.all_dual_infos if self._algorithm.uses_duals else ()
        instance = self._instance if self._algorithm.is_outside else None
        shared = (incumbents.arrays, dual_infos, instance, incumbents.warm_start)
        settings = self._settings
        arguments = (settings.algorithm, self._instance.objective, settings.parameters, settings.seed, number)
        closed = None
        if self._budget.is_polished:
            # Under a time limit ties need not go the same way, so any closed component is left alone.
            last = number - 1 if seconds is None else sys.maxsize
            closed = [place for place, pool in enumerate(incumbents.pools or ()) if pool.is_closed_by(last)]
            self._left_out[number] = closed
        return Task("iteration", number, _iterate, shared, (*arguments, closed), seconds, settings.algorithm)

    def absorb(self, number: int, attempt: Attempt) -> _Absorbed:
        incumbents = self._incumbents
        for component in self._left_out.pop(number, ()):
            pool = (incumbents.pools or [])[component]
            whole = attempt.plan.patched(incumbents.arrays, pool.dual_info.indices, pool.best.plan)
            attempt = attempt._replace(plan=whole)
        return incumbents.add_iteration(number, attempt), attempt.moves

    def _count_iterations(self) -> float:
        if not self._algorithm.random:
            return 1
        if self._settings.iterations:
            return self._settings.iterations
        return self._algorithm.iterations(self.parameters) if self._settings.time_limit is None else math.inf

    def _seconds(self, elapsed: float) -> float | None:
        """For an iteration that begins now. The first always gets a moment, so that there is a schedule."""
        iterations = self._incumbents.iterations
        seconds = self._budget.for_iteration(elapsed, elapsed if self.began is None else self.began)
        is_first = not len(iterations) and not iterations.in_flight
        return 1e-3 if seconds == 0 and is_first else seconds


class ImprovementPhase:
    """Rounds of tasks that start from the elite pools. Users know this phase as polish."""

    def __init__(
        self,
        incumbents: Incumbents,
        multi_start: MultiStartPhase,
        budget: TimeBudget,
        settings: SearchSettings,
    ) -> None:
        self._incumbents = incumbents
        self._multi_start = multi_start
        self._budget = budget
        self._seed = settings.seed
        self.rounds: Rounds | None = None
        """None until the phase begins."""

    def new_rounds(self) -> Rounds:
        most = self._multi_start.most_iterations
        details = (self._incumbents.pools or [], self._multi_start.parameters, self._seed)
        return Rounds(*details) if most == math.inf else RepeatableRounds(*details, int(most))

    def has_ended(self) -> bool:
        return self.rounds is not None and self.rounds.has_ended()

    def progress(self) -> float:
        return self.rounds.progress() if self.rounds else 0.0

    def has_work(self, elapsed: float) -> bool:
        return self._seconds(elapsed) != 0

    def next_task(self, elapsed: float) -> Task | None:
        seconds = self._seconds(elapsed)
        return None if seconds == 0 or self.rounds is None else self.rounds.hand_out(seconds)

    def absorb(self, number: int, result: Any) -> _Absorbed:
        assert self.rounds is not None
        self.rounds.absorb(number, result)
        self._incumbents.note_improvement(result.moves)
        return None, result.moves

    def _seconds(self, elapsed: float) -> float | None:
        """For the next task; 0 if there is none now."""
        incumbents = self._incumbents
        if not self._budget.is_polished or not len(incumbents.iterations) or incumbents.pools is None:
            return 0
        awaits_iterations = self._budget.limit is None and incumbents.iterations.in_flight
        if awaits_iterations or self._multi_start.has_work(elapsed) or incumbents.is_closed():
            return 0
        self.rounds = self.rounds or self.new_rounds()
        job = self.rounds.peek()
        return 0 if job is None else self._budget.for_polish(elapsed, self.rounds.time_share(job))


def _iterate(
    arrays: Arrays,
    dual_infos: tuple[DualInfo, ...],
    instance: Instance | None,
    warm_start: Plan | None,
    name: str,
    objective: Objective,
    values: dict[str, Any],
    seed: int,
    number: int,
    closed: list[int] | None,
    deadline: Deadline,
) -> Attempt:
    """One iteration, on all components but the `closed`. That is None if their plans are not kept apart."""
    dual_infos = tuple(info for component, info in enumerate(dual_infos) if component not in (closed or ()))
    random_state = new_random_state(seed, number)
    algorithm = find_algorithm(name)
    parameters = algorithm.parameters(**values)
    details = (
        parameters,
        random_state,
        deadline,
        number,
        dual_infos,
        instance,
        closed is not None,
        warm_start,
    )
    return algorithm.iterate(Iteration(arrays.frozen(), objective, *details))
