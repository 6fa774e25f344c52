"""Vega's simulated annealing and simplified GRASP (2018), which repeats that annealing from new starts."""

import numpy as np
from pydantic import Field

from rtsched.search.algorithm import Algorithm, Attempt, Iteration, Parameters
from rtsched.search.algorithms.booking import book_in_order, by_release, rules_with_targets
from rtsched.search.algorithms.vega_walk import Walk, new_walk, wander
from rtsched.search.model.arrays import Arrays
from rtsched.search.model.state import State, load_plan

REHEAT_BELOW = 1e-5
"""Below this temperature the annealing returns to its best plan and its first temperature."""
COURSES_PER_CALL = 100_000
"""Moves times courses between two looks at the clock: a move takes time in proportion to the courses."""


class VegaAnnealing(Parameters):
    """The parameters of `vega-sa`. The defaults are the paper's table 5."""

    steps: int = Field(100, ge=0)
    """How many temperatures to go through."""
    moves_per_step: int = Field(70, ge=1)
    """Moves at each temperature."""
    max_removed: int = Field(2, ge=0, le=10**6)
    """A move removes from none to this many courses."""
    shuffle_chance: float = Field(0.4, ge=0, le=1)
    """The chance, before each removal, that the longer half of the courses is shuffled."""
    temperature: float = Field(1.0, gt=0)
    """The first temperature, in days of mean wait."""
    cooling: float = Field(0.8, gt=0, le=1)
    """What each step multiplies the temperature by."""
    asap_chance: float = Field(0.8, ge=0, le=1)
    """The chance that the construction books a course by ASAP rather than JIP."""


class RepeatedAnnealing(VegaAnnealing):
    """The parameters of `vega-grasp`."""

    grasp_iterations: int = Field(50, ge=1)
    """How many annealing runs to make, if the user sets no limit."""


def _construct(iteration: Iteration) -> State:
    """Build a first plan by ASAP or JIP, drawn for each course (the paper's algorithm 1)."""
    arrays = iteration.arrays
    courses = iteration.arrays.courses
    soon = (
        np.random.default_rng(iteration.random_state).random(len(courses)) < iteration.parameters.asap_chance
    )
    rules = rules_with_targets(np.where(soon, courses["release"], courses["due"]))
    return book_in_order(iteration, by_release(arrays), rules)


def _anneal(iteration: Iteration) -> Attempt:
    """Construct a plan and anneal it, with geometric cooling and reheating (the paper's algorithm 3)."""
    arrays = iteration.arrays
    settings = iteration.parameters
    state = _construct(iteration)
    floor = iteration.objective.min_assigned
    floor = int(state.totals["reward"][0]) if floor is None else floor
    walk = new_walk(arrays, state, floor, settings.max_removed, settings.shuffle_chance)
    temperature = settings.temperature
    moves = 0
    chunk = 1 + COURSES_PER_CALL // (1 + len(arrays.courses))
    while moves < settings.steps * settings.moves_per_step and iteration.deadline.left() > 0:
        count = min(chunk, settings.moves_per_step - moves % settings.moves_per_step)
        wander(arrays, state, walk, temperature, count)
        moves += count
        if moves % settings.moves_per_step == 0:
            temperature *= settings.cooling
            if temperature < REHEAT_BELOW:
                temperature = settings.temperature
                _return_to_best(arrays, state, walk)
                walk = new_walk(arrays, state, floor, settings.max_removed, settings.shuffle_chance)
    _return_to_best(arrays, state, walk)
    return Attempt(state.plan(), moves)


def _return_to_best(arrays: Arrays, state: State, walk: Walk) -> None:
    """Make the state hold the walk's best plan, with its totals rounded as they were then."""
    load_plan(arrays, state, walk.undo_log.best())
    state.totals[:] = walk.best_totals


SA = Algorithm(_anneal, VegaAnnealing)
"""The algorithm `vega-sa`."""
GRASP = Algorithm(_anneal, RepeatedAnnealing, lambda parameters: parameters.grasp_iterations)
"""The algorithm `vega-grasp`."""
