"""The general solvers that rtsched is compared with, set up as a careful user would.

Both get the integer program behind `--algorithm exact`, and ASAP's schedule to start from. Machines that
share no course are solved apart and at once, each in a process of its own with the whole time limit, so the
cores go to whichever is still open. The processes also keep OR-Tools and highspy apart: each brings a HiGHS.
"""

import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import NamedTuple

import numpy as np

from rtsched.problem.instance import Instance
from rtsched.problem.objective import Objective
from rtsched.problem.schedule import Schedule
from rtsched.search.algorithm import Iteration
from rtsched.search.algorithms.greedy import ASAP
from rtsched.search.mip.constraints import Rows
from rtsched.search.mip.stages import Solver, Stages
from rtsched.search.model.arrays import Arrays, Floats, Ints, Plan
from rtsched.search.model.components import separable_components
from rtsched.search.model.decode import decode
from rtsched.search.model.encode import encode
from rtsched.search.model.random_generator import new_random_state
from rtsched.search.tasks import Deadline

CP_SAT_WORKERS = 8
"""With fewer, CP-SAT leaves out its strongest LP and its neighbourhood searches."""


class Answer(NamedTuple):
    schedule: Schedule
    optimal: bool
    seconds: float
    """Building and solving the model. Starting processes and importing are not counted."""


def highs(cores: int) -> Solver:
    from rtsched.search.mip.solving import minimise

    return partial(minimise, threads=cores, parallel="on")


def cp_sat(cores: int) -> Solver:
    from ortools.sat.python import cp_model

    def minimise(rows: Rows, costs: Floats, start: Ints, deadline: Deadline) -> tuple[Ints | None, float]:
        model = cp_model.CpModel()
        columns = [model.new_int_var(0, int(most), "") for most in rows.most]
        terms = [columns[column] for column in rows.columns.tolist()]
        coefficients = rows.coefficients.astype(int).tolist()
        for first, end, lower, upper in zip(
            rows.firsts, rows.firsts[1:], rows.lower, rows.upper, strict=False
        ):
            total = cp_model.LinearExpr.weighted_sum(terms[first:end], coefficients[first:end])
            model.add_linear_constraint(total, int(max(lower, cp_model.INT_MIN)), int(upper))
        model.minimize(cp_model.LinearExpr.weighted_sum(columns, costs.astype(int).tolist()))
        for column, value in zip(columns, start.tolist(), strict=True):
            model.add_hint(column, int(value))
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = max(cores, CP_SAT_WORKERS)
        solver.parameters.max_time_in_seconds = max(0.0, deadline.left())
        if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return None, -np.inf
        return np.array([solver.value(column) for column in columns]), solver.best_objective_bound

    return minimise


PEERS = {"HiGHS": highs, "CP-SAT": cp_sat}


def solve_with(peer: str, instance: Instance, seconds: float, cores: int) -> Answer:
    arrays, objective = encode(instance), instance.objective
    plan = ASAP.iterate(Iteration(arrays, objective, None, new_random_state(0), Deadline())).plan
    components = sorted(separable_components(arrays, objective), key=lambda one: len(arrays.sessions_of(one)))
    optimal, longest = True, 0.0
    with ProcessPoolExecutor(max(1, len(components)), get_context("spawn")) as pool:
        solve = partial(pool.submit, _solve_part, peer, objective, seconds, cores)
        futures = [solve(arrays.only(courses), plan.only(arrays, courses)) for courses in components]
        for courses, future in zip(components, futures, strict=True):
            patch, proven, took = future.result()
            plan, optimal, longest = (
                plan.patched(arrays, courses, patch),
                optimal and proven,
                max(longest, took),
            )
    return Answer(decode(instance, arrays, plan), optimal, longest)


def _solve_part(
    peer: str, objective: Objective, seconds: float, cores: int, arrays: Arrays, plan: Plan
) -> tuple[Plan, bool, float]:
    solver = PEERS[peer](cores)
    deadline, began = Deadline(seconds), time.perf_counter()
    stages = Stages(arrays, plan, solver)
    return stages.solve(objective, deadline), stages.proven, time.perf_counter() - began
