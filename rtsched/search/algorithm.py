"""What an algorithm has to provide: one function from an `Iteration` to an `Attempt`, and its parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from pydantic import BaseModel, ConfigDict

if TYPE_CHECKING:
    from rtsched.problem.instance import Instance
    from rtsched.problem.objective import Objective, Score
    from rtsched.search.bounds.duals import DualInfo
    from rtsched.search.model.arrays import Arrays, Ints, Plan
    from rtsched.search.tasks import Deadline


class Parameters(BaseModel):
    """An algorithm's own settings. It subclasses this, with a default for each."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


class Iteration(NamedTuple):
    """All that one iteration may depend on."""

    arrays: "Arrays"
    """The instance. It is read-only."""
    objective: "Objective"
    """What makes one plan better than another."""
    parameters: Any
    """An instance of the algorithm's `Parameters`."""
    random_state: "Ints"
    """The state of the random generator, made from the seed and the iteration's number."""
    deadline: "Deadline"
    """An iteration that runs out of time returns the best valid plan that it has."""
    number: int = 1
    """Which iteration this is, from 1."""
    dual_infos: "tuple[DualInfo, ...]" = ()
    """The LP's prices and bounds for each component, if the algorithm `uses_duals`."""
    instance: "Instance | None" = None
    """What the arrays encode, if the algorithm `is_outside`."""
    is_by_component: bool = False
    """Whether `dual_infos` may lack those that are proven. Each then needs random numbers of its own."""
    warm_start: "Plan | None" = None
    """The plan that the run was given to start from, if the algorithm `is_outside`."""


class Attempt(NamedTuple):
    """What an iteration found."""

    plan: "Plan"
    """A valid plan."""
    moves: int = 0
    """How many moves, or whole plans, it tried."""
    optimal: bool = False
    """Whether the algorithm has proved that no plan is better."""
    incumbents: "tuple[tuple[float, Score], ...]" = ()
    """If it reports them: the seconds into the iteration, and the score, of each plan that was its best."""


@dataclass(frozen=True)
class Algorithm:
    """A choice of `--algorithm`. The solver runs its iterations, in parallel, and keeps the best."""

    iterate: Callable[[Iteration], Attempt]
    """Runs one iteration. Its result may depend on nothing but its argument."""
    parameters: type[Parameters] = Parameters
    """The class that checks the algorithm's table in a config file."""
    iterations: Callable[[Any], int] = lambda parameters: 1
    """Gives, from the parameters, how many iterations to run if the user sets no limit."""
    random: bool = True
    """Whether iterations differ. If not, one is all that there is to run."""
    uses_duals: bool = False
    """Whether it needs the LP's prices, and has its schedules polished."""
    refusals: Callable[["Arrays"], list[str]] = lambda arrays: []
    """Names the rules in a problem that it cannot keep. With any, the run is refused."""
    may_change_machines: bool = False
    """Whether the clock stage may move a course to another machine, for a preferred or steadier time."""
    is_outside: bool = False
    """Whether it is a user's function. That reads the instance, and holds the GIL, so threads do not help."""
