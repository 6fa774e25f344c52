"""HiGHS, set up so that its answers repeat."""

import threading
from concurrent.futures import Future, wait
from itertools import count
from typing import Any

import highspy

from rtsched.problem.errors import RunError
from rtsched.search.tasks import Deadline

MOST_CHECKS = 150
"""HiGHS asks whether to stop after each round of cuts and each node. Counting these bounds its work."""
POLL_SECONDS = 0.05
STOP_SECONDS = 0.4
"""How long HiGHS gets to stop when it is cancelled. It looks at its clock seldom in some steps."""

# These solve further programs inside, which the count would miss. Annealing has done their job.
_UNCOUNTED = ("rins", "rens", "root_reduced_cost")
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


def keep_brief(highs: Any, deadline: Deadline) -> None:
    """Without a deadline to do so, bound the work on an integer program."""
    if deadline.left() < float("inf"):
        return
    for heuristic in _UNCOUNTED:
        highs.setOptionValue(f"mip_heuristic_run_{heuristic}", False)
    highs.setOptionValue("mip_pscost_minreliable", 0)
    checks = count()
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(next(checks) >= MOST_CHECKS))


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
