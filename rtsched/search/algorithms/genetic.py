"""The genetic algorithm of Petrovic and others (2011). An individual is an order of booking for ASAP."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from pydantic import Field

from rtsched.search.algorithm import Algorithm, Attempt, Iteration, Parameters
from rtsched.search.algorithms.booking import book_in_order, by_release, rules_with_targets
from rtsched.search.model.arrays import NONE, Arrays, Ints, Plan
from rtsched.search.model.components import placeable
from rtsched.search.model.costs import score_plan

CROSSOVER_SHIFTS = 3
"""By how many places a crossover shifts the courses that come from the second parent."""
MUTATION_SHIFTS = 1
"""The same for a mutation, which crosses an order with itself."""


class Evolution(Parameters):
    """The parameters of the three genetic algorithms."""

    population: int = Field(30, ge=2, le=10_000)
    """Individuals in a generation, and children bred for the next."""
    generations: int = Field(50, ge=0)
    """How many follow the first."""
    elite_share: float = Field(0.1, ge=0, le=1)
    """The share of the fittest that lives on. The fittest children fill the rest."""
    mutation_chance: float = Field(0.3, ge=0, le=1)
    """The chance that a child mutates."""


class Individual(NamedTuple):
    """An order of booking, as course indices, with the `_fitness` of its plan."""

    fitness: float
    order: Ints


def _run(iteration: Iteration, *, urgent_first: bool = False, weighted: bool = False) -> Attempt:
    """Evolve a population, and return the best plan seen: by the run's objective, not by fitness."""
    best = Plan.empty(iteration.arrays)
    best_rank = None
    seen = 0
    for plan in _evolve(iteration, urgent_first, weighted):
        rank = iteration.objective.rank(score_plan(iteration.arrays, plan))
        seen = seen + 1
        if best_rank is None or rank < best_rank:
            best = plan
            best_rank = rank
        if iteration.deadline.left() <= 0:
            break
    return Attempt(best, seen)


def _evolve(iteration: Iteration, urgent_first: bool, weighted: bool) -> Iterator[Plan]:
    """The plan of each individual, as it is born."""
    arrays = iteration.arrays
    settings = iteration.parameters
    rng = np.random.default_rng(iteration.random_state)
    indices = placeable(arrays)
    rules = rules_with_targets(arrays.courses["release"])
    weights = arrays.courses["weight"][indices] if weighted else np.ones(len(indices))
    first = indices[by_release(arrays.only(indices))]
    population: list[Individual] = []
    for _ in range(1 + settings.generations):
        children = []
        for number in range(settings.population):
            if population:
                order = _breed(population, settings.mutation_chance, rng)
            else:
                order = rng.permutation(first) if number > 0 else first
            if urgent_first:
                order = order[np.argsort(arrays.courses["category"][order] != 1, kind="stable")]
            plan = book_in_order(iteration, order, rules).plan()
            children.append(Individual(_fitness(arrays, plan, indices, weights), order))
            yield plan
        elite = population[: round(settings.elite_share * settings.population)]
        population = _fittest_first(elite + _fittest_first(children)[: settings.population - len(elite)])


def _fittest_first(individuals: list[Individual]) -> list[Individual]:
    """The individuals from the lowest, and so best, fitness to the highest."""
    return sorted(individuals, key=lambda individual: individual.fitness)


def _fitness(arrays: Arrays, plan: Plan, indices: Ints, weights: Ints) -> float:
    """A plan's fitness, from 0, the best, to 1: the mean of two weighted shares.

    One is the wait as a share of the longest possible, and the other the share of courses that miss their due
    day. A course that is late or left out counts as waiting until the day after due.
    """
    courses = arrays.courses[indices]
    rows = plan.starts[indices]
    too_long = courses["due"] - courses["release"] + 1.0
    waits = too_long.copy()
    waits[rows != NONE] = arrays.starts["day"][rows[rows != NONE]] - courses["release"][rows != NONE]
    waited = weights @ np.minimum(waits, too_long) / max(1, weights @ too_long)
    missed = weights[waits >= too_long].sum() / max(1, weights.sum())
    return float(waited + missed) / 2


def _breed(population: list[Individual], mutation_chance: float, rng: np.random.Generator) -> Ints:
    """Breed a child by crossover and perhaps mutation. Each parent is the fitter of two drawn.

    The population must be sorted, fittest first.
    """
    winners = rng.integers(len(population), size=(2, 2)).min(axis=1)
    mother, father = (population[place].order for place in winners)
    child = _cross(mother, father, CROSSOVER_SHIFTS, rng)
    return _cross(child, child, MUTATION_SHIFTS, rng) if rng.random() < mutation_chance else child


def _cross(one: Ints, other: Ints, shifts: int, rng: np.random.Generator) -> Ints:
    """Linear order crossover: a stretch of one stays put, and the rest come as in the other, shifted left."""
    first, end = np.sort(rng.integers(len(one) + 1, size=2))
    rest = np.roll(other[~np.isin(other, one[first:end])], -shifts)
    return np.concatenate([rest[:first], one[first:end], rest[first:]])


STANDARD = Algorithm(_run, Evolution)
"""The algorithm `ga-standard`."""
KNOWLEDGE = Algorithm(partial(_run, urgent_first=True), Evolution)
"""The algorithm `ga-knowledge`, which moves category 1 to the front of every order."""
WEIGHTED = Algorithm(partial(_run, weighted=True), Evolution)
"""The algorithm `ga-weighted`, whose fitness weighs each course by its category."""
