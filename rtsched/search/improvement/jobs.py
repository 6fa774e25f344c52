"""What a polish task is given, and what it hands back."""

from typing import NamedTuple

from rtsched.problem.objective import Objective
from rtsched.search.annealing.parameters import Annealing
from rtsched.search.bounds.duals import DualInfo, DualSolution
from rtsched.search.model.arrays import Ints, Plan


class JobInput(NamedTuple):
    dual_info: DualInfo
    objective: Objective
    parameters: Annealing
    random_state: Ints
    plans: tuple[Plan, ...]
    """The part's best, best first."""
    reward: int
    """The one to aim at: the best plan's, or more."""


class JobResult(NamedTuple):
    indices: Ints | None = None
    plan: Plan | None = None
    """For those members of the part only."""
    moves: int = 0
    proof: tuple[int, float] | None = None
    """No plan with at least this reward costs less than that."""
    dual: DualSolution | None = None
