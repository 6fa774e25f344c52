"""What an algorithm has to provide."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from pydantic import BaseModel, ConfigDict

if TYPE_CHECKING:
    from rtsched.problem.objective import Objective
    from rtsched.search.bounds.duals import DualInfo
    from rtsched.search.model.arrays import Arrays, Ints, Plan
    from rtsched.search.tasks import Deadline


class Parameters(BaseModel):
    """An algorithm's own settings. It subclasses this, with a default for each."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Iteration(NamedTuple):
    """All that one iteration may depend on."""

    arrays: "Arrays"
    objective: "Objective"
    parameters: Any
    random_state: "Ints"
    """Random numbers, from the seed and the iteration's number."""
    deadline: "Deadline"
    """An iteration that runs out of time returns the best valid plan that it has."""
    number: int = 1
    dual_infos: "tuple[DualInfo, ...]" = ()
    """The LP's advice for each independent part, if the algorithm asks for it."""


class Attempt(NamedTuple):
    plan: "Plan"
    moves: int = 0
    optimal: bool = False
    """Whether the algorithm has proved that no plan is better."""


@dataclass(frozen=True)
class Algorithm:
    iterate: Callable[[Iteration], Attempt]
    parameters: type[Parameters] = Parameters
    iterations: Callable[[Any], int] = lambda parameters: 1
    """How many to run if the user sets no limit."""
    random: bool = True
    """If not, one iteration is all that there is to run."""
    uses_duals: bool = False
    """Whether it needs prices, and has its schedules polished."""
