"""Randomised greedy construction and simulated annealing: the work of `grasp` and of its polish.

  construct   courses choose in turn from their restricted candidate lists
  anneal      for each stage of the cooling schedule:
                  for each sweep: adapt the capacity penalties, then try moves
                  now and then: a candidate refresh
              shed any overload; finish the last plan and the best by greedy descent

`Annealer` runs these steps, and the kernels below it follow in the same order. The moves are in `moves`.
Simulated annealing is due to Kirkpatrick, Gelatt and Vecchi (1983).
"""

import numpy as np

from rtsched.search.algorithm import Attempt
from rtsched.search.annealing.candidates import (
    Candidates,
    best_candidate,
    index_candidates,
    restricted_list,
    with_current,
)
from rtsched.search.annealing.moves import SearchContext, apply_move, energy, propose, relocate_session
from rtsched.search.annealing.parameters import Annealing, CoolingSchedule, Scale, finest_cost
from rtsched.search.annealing.penalties import adapt_penalties, new_penalties
from rtsched.search.annealing.start_index import new_start_index, update_start_index
from rtsched.search.annealing.target import TOLERANCE, Goal, beats_best, is_reached, new_target
from rtsched.search.jit import inlined, kernel
from rtsched.search.model.arrays import IMPOSSIBLE, NONE, Arrays, Ints, Plan, Record, Records
from rtsched.search.model.costs import dearest_cost
from rtsched.search.model.placement import best_fit, chain_limits, insert_by_moving_leader, insert_fitted
from rtsched.search.model.state import State, insert, is_in_overload, load_plan, new_state, remove
from rtsched.search.model.undo_log import breaks_chain, keep, new_undo_log, save_as_best, undo
from rtsched.search.tasks import Deadline

MOVES_IN_A_SWEEP = 0.3
"""Moves for each course between two updates of the capacity penalties."""
STAGES = 100
"""The stages that a run is cut into. Between them the cooling schedule advances and the clock is read."""
MOST_MOVES_IN_A_STAGE = 20_000
"""A long run has more stages, so that it reads the clock often enough."""
CANDIDATE_REFRESHES = 8
"""A run is cut into this many equal periods, with a candidate refresh between each two."""
LEAST_EFFORT_TO_REFRESH = 100
"""A run of fewer moves for each course has no candidate refresh."""
DESCENT_PASSES = 3
"""The most passes of greedy descent that finish a plan."""
ORDER_NOISE = 1.2
"""A course's priority in the construction is multiplied by a random factor from 1 to this."""
COOLING_SHARE = 0.95
"""The share of a run's time that goes to cooling. The rest is for the greedy descent."""
ANY_COST_MULTIPLIER = 1e20
"""A multiplier of the count so high that a greedy descent adds every course that fits."""


class Annealer:
    """Builds and improves plans for one problem and one goal. It draws only from `random_state`."""

    def __init__(self, arrays: Arrays, goal: Goal, parameters: Annealing, random_state: Ints) -> None:
        """List the candidates, and order the courses by what each gains for a minute of machine time.

        priority = noise * (multiplier * reward - best priced cost + a day's wait) / (minutes * sessions + 1)
        """
        self._arrays = arrays
        self._goal = goal
        self._parameters = parameters
        self._state = new_state(arrays, random_state)
        self._restricted = restricted_list(arrays, goal.prices, parameters, random_state)
        courses = arrays.courses
        noise = np.random.default_rng(random_state).uniform(1, ORDER_NOISE, len(courses))
        self._day_cost = float(courses["wait_cost"].min()) or 1.0
        surpluses = (
            goal.prices.multiplier * courses["reward"] - self._restricted.priced_costs + self._day_cost
        )
        self._order = np.argsort(-noise * surpluses / (courses["minutes"] * courses["sessions"] + 1))

    def construct(self) -> Plan:
        """Build a first plan, without overload. Call it at most once, and before `anneal`.

        Courses choose by priority among their near-best candidates. Those left out then take any placement
        that fits.
        """
        arrays = self._arrays
        state = self._state
        state.slot_states["price"] = self._goal.prices.slots
        construct_greedily(
            arrays, state, index_candidates(arrays, self._restricted.table), self._order, self._day_cost
        )
        left_out = self._order[state.placed["start"][self._order] == NONE]
        greedy_descent(arrays, state, left_out, ANY_COST_MULTIPLIER, self._goal.most_reward)
        return state.plan()

    def anneal(self, plan: Plan, effort: float, deadline: Deadline) -> Attempt:
        """Improve a valid plan with `effort` moves for each course, and return one that is at least as good.

        Short of time, it cools faster rather than stop while it is hot.
        """
        if deadline.left() <= 0:
            return Attempt(plan)
        arrays = self._arrays
        state = self._state
        load_plan(arrays, state, plan)
        context = self._new_context()
        moves = self._cool(context, effort, deadline.portion(COOLING_SHARE))
        state.drop_prices()
        shed_overload(arrays, state, self._order[::-1].copy())
        last_rank, last_plan = self._after_descent(deadline)
        load_plan(arrays, state, context.undo_log.best())
        best_rank, best_plan = self._after_descent(deadline)
        return Attempt(last_plan if last_rank < best_rank else best_plan, moves)

    def _new_context(self) -> SearchContext:
        """The search context for a run from the state's plan, whose placements join the candidates."""
        arrays = self._arrays
        state = self._state
        goal = self._goal
        table = with_current(arrays, state, self._restricted.table)
        shortfall_penalty = self._parameters.pull * (goal.prices.multiplier + dearest_cost(arrays))
        target = new_target(
            goal.reward, goal.most_reward, goal.prices.multiplier, shortfall_penalty, goal.stopping_bound
        )
        candidates = index_candidates(arrays, table)
        start_index = new_start_index(arrays, state, table)
        return SearchContext(arrays, state, candidates, start_index, new_undo_log(arrays, state), target)

    def _cool(self, context: SearchContext, effort: float, deadline: Deadline) -> int:
        """Follow the cooling schedule to its end, or until the target is reached. Returns the moves made."""
        courses = self._arrays.courses
        penalties = new_penalties(self._arrays, context.candidates.by_course, self._goal.prices.slots)
        budget = effort * np.count_nonzero(np.diff(context.candidates.first_of_course))
        sweep = max(20, int(MOVES_IN_A_SWEEP * len(courses)))
        sweeps = max(1, int(min(budget / STAGES, MOST_MOVES_IN_A_STAGE) / sweep))
        scale = Scale(
            day=self._day_cost,
            finest=finest_cost(courses),
            charge=self._restricted.charge,
            minutes=float(courses["minutes"].mean()),
            slots=len(penalties),
        )
        cooling = CoolingSchedule(self._parameters, scale, sweep)
        moves = 0
        progress = 0.0
        refreshes = 0
        while budget > 0 and progress < 1:
            # Once the pace is known, it tells how many moves there will be time for.
            expected_moves = moves / progress if progress > 0.02 else budget
            all_sweeps = max(1.0, expected_moves / sweep)
            done = run_sweeps(context, penalties, cooling.at(progress, all_sweeps), sweeps)
            moves += done * sweep
            if done < sweeps:
                break
            is_refresh_due = progress * CANDIDATE_REFRESHES >= refreshes + 1
            if is_refresh_due and effort >= LEAST_EFFORT_TO_REFRESH:
                refreshes = int(progress * CANDIDATE_REFRESHES)
                context = self._refresh_candidates(context)
                penalties = new_penalties(
                    self._arrays, context.candidates.by_course, self._goal.prices.slots, penalties
                )
            progress = max(moves / budget, deadline.share_used())
        return moves

    def _refresh_candidates(self, context: SearchContext) -> SearchContext:
        """Let each course take the best of all its placements, and add those to the candidates."""
        arrays = self._arrays
        state = self._state
        greedy_descent(arrays, state, self._order, self._goal.prices.multiplier, self._goal.most_reward)
        context.undo_log.note_all_changed()
        table = with_current(arrays, state, context.candidates.by_course)
        return context._replace(
            candidates=index_candidates(arrays, table), start_index=new_start_index(arrays, state, table)
        )

    def _after_descent(self, deadline: Deadline) -> tuple[tuple[float, ...], Plan]:
        """The state's plan after a greedy descent, with a key that sorts better plans first."""
        state = self._state
        most = self._goal.most_reward
        for _ in range(DESCENT_PASSES):
            changes = greedy_descent(self._arrays, state, self._order, ANY_COST_MULTIPLIER, most)
            if changes == 0 or deadline.left() < 0:
                break
        reward = int(state.totals["reward"][0])
        cost = float(state.totals["cost"][0])
        mean_cost = round(cost / max(1, reward), 12)
        rank = (-min(reward, most), mean_cost, -reward)
        return rank, state.plan()


@kernel
def construct_greedily(
    arrays: Arrays, state: State, candidates: Candidates, order: Ints, noise: float
) -> None:
    """Give each course in turn, and then its followers, its cheapest candidate that fits, up to `noise`."""
    for index in order:
        while index != NONE and state.placed[index].start == NONE:
            place = best_candidate(arrays, state, candidates, index, IMPOSSIBLE, noise)
            if place == NONE:
                break
            candidate = candidates.by_course[place]
            insert_fitted(arrays, state, index, candidate.choice, candidate.start)
            index = arrays.courses[index].follower


@kernel
def run_sweeps(context: SearchContext, penalties: Records, stages: Records, sweeps: int) -> int:
    """Run sweeps under `stages`, an array of one COOLING_STAGE.

    Returns how many it ran, which is fewer than `sweeps` if the target was reached.
    """
    stage = stages[0]
    _save_if_best(context)
    for sweep in range(sweeps):
        if is_reached(context.target[0]):
            return sweep
        adapt_penalties(context.state, penalties, stage)
        for _ in range(stage.moves):
            _try_move(context, stage)
            _save_if_best(context)
    return sweeps


@inlined
def _try_move(context: SearchContext, stage: Record) -> None:
    """Make one move, keep or undo it by Metropolis's rule, and then try to relocate a session."""
    arrays = context.arrays
    state = context.state
    undo_log = context.undo_log
    proposal = propose(context, stage)
    is_complete = apply_move(context, proposal)
    if (
        is_complete
        and energy(state, context.target[0]) <= proposal.ceiling
        and not breaks_chain(arrays, state, undo_log)
    ):
        update_start_index(arrays, state, undo_log, context.start_index)
        keep(undo_log)
    else:
        undo(arrays, state, undo_log)
    relocate_session(context, proposal)


@inlined
def _save_if_best(context: SearchContext) -> None:
    """Save the state's plan if it has no overload and beats the best so far."""
    target = context.target[0]
    totals = context.state.totals[0]
    if beats_best(target, totals):
        target.best_reward = totals.reward
        target.best_cost = totals.cost
        save_as_best(context.arrays, context.state, context.undo_log)


@kernel
def shed_overload(arrays: Arrays, state: State, order: Ints) -> None:
    """Remove courses that use an overloaded slot, in this order and with their followers, until none does."""
    for index in order:
        if is_in_overload(arrays, state, index):
            while index != NONE and state.placed[index].start != NONE:
                remove(arrays, state, index)
                index = arrays.courses[index].follower


@kernel
def greedy_descent(arrays: Arrays, state: State, order: Ints, multiplier: float, most_reward: int) -> int:
    """Give each course in turn the best of all its placements. Returns how many were moved or added.

    A course is added if its priced cost is under `multiplier` times its reward. Once the plan has
    `most_reward`, a course may cost no more than the mean. A course that changes is followed by its follower.
    """
    changes = 0
    is_any_cost = multiplier == ANY_COST_MULTIPLIER
    totals = state.totals[0]
    for index in order:
        while index != NONE:
            course = arrays.courses[index]
            placed = state.placed[index]
            choice = placed.choice
            row = placed.start
            limit = multiplier * course.reward
            if row != NONE:
                limit = remove(arrays, state, index) - TOLERANCE
            is_needed = course.follower != NONE and state.placed[course.follower].start != NONE
            if totals.reward >= most_reward and not is_needed:
                mean = totals.cost / max(1, totals.reward) + TOLERANCE
                if row == NONE or placed.cost > mean:
                    limit = mean
                    row = NONE
            after, before = chain_limits(arrays, state, index)
            _, new_choice, new_row = best_fit(arrays, state, index, after, before, limit)
            if new_row != NONE:
                insert_fitted(arrays, state, index, new_choice, new_row)
                changes += 1
            elif row != NONE:
                insert(arrays, state, index, choice, row, state.slots, course.sessions_from)
            elif (
                is_any_cost and totals.reward < most_reward and insert_by_moving_leader(arrays, state, index)
            ):
                new_row = placed.start
                changes += 1
            index = course.follower if new_row != NONE else NONE
    return changes
