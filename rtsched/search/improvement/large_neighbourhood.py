"""Large-neighbourhood search (Shaw, 1998): annealing some nearby courses again, with all others fixed."""

from typing import NamedTuple

import numpy as np

from rtsched.search.annealing.annealer import Annealer
from rtsched.search.annealing.parameters import FOR_LESS_COST, FOR_MORE_REWARD, FOR_SAME_REWARD, Annealing
from rtsched.search.annealing.target import Goal, goal_for
from rtsched.search.improvement.jobs import JobInput, JobResult
from rtsched.search.model.arrays import NONE, Arrays, Ints, Plan
from rtsched.search.model.costs import score_plan
from rtsched.search.tasks import Deadline

COURSES_IN_A_TASK = 200
"""A task makes as many moves as an iteration spends on so many courses."""
LEAST_RESTART_EFFORT = 0.4
"""As a share of an iteration's, however large the component."""
REGION = 300
"""A task keeps to this many courses, so that it seldom gets in another's way."""
MOST_WINDOWS = 3
SIZES = (45, 170)
"""The fewest and the most assigned courses in a window."""
MOST_EFFORT = 2.0
"""As a share of an iteration's, however small the window."""
MOST_MACHINES = 4


class Neighbourhood(NamedTuple):
    """Some courses, as a problem of their own."""

    indices: Ints
    arrays: Arrays
    plan: Plan
    goal: Goal


def restart(job_input: JobInput, deadline: Deadline) -> JobResult:
    """Construct and anneal the whole component anew. Unlike an iteration, this knows a reachable reward."""
    arrays = job_input.dual_info.arrays
    goal = goal_for(job_input.dual_info, job_input.objective, job_input.reward)
    parameters = job_input.parameters.scaled(FOR_MORE_REWARD if job_input.raises_reward else FOR_SAME_REWARD)
    annealer = Annealer(arrays, goal, parameters, job_input.random_state)
    share = np.clip(COURSES_IN_A_TASK / len(arrays.courses), LEAST_RESTART_EFFORT, MOST_EFFORT)
    attempt = annealer.anneal(annealer.construct(), share * job_input.parameters.effort, deadline)
    return JobResult(np.arange(len(arrays.courses)), attempt.plan, attempt.moves)


def solve_windows(job_input: JobInput, deadline: Deadline) -> JobResult:
    """Within one region of the best plan, anneal a few windows of days, one after another."""
    rng = np.random.default_rng(job_input.random_state)
    goal = goal_for(job_input.dual_info, job_input.objective, job_input.reward)
    region = cut_window(
        job_input.dual_info.arrays, job_input.plans[0], goal._replace(stopping_bound=-1.0), REGION, rng
    )
    plan = region.plan
    changed = np.zeros(0, np.int64)
    moves = 0
    size = int(np.exp(rng.uniform(*np.log(SIZES))))
    windows = min(MOST_WINDOWS, SIZES[1] // size)
    for done in range(windows):
        window = cut_window(region.arrays, plan, region.goal, size, rng)
        annealer = Annealer(
            window.arrays, window.goal, _window_parameters(job_input, rng), job_input.random_state
        )
        effort = (
            min(MOST_EFFORT, COURSES_IN_A_TASK / windows / len(window.indices)) * job_input.parameters.effort
        )
        attempt = annealer.anneal(window.plan, effort, deadline.portion(1 / (windows - done)))
        moves += attempt.moves
        if score_plan(window.arrays, attempt.plan) != score_plan(window.arrays, window.plan):
            plan = plan.patched(region.arrays, window.indices, attempt.plan)
            changed = np.union1d(changed, window.indices)
        if deadline.left() < 0:
            break
    if not len(changed):
        return JobResult(moves=moves)
    return JobResult(region.indices[changed], plan.only(region.arrays, changed), moves)


def _window_parameters(job_input: JobInput, rng: np.random.Generator) -> Annealing:
    if job_input.raises_reward:
        return job_input.parameters.scaled(FOR_MORE_REWARD)
    return job_input.parameters.scaled(FOR_LESS_COST).varied(rng)


def cut_window(arrays: Arrays, plan: Plan, goal: Goal, size: int, rng: np.random.Generator) -> Neighbourhood:
    """Draw about `size` assigned courses that start near one another, with those left out that could join."""
    indices = _choose_indices(arrays, plan, size, rng)
    outside = plan.without(indices)
    kept = int(arrays.courses["reward"][outside.starts != NONE].sum())
    goal = goal._replace(reward=goal.reward - kept, most_reward=goal.most_reward - kept)
    return Neighbourhood(
        indices, arrays.only(indices, outside.loads(arrays)), plan.only(arrays, indices), goal
    )


def _choose_indices(arrays: Arrays, plan: Plan, size: int, rng: np.random.Generator) -> Ints:
    """The courses nearest to one, on some of its machines, and those left out that could join them."""
    courses = arrays.courses
    is_assigned = plan.starts != NONE
    days = courses["release"].copy()
    homes = np.full(len(courses), NONE)
    first_slots = arrays.slots[plan.slots[courses["sessions_from"][is_assigned]]]
    days[is_assigned], homes[is_assigned] = first_slots["day"], first_slots["machine"]
    anchor = rng.integers(len(courses))
    machines = arrays.usable_machines(np.array([anchor]))[1]
    fitness = rng.random(len(machines)) + (machines == homes[anchor]) + np.isin(machines, homes)
    machines = machines[np.argsort(-fitness)[: rng.integers(2, MOST_MACHINES + 1)]]
    distances = np.abs(days - days[anchor]) + rng.random(len(courses))

    def nearest(candidates: Ints) -> Ints:
        return candidates[np.argsort(distances[candidates])[:size]]

    inside = np.append(nearest(np.flatnonzero(np.isin(homes, machines))), anchor)
    has_start = courses["starts_from"] < courses["starts_to"]
    waiting = np.flatnonzero(~is_assigned & has_start & (courses["release"] <= days[inside].max()))
    waiting = waiting[arrays.starts["day"][courses["starts_to"][waiting] - 1] >= days[inside].min()]
    users, usable = arrays.usable_machines(waiting)
    return arrays.with_chains(np.union1d(inside, nearest(np.unique(users[np.isin(usable, machines)]))))
