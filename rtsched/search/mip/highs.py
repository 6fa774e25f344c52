"""HiGHS, set up so that its answers repeat."""

import math
import threading
from concurrent.futures import Future, wait
from dataclasses import dataclass
from typing import Any

import highspy

from rtsched.problem.errors import RunError
from rtsched.search.tasks import Deadline

MOST_CHECKS = 150
"""HiGHS asks whether to stop after each round of cuts and each node. Counting these bounds its work."""
POLL_SECONDS = 0.05
STOP_SECONDS = 0.4
"""How long HiGHS gets to stop when it is cancelled. It looks at its clock seldom in some steps."""

BRANCHING_ONLY = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
}
"""These turn off the further programs that HiGHS solves inside, which the count would miss."""

_NEVER_RAN = (
    highspy.HighsModelStatus.kNotset,
    highspy.HighsModelStatus.kLoadError,
    highspy.HighsModelStatus.kModelError,
)


class StillSolvingError(RunError):
    """HiGHS was cancelled and has not stopped yet, so nothing may be read from it."""


def new_highs(**options: Any) -> Any:
    """A silent solver on one thread, which solves integer programs to a gap of zero."""
    highs = highspy.Highs()
    for option, value in ({"output_flag": False, "threads": 1, "mip_rel_gap": 0.0} | options).items():
        highs.setOptionValue(option, value)
    return highs


@dataclass
class Work:
    """What is left of HiGHS's steps, for one integer program or several. A deadline takes its place."""

    checks: float = MOST_CHECKS
    is_for_one_tier: bool = False
    """Whether a program ends with its first relaxation, and the plan that can be made of that."""

    def limit(self, highs: Any, deadline: Deadline) -> None:
        """Count this solver's steps, and stop it when none is left."""
        if deadline.left() < math.inf or self.checks == math.inf:
            return
        for option, value in BRANCHING_ONLY.items():
            highs.setOptionValue(option, value)

        def check(event: Any) -> None:
            self.checks -= 1
            if self.checks < 0:
                event.interrupt()

        highs.cbMipInterrupt.subscribe(check)

    def is_over(self, deadline: Deadline) -> bool:
        return self.checks <= 0 or deadline.left() < 0.001


def run(highs: Any, deadline: Deadline) -> None:
    """Solve the model until it is done or the deadline comes. Raises RunError if HiGHS refuses to run.

    HiGHS fixes its number of threads once for each thread that calls it. On a thread of its own, it neither
    clashes with the caller's use of HiGHS nor keeps Ctrl-C waiting.
    """
    highs.setOptionValue("time_limit", highs.getRunTime() + max(0.0, deadline.left()))
    status: Future[Any] = Future()
    threading.Thread(target=_solve, args=(highs, status), daemon=True).start()
    try:
        while not status.done() and not deadline.is_cancelled():
            wait([status], POLL_SECONDS)
    finally:
        if not status.done():
            # Unlike `cancelSolve`, this reaches presolve, and needs no call into Python at every pivot.
            highs.setOptionValue("time_limit", 0.0)
            wait([status], STOP_SECONDS)
    if not status.done():
        raise StillSolvingError("HiGHS did not stop when it was asked to")
    # After numerical trouble the model's status says so, and the search does without this answer.
    if status.result() == highspy.HighsStatus.kError and highs.getModelStatus() in _NEVER_RAN:
        raise RunError(f"HiGHS could not run: {highs.modelStatusToString(highs.getModelStatus())}")


def _solve(highs: Any, status: Future[Any]) -> None:
    try:
        status.set_result(highs.run())
    except Exception as error:
        status.set_exception(error)


def has_solution(highs: Any) -> bool:
    return bool(highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible)
