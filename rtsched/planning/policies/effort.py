"""How hard a morning's policy may search, and how much it has."""

from dataclasses import dataclass, field

from rtsched.execution.pools.pool import InProcessPool, Pool
from rtsched.problem.errors import InputError
from rtsched.search.settings import SearchSettings

BRIEF_GRASP = SearchSettings(iterations=1, polish=False, parameters={"effort": 100})
"""Bounded by work and not by the clock, so that a morning's plan repeats."""


@dataclass
class Effort:
    """The settings and the workers of a morning's search. It counts the work that is done with it."""

    grasp: SearchSettings = BRIEF_GRASP
    pool: Pool = field(default_factory=InProcessPool)
    iterations: int = 0
    moves: int = 0


def grasp_for_a_morning(given: SearchSettings) -> SearchSettings:
    """The settings of a morning's GRASP: `BRIEF_GRASP`, but for the seed and effort that the user set."""
    if given.min_assigned is not None:
        raise InputError("min_assigned is for a whole plan, and cannot be kept to day by day")
    own = given.model_dump(include=given.model_fields_set & {"seed", "iterations", "time_limit", "polish"})
    if given.time_limit is not None:
        own.setdefault("iterations", None)
    parameters = BRIEF_GRASP.parameters | (given.parameters if given.algorithm == "grasp" else {})
    return BRIEF_GRASP.model_copy(update=own | {"parameters": parameters})


def is_brief(grasp: SearchSettings) -> bool:
    """Whether a morning's search is a single iteration, which further workers cannot help."""
    return grasp.iterations == 1
