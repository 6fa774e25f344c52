"""Construct and anneal: the heart of `grasp` and of its polish."""

import math

import numpy as np

from rtsched.search.algorithm import Attempt
from rtsched.search.annealing.candidates import index_candidates, restricted_list, with_current
from rtsched.search.annealing.construction import construct, greedy_descent, shed_overload
from rtsched.search.annealing.moves import SearchContext, eject, energy, relocate_session, swap
from rtsched.search.annealing.parameters import Annealing, CoolingSchedule, Scale
from rtsched.search.annealing.penalties import adapt_penalties, new_penalties
from rtsched.search.annealing.start_index import new_start_index, update_start_index
from rtsched.search.annealing.target import Goal, beats_best, is_reached, new_target
from rtsched.search.jit import inlined, kernel
from rtsched.search.model.arrays import NONE, Arrays, Ints, Plan, Record, Records
from rtsched.search.model.costs import dearest_cost
from rtsched.search.model.random_generator import below, uniform
from rtsched.search.model.state import load_plan, new_state
from rtsched.search.model.undo_log import breaks_chain, keep, new_undo_log, note_change, save_as_best, undo
from rtsched.search.tasks import Deadline

MOVES_IN_A_SWEEP = 0.3
"""For each course."""
STAGES, MOST_MOVES_IN_A_STAGE = 100, 20_000
"""Between stages the climate changes and the clock is read."""
CANDIDATE_REFRESHES = 8
"""So often in a run, each course may leave its candidates for any placement, which then joins them."""
LEAST_EFFORT_TO_REFRESH = 100
DESCENT_PASSES = 3
PRICELESS = 1e20


class Annealer:
    def __init__(self, arrays: Arrays, goal: Goal, parameters: Annealing, random_state: Ints) -> None:
        self._arrays, self._goal, self._parameters = arrays, goal, parameters
        self._state = new_state(arrays, random_state)
        self._listed = restricted_list(arrays, goal.prices, parameters, random_state)
        courses, luck = (
            arrays.courses,
            np.random.default_rng(random_state).uniform(1, 1.2, len(arrays.courses)),
        )
        self._unit = float(courses["wait_cost"].min())
        surpluses = goal.prices.multiplier * courses["reward"] - self._listed.priced_costs + self._unit
        self._order = np.argsort(-luck * surpluses / (courses["minutes"] * courses["sessions"] + 1))

    def construct(self) -> Plan:
        """Those with the most to gain for each minute choose first, at random among near-best candidates."""
        arrays, state = self._arrays, self._state
        state.slot_states["price"] = self._goal.prices.slots
        construct(arrays, state, index_candidates(arrays, self._listed.table), self._order, self._unit)
        left_out = self._order[state.placed["start"][self._order] == NONE]
        greedy_descent(arrays, state, left_out, PRICELESS, self._goal.most_reward)
        return state.plan()

    def anneal(self, plan: Plan, effort: float, deadline: Deadline) -> Attempt:
        """A plan at least as good. Short of time, it cools faster rather than stop while it is hot."""
        if deadline.left() <= 0:
            return Attempt(plan)
        arrays, state = self._arrays, self._state
        load_plan(arrays, state, plan)
        context = self._new_context()
        moves = self._cool(context, effort, deadline.portion(0.95))
        state.drop_prices()
        shed_overload(arrays, state, self._order[::-1].copy())
        last = self._after_descent(deadline)
        load_plan(arrays, state, context.undo_log.best())
        return Attempt(min(self._after_descent(deadline), last, key=lambda ranked: ranked[0])[1], moves)

    def _new_context(self) -> SearchContext:
        arrays, state, goal = self._arrays, self._state, self._goal
        table = with_current(arrays, state, self._listed.table)
        shortfall_penalty = self._parameters.pull * (goal.prices.multiplier + dearest_cost(arrays))
        target = new_target(
            goal.reward, goal.most_reward, goal.prices.multiplier, shortfall_penalty, goal.stopping_bound
        )
        candidates, start_index = index_candidates(arrays, table), new_start_index(arrays, state, table)
        return SearchContext(arrays, state, candidates, start_index, new_undo_log(arrays, state), target)

    def _cool(self, context: SearchContext, effort: float, deadline: Deadline) -> int:
        """Returns the number of moves."""
        courses = self._arrays.courses
        penalties = new_penalties(self._arrays, context.candidates.by_course, self._goal.prices.slots)
        budget = effort * np.count_nonzero(np.diff(context.candidates.first_of_course))
        sweep = max(20, int(MOVES_IN_A_SWEEP * len(courses)))
        sweeps = max(1, int(min(budget / STAGES, MOST_MOVES_IN_A_STAGE) / sweep))
        scale = Scale(self._unit, self._listed.charge, float(courses["minutes"].mean()), len(penalties))
        cooling, moves, progress, refreshes = CoolingSchedule(self._parameters, scale, sweep), 0, 0.0, 0
        while budget and progress < 1:
            all_sweeps = max(1.0, (moves / progress if progress > 0.02 else budget) / sweep)
            done = run_sweeps(context, penalties, cooling.at(progress, all_sweeps), sweeps)
            moves += done * sweep
            if (
                done == sweeps
                and progress * CANDIDATE_REFRESHES >= refreshes + 1
                and effort >= LEAST_EFFORT_TO_REFRESH
            ):
                refreshes, context = int(progress * CANDIDATE_REFRESHES), self._refresh_candidates(context)
                penalties = new_penalties(
                    self._arrays, context.candidates.by_course, self._goal.prices.slots, penalties
                )
            progress = 1.0 if done < sweeps else max(moves / budget, deadline.share_used())
        return moves

    def _refresh_candidates(self, context: SearchContext) -> SearchContext:
        arrays, state = self._arrays, self._state
        greedy_descent(arrays, state, self._order, self._goal.prices.multiplier, self._goal.most_reward)
        context.undo_log.note_all_changed()
        table = with_current(arrays, state, context.candidates.by_course)
        return context._replace(
            candidates=index_candidates(arrays, table), start_index=new_start_index(arrays, state, table)
        )

    def _after_descent(self, deadline: Deadline) -> tuple[tuple[float, ...], Plan]:
        """The state's plan after a greedy descent, with a key that sorts better plans first."""
        state, most = self._state, self._goal.most_reward
        for _ in range(DESCENT_PASSES):
            if not greedy_descent(self._arrays, state, self._order, PRICELESS, most) or deadline.left() < 0:
                break
        reward, cost = int(state.totals["reward"][0]), float(state.totals["cost"][0])
        return (-min(reward, most), round(cost / max(1, reward), 12), -reward), state.plan()


@kernel
def run_sweeps(context: SearchContext, penalties: Records, stages: Records, sweeps: int) -> int:
    """Returns how many it ran: fewer if the aim was reached."""
    stage = stages[0]
    _save_if_best(context)
    for sweep in range(sweeps):
        if is_reached(context.target[0]):
            return sweep
        adapt_penalties(context.state, penalties, stage)
        for _ in range(stage.moves):
            _move(context, stage)
            _save_if_best(context)
    return sweeps


@inlined
def _move(context: SearchContext, stage: Record) -> None:
    """Metropolis's rule, with the chance drawn first so that a move can tell early that it will fail."""
    arrays, state, candidates, undo_log = context.arrays, context.state, context.candidates, context.undo_log
    candidate = candidates.by_course[candidates.urn[below(state.random_state, len(candidates.urn))]]
    allowance = -stage.temperature * math.log(1.0 - uniform(state.random_state))
    state.totals[0].charges = 0.0
    ceiling, draw = energy(state, context.target[0]) + allowance, uniform(state.random_state)
    if draw < stage.swap_share:
        is_whole = swap(context, candidate, ceiling)
    else:
        is_whole = eject(context, candidate, ceiling, _rivals(stage, draw - stage.swap_share))
    if is_whole and energy(state, context.target[0]) <= ceiling and not breaks_chain(arrays, state, undo_log):
        update_start_index(arrays, state, undo_log, context.start_index)
        keep(undo_log)
    else:
        undo(arrays, state, undo_log)
    if state.placed[candidate.course].start != NONE and relocate_session(
        arrays, state, candidate.course, allowance
    ):
        note_change(undo_log, candidate.course)


@inlined
def _rivals(stage: Record, draw: float) -> int:
    if draw < stage.refill_share:
        return stage.refill_size
    return 0 if draw < stage.refill_share + stage.shift_share else 1


@inlined
def _save_if_best(context: SearchContext) -> None:
    target, totals = context.target[0], context.state.totals[0]
    if beats_best(target, totals):
        target.best_reward, target.best_cost = totals.reward, totals.cost
        save_as_best(context.arrays, context.state, context.undo_log)
