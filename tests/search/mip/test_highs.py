from concurrent.futures import ThreadPoolExecutor

import highspy
import pytest

from rtsched.problem.errors import RunError
from rtsched.search.mip.highs import new_highs, run
from rtsched.search.tasks import Deadline


def small_program(**options):
    highs = new_highs(**options)
    highs.addIntegral(lb=0, ub=3.5, obj=-1)
    return highs


def ours():
    highs = small_program()
    run(highs, Deadline())
    return highs.getModelStatus()


def callers():
    highs = small_program(threads=2)
    highs.run()
    return highs.getModelStatus()


@pytest.mark.parametrize("order", [(ours, callers), (callers, ours)], ids=["ours first", "caller's first"])
def test_the_caller_may_use_highs_with_other_threads(order):
    with ThreadPoolExecutor(1) as fresh_thread:
        statuses = [fresh_thread.submit(solve).result() for solve in order]
    assert statuses == [highspy.HighsModelStatus.kOptimal] * 2


def test_a_run_that_highs_refuses_is_an_error(tmp_path):
    highs = small_program(read_solution_file=str(tmp_path / "missing"))
    with pytest.raises(RunError, match="HiGHS could not run"):
        run(highs, Deadline())
