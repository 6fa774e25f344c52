"""HiGHS, set up so that its answers repeat."""

from itertools import count
from typing import Any

import highspy

from rtsched.search.tasks import Deadline

MOST_CHECKS = 150
"""HiGHS asks whether to stop after each round of cuts and each node. Counting these bounds its work."""

# These solve further programs inside, which the count would miss. Annealing has done their job.
_UNCOUNTED = ("rins", "rens", "root_reduced_cost")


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
    """Solve the model until it is done or the deadline comes."""
    highs.setOptionValue("time_limit", highs.getRunTime() + max(0.0, deadline.left()))
    highs.run()


def has_solution(highs: Any) -> bool:
    return bool(highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible)
