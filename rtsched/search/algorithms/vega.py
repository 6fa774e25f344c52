"""Vega's simulated annealing and simplified GRASP (2018), which repeats that annealing from new starts."""

import numpy as np
from pydantic import Field

from rtsched.search.algorithm import Algorithm, Attempt, Iteration, Parameters
from rtsched.search.algorithms.booking import book_in_order, by_release, rules_with_targets
from rtsched.search.algorithms.vega_walk import SavedState, new_walk, wander
from rtsched.search.model.arrays import Arrays
from rtsched.search.model.state import State

REHEAT_BELOW = 1e-5
COURSES_PER_CALL = 100_000
"""Moves times courses between two looks at the clock: a move takes time in proportion to the courses."""


class VegaAnnealing(Parameters):
    """The defaults are the paper's table 5."""

    steps: int = Field(100, ge=0)
    moves_per_step: int = Field(70, ge=1)
    max_removed: int = Field(2, ge=0, le=10**6)
    shuffle_chance: float = Field(0.4, ge=0, le=1)
    temperature: float = Field(1.0, gt=0)
    cooling: float = Field(0.8, gt=0, le=1)
    asap_chance: float = Field(0.8, ge=0, le=1)


class RepeatedAnnealing(VegaAnnealing):
    grasp_iterations: int = Field(50, ge=1)


def _construct(iteration: Iteration) -> State:
    """Algorithm 1: ASAP or JIP, by chance for each course."""
    arrays, courses = iteration.arrays, iteration.arrays.courses
    soon = (
        np.random.default_rng(iteration.random_state).random(len(courses)) < iteration.parameters.asap_chance
    )
    rules = rules_with_targets(np.where(soon, courses["release"], courses["due"]))
    return book_in_order(iteration, by_release(arrays), rules)


def _anneal(iteration: Iteration) -> Attempt:
    """Algorithm 3."""
    arrays, settings, state = iteration.arrays, iteration.parameters, _construct(iteration)
    floor = iteration.objective.min_assigned
    floor = int(state.totals["reward"][0]) if floor is None else floor
    walk = new_walk(arrays, state, floor, settings.max_removed, settings.shuffle_chance)
    temperature, moves, chunk = settings.temperature, 0, 1 + COURSES_PER_CALL // (1 + len(arrays.courses))
    while moves < settings.steps * settings.moves_per_step and iteration.deadline.left() > 0:
        count = min(chunk, settings.moves_per_step - moves % settings.moves_per_step)
        wander(arrays, state, walk, temperature, count)
        moves += count
        if moves % settings.moves_per_step == 0:
            temperature *= settings.cooling
            if temperature < REHEAT_BELOW:
                temperature = settings.temperature
                _return_to(arrays, state, walk.best)
                walk = new_walk(arrays, state, floor, settings.max_removed, settings.shuffle_chance)
    _return_to(arrays, state, walk.best)
    return Attempt(state.plan(), moves)


def _return_to(arrays: Arrays, state: State, snapshot: SavedState) -> None:
    state.placed[:], state.slots[:], state.totals[:] = snapshot
    state.slot_states["free"] = state.slot_states["capacity"] - state.plan().loads(arrays)


SA = Algorithm(_anneal, VegaAnnealing)
GRASP = Algorithm(_anneal, RepeatedAnnealing, lambda parameters: parameters.grasp_iterations)
