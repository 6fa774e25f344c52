"""A search from start to end: price each part, run the iterations, polish the best of them.

It runs nothing itself and reads no clock. It hands out tasks and takes in their outcomes, and unless
there is a time limit, the order in which they come back makes no difference to its result.
"""

import math
from dataclasses import replace
from typing import Any

from rtsched.problem.instance import Instance
from rtsched.problem.objective import Objective, Score
from rtsched.problem.schedule import Schedule
from rtsched.search.algorithm import Attempt, Iteration
from rtsched.search.algorithms import find_algorithm
from rtsched.search.bounds.duals import DualInfo
from rtsched.search.bounds.optimality import Bounds, bounds_for, bounds_met_by
from rtsched.search.bounds.pricing import price_component
from rtsched.search.checkpoint import Snapshot, restore, take_snapshot
from rtsched.search.improvement.rounds import SOLVER_METHODS, Rounds
from rtsched.search.incumbents import Incumbents
from rtsched.search.model.arrays import Arrays, Plan
from rtsched.search.model.decode import decode, keeps_preferences
from rtsched.search.model.encode import encode
from rtsched.search.model.random_generator import new_random_state
from rtsched.search.settings import SearchSettings
from rtsched.search.tasks import Deadline, Step, Task, TimeBudget


class Search:
    def __init__(self, instance: Instance, settings: SearchSettings) -> None:
        self.instance, self._settings = settings.applied_to(instance), settings
        self._algorithm = algorithm = find_algorithm(settings.algorithm)
        self._parameters: Any = algorithm.parameters(**settings.parameters)
        self.arrays = encode(self.instance)
        self._budget = TimeBudget(settings.time_limit, algorithm.uses_duals and settings.polish)
        self._incumbents = Incumbents(
            self.arrays,
            self.instance.objective,
            algorithm.uses_duals or settings.bounds,
            self._budget.is_polished,
        )
        self._most_iterations = self._count_iterations()
        self._unpriced = list(range(len(self._incumbents.components)))
        self._rounds: Rounds | None = None
        self._iterations_began: float | None = None
        self._in_flight = 0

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
        return self._incumbents.best_plan()

    def schedule(self) -> Schedule:
        """The best so far. It is for the caller to check."""
        return decode(self.instance, self.arrays, self.plan())

    def bounds(self) -> Bounds | None:
        incumbents, objective = self._incumbents, self.instance.objective
        if incumbents.is_proven:
            bounds = bounds_met_by(objective, self.best_score)
        elif incumbents.pools is not None:
            bounds = bounds_for(incumbents.pools, objective, self.best_score)
        else:
            return None
        is_optimal = bounds.optimal and keeps_preferences(self.instance, self.arrays, self.plan())
        return replace(bounds, optimal=is_optimal)

    def progress(self, elapsed: float) -> float:
        done = self.iterations / self._most_iterations
        if self._budget.is_polished:
            done = 0.4 * done + 0.6 * (self._rounds.progress() if self._rounds else 0.0)
        return min(1.0, max(done, self._budget.share_used(elapsed)))

    def finished(self, elapsed: float) -> bool:
        """Past the time limit it waits only if no iteration is in yet."""
        if self._incumbents.is_closed():
            return self._incumbents.iterations.all_done_to >= self._last_iteration()
        if self._budget.is_over(elapsed):
            return self.iterations > 0
        if self._in_flight or self._unpriced or self._wants_iteration(elapsed):
            return False
        return self._polish_seconds(elapsed) == 0

    def next_task(self, elapsed: float) -> Task | None:
        """None if all that can be done now has been handed out."""
        task = self._pricing_task(elapsed) or self._iteration_task(elapsed) or self._polish_task(elapsed)
        self._in_flight += task is not None
        return task

    def absorb(self, task: Task, outcome: Any, elapsed: float) -> Step:
        incumbents, before = self._incumbents, self.best_score
        self._in_flight -= 1
        method, score, moves = "pricing", None, 0
        if task.phase == "pricing":
            incumbents.add_prices(task.number - 1, *outcome)
        elif task.phase == "iteration":
            method, score, moves = (
                self._settings.algorithm,
                incumbents.add_iteration(task.number, outcome),
                outcome.moves,
            )
        elif self._rounds is not None:
            method, moves = self._rounds.absorb(task.number, outcome), outcome.moves
            incumbents.note_polish(moves)
        is_first = task.phase == "iteration" and self.iterations == 1
        best = self.best_score
        return Step(task.phase, task.number, method, score, moves, best, is_first or best != before)

    def snapshot(self) -> Snapshot:
        """All that has been absorbed, as flat arrays."""
        return take_snapshot(self._incumbents, self._rounds)

    def restore(self, snapshot: Snapshot) -> None:
        """Go on from a snapshot of a search of the same instance with the same settings."""
        self._rounds = restore(snapshot, self._incumbents, self._new_rounds)
        self._unpriced = [
            component for component in self._unpriced if component not in self._incumbents.dual_infos
        ]
        if self._rounds is not None:
            self._iterations_began = -math.inf

    def _count_iterations(self) -> float:
        if not self._algorithm.random:
            return 1
        default = (
            self._algorithm.iterations(self._parameters) if self._settings.time_limit is None else math.inf
        )
        return self._settings.iterations or default

    def _last_iteration(self) -> float:
        """At the bound, only an earlier iteration could still change the result, by winning the tie."""
        if not self._incumbents.is_closed():
            return self._most_iterations
        return (
            min(self._incumbents.last_tie_break(), self._most_iterations)
            if self._settings.time_limit is None
            else 0
        )

    def _pricing_task(self, elapsed: float) -> Task | None:
        if not self._unpriced:
            return None
        seconds = self._budget.for_pricing(elapsed, len(self._unpriced))
        component, floor = self._unpriced.pop(0), self.instance.objective.min_assigned
        return Task(
            "pricing",
            component + 1,
            price_component,
            (self._incumbents.component_arrays,),
            (component, floor),
            seconds,
        )

    def _iteration_seconds(self, elapsed: float) -> float | None:
        began = elapsed if self._iterations_began is None else self._iterations_began
        seconds = self._budget.for_iteration(elapsed, began)
        is_first = not self.iterations and not self._incumbents.iterations.in_flight
        return 1e-3 if seconds == 0 and is_first else seconds

    def _wants_iteration(self, elapsed: float) -> bool:
        handed_out = self.iterations + self._incumbents.iterations.in_flight
        return handed_out < self._most_iterations and self._iteration_seconds(elapsed) != 0

    def _iteration_task(self, elapsed: float) -> Task | None:
        incumbents, seconds = self._incumbents, self._iteration_seconds(elapsed)
        if seconds == 0 or (self._algorithm.uses_duals and incumbents.pools is None):
            return None
        if (number := incumbents.iterations.hand_out(self._last_iteration())) is None:
            return None
        if self._iterations_began is None:
            self._iterations_began = elapsed
        shared = (self.arrays, incumbents.first_dual_infos if self._algorithm.uses_duals else ())
        details = (self._settings.algorithm, self.instance.objective, self._parameters, self._settings.seed)
        return Task("iteration", number, _iterate, shared, (*details, number), seconds)

    def _polish_seconds(self, elapsed: float) -> float | None:
        """For the next polish task; 0 if there is none now."""
        if not self._budget.is_polished or not self.iterations or self._wants_iteration(elapsed):
            return 0
        if self._settings.time_limit is None and self._incumbents.iterations.in_flight:
            return 0
        if self._incumbents.is_closed():
            return 0
        self._rounds = self._rounds or self._new_rounds()
        job = self._rounds.peek()
        return 0 if job is None else self._budget.for_polish(elapsed, job.method in SOLVER_METHODS)

    def _polish_task(self, elapsed: float) -> Task | None:
        seconds = self._polish_seconds(elapsed)
        return None if seconds == 0 or self._rounds is None else self._rounds.hand_out(seconds)

    def _new_rounds(self) -> Rounds:
        iterations = None if self._most_iterations == math.inf else int(self._most_iterations)
        return Rounds(self._incumbents.pools or [], self._parameters, self._settings.seed, iterations)


def _iterate(
    arrays: Arrays,
    dual_infos: tuple[DualInfo, ...],
    algorithm: str,
    objective: Objective,
    parameters: Any,
    seed: int,
    number: int,
    deadline: Deadline,
) -> Attempt:
    iteration = Iteration(
        arrays.frozen(), objective, parameters, new_random_state(seed, number), deadline, number, dual_infos
    )
    return find_algorithm(algorithm).iterate(iteration)
