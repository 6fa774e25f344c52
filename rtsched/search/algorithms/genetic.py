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
MUTATION_SHIFTS = 1


class Evolution(Parameters):
    population: int = Field(30, ge=2, le=10_000)
    generations: int = Field(50, ge=0)
    elite_share: float = Field(0.1, ge=0, le=1)
    mutation_chance: float = Field(0.3, ge=0, le=1)


class Individual(NamedTuple):
    fitness: float
    order: Ints


def _run(iteration: Iteration, *, urgent_first: bool = False, weighted: bool = False) -> Attempt:
    """Fitness drives the evolution, but the result is the best plan seen under the run's objective."""
    best, best_rank, seen = Plan.empty(iteration.arrays), None, 0
    for plan in _evolve(iteration, urgent_first, weighted):
        rank, seen = iteration.objective.rank(score_plan(iteration.arrays, plan)), seen + 1
        if best_rank is None or rank < best_rank:
            best, best_rank = plan, rank
        if iteration.deadline.left() <= 0:
            break
    return Attempt(best, seen)


def _evolve(iteration: Iteration, urgent_first: bool, weighted: bool) -> Iterator[Plan]:
    """The plan of each individual, as it is born."""
    arrays, settings, rng = (
        iteration.arrays,
        iteration.parameters,
        np.random.default_rng(iteration.random_state),
    )
    indices, rules = placeable(arrays), rules_with_targets(arrays.courses["release"])
    weights = arrays.courses["weight"][indices] if weighted else np.ones(len(indices))
    first = indices[by_release(arrays.only(indices))]
    population: list[Individual] = []
    for _ in range(1 + settings.generations):
        children = []
        for number in range(settings.population):
            if population:
                order = _breed(population, settings.mutation_chance, rng)
            else:
                order = rng.permutation(first) if number else first
            if urgent_first:
                order = order[np.argsort(arrays.courses["category"][order] != 1, kind="stable")]
            plan = book_in_order(iteration, order, rules).plan()
            children.append(Individual(_fitness(arrays, plan, indices, weights), order))
            yield plan
        elite = population[: round(settings.elite_share * settings.population)]
        population = _fittest_first(elite + _fittest_first(children)[: settings.population - len(elite)])


def _fittest_first(individuals: list[Individual]) -> list[Individual]:
    return sorted(individuals, key=lambda individual: individual.fitness)


def _fitness(arrays: Arrays, plan: Plan, indices: Ints, weights: Ints) -> float:
    """From 0, the best, to 1. A course that is late or left out has missed its due day by one."""
    courses, rows = arrays.courses[indices], plan.starts[indices]
    too_long = courses["due"] - courses["release"] + 1.0
    waits = too_long.copy()
    waits[rows != NONE] = arrays.starts["day"][rows[rows != NONE]] - courses["release"][rows != NONE]
    waited = weights @ np.minimum(waits, too_long) / max(1, weights @ too_long)
    missed = weights @ (waits >= too_long) / max(1, weights.sum())
    return float(waited + missed) / 2


def _breed(population: list[Individual], mutation_chance: float, rng: np.random.Generator) -> Ints:
    """Each parent is the fitter of two drawn."""
    one, other = (population[place].order for place in rng.integers(len(population), size=(2, 2)).min(axis=1))
    child = _cross(one, other, CROSSOVER_SHIFTS, rng)
    return _cross(child, child, MUTATION_SHIFTS, rng) if rng.random() < mutation_chance else child


def _cross(one: Ints, other: Ints, shifts: int, rng: np.random.Generator) -> Ints:
    """Linear order crossover: a stretch of one stays put, and the rest come as in the other, shifted left."""
    first, end = np.sort(rng.integers(len(one) + 1, size=2))
    rest = np.roll(other[~np.isin(other, one[first:end])], -shifts)
    return np.concatenate([rest[:first], one[first:end], rest[first:]])


STANDARD = Algorithm(_run, Evolution)
KNOWLEDGE = Algorithm(partial(_run, urgent_first=True), Evolution)
WEIGHTED = Algorithm(partial(_run, weighted=True), Evolution)
