"""What an improvement task is given, and what it hands back. Each method maps the one to the other."""

from typing import NamedTuple

from rtsched.problem.objective import Objective
from rtsched.search.annealing.parameters import Annealing
from rtsched.search.bounds.duals import DualInfo, DualSolution
from rtsched.search.model.arrays import Ints, Plan


class JobInput(NamedTuple):
    """One component, its best plans, and the reward to look for."""

    dual_info: DualInfo
    objective: Objective
    parameters: Annealing
    random_state: Ints
    plans: tuple[Plan, ...]
    """The component's best, best first."""
    reward: int
    """The target: the best plan's, or one more."""
    raises_reward: bool = False
    """Whether it is one more."""


class JobResult(NamedTuple):
    """What a task found: a plan or a piece of one, proofs, or a dual solution. Any may be missing."""

    indices: Ints | None = None
    plan: Plan | None = None
    """For the courses in `indices` only."""
    moves: int = 0
    proofs: tuple[tuple[int, float], ...] = ()
    """For each, no plan with at least this reward costs less than that."""
    dual: DualSolution | None = None
