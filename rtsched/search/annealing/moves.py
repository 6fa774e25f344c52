"""The annealing moves: swap; shift, ejection, and ruin and recreate (all `eject`); and relocating a session.

Every move is `move(context, proposal) -> bool`, and says whether it was completed. It may give up halfway,
as soon as the energy is sure to pass `proposal.ceiling`. The annealer then keeps it or undoes it.

To add a move:

1. Write it here. Call `log_and_remove` once for each course, before changing it. Insert courses only at
   their candidates, with `_insert_candidate` or `_reinsert`: the start index has room for no others.
2. Give it a kind beside SWAP, a share of the draws in `propose`, and a branch in `apply_move`.
3. Add that share to `Annealing`, COOLING_STAGE and `CoolingSchedule` in `parameters.py`.
4. Add it to MOVES in `tests/search/annealing/test_moves.py`.
"""

import math
from typing import NamedTuple

from rtsched.search.annealing.candidates import Candidates, best_candidate
from rtsched.search.annealing.start_index import StartIndex, course_starting_at
from rtsched.search.annealing.target import reward_value
from rtsched.search.jit import inlined, step
from rtsched.search.model.arrays import IMPOSSIBLE, NONE, Arrays, Record, Records
from rtsched.search.model.placement import chain_limits, draw_relocation, fit, insert_fitted
from rtsched.search.model.random_generator import below, uniform
from rtsched.search.model.state import State, try_relocation
from rtsched.search.model.undo_log import UndoLog, is_logged, log_and_remove, logged_count, note_change

SWAP = 0
"""The kind of move that `swap` makes."""
EJECTION = 1
"""The kind of move that `eject` makes."""
ANY_COST = IMPOSSIBLE / 2
"""A limit that every possible placement is under, and no impossible one."""


class SearchContext(NamedTuple):
    """All that a move works on. Between moves, the start index agrees with the state."""

    arrays: Arrays
    state: State
    candidates: Candidates
    start_index: StartIndex
    undo_log: UndoLog
    target: Records
    """One TARGET."""


class Proposal(NamedTuple):
    """What was drawn for one move."""

    kind: int
    """SWAP or EJECTION."""
    candidate: int
    """The place in `Candidates.by_course` of the course to move, and of where it should go."""
    neighbours: int
    """How many times `eject` draws a neighbour to remove."""
    allowance: float
    """The most by which the move may raise the energy."""
    ceiling: float
    """The energy before the move, plus the allowance."""


@inlined
def energy(state: State, target: Record) -> float:
    """What the annealing minimises: cost + charges - the value of the reward."""
    totals = state.totals[0]
    return totals.cost + totals.charges - reward_value(target, totals.reward)


@inlined
def propose(context: SearchContext, stage: Record) -> Proposal:
    """Draw a candidate, a kind of move, and how much worse that move may make the plan.

    Metropolis's rule accepts a rise in energy with probability exp(-rise / temperature). That is the same
    as accepting any rise up to -temperature * ln(u), for a uniform u. Drawing u first lets a move give up
    early. `stage` is a COOLING_STAGE.
    """
    state = context.state
    urn = context.candidates.urn
    candidate = urn[below(state.random_state, len(urn))]
    allowance = -stage.temperature * math.log(1.0 - uniform(state.random_state))
    state.totals[0].charges = 0.0  # Prices change between sweeps, so only this move's charges compare.
    ceiling = energy(state, context.target[0]) + allowance

    draw = uniform(state.random_state)
    kind = SWAP if draw < stage.swap_share else EJECTION
    draw -= stage.swap_share
    if draw < stage.ruin_share:
        neighbours = stage.ruin_size
    elif draw < stage.ruin_share + stage.shift_share:
        neighbours = 0
    else:
        neighbours = 1
    return Proposal(kind, candidate, neighbours, allowance, ceiling)


@inlined
def apply_move(context: SearchContext, proposal: Proposal) -> bool:
    """Make the proposed move, and return whether it was completed. The caller keeps it or undoes it."""
    if proposal.kind == SWAP:
        return swap(context, proposal)
    return eject(context, proposal)


@inlined
def swap(context: SearchContext, proposal: Proposal) -> bool:
    """Exchange the candidate's course with one that starts on the candidate's machine and day.

    The other course takes this one's machine and start, which must be among its own candidates. If this one
    was left out, now the other is.
    """
    candidate = context.candidates.by_course[proposal.candidate]
    arrays = context.arrays
    state = context.state
    candidates = context.candidates
    index = candidate.course
    other = course_starting_at(context.start_index, state.random_state, candidate.region, candidate.day)
    if other == NONE or other == candidate.course:
        return False
    placed = state.placed[index]
    vacancy = NONE
    if placed.start != NONE:
        region = arrays.choices[placed.choice].region
        day = arrays.starts[placed.start].day
        for place in range(candidates.first_of_course[other], candidates.first_of_course[other + 1]):
            if candidates.by_course[place].day == day and candidates.by_course[place].region == region:
                vacancy = place
        if vacancy == NONE:
            return False
    log_and_remove(arrays, state, context.undo_log, index)
    log_and_remove(arrays, state, context.undo_log, other)
    if vacancy != NONE and not _insert_candidate(context, candidates.by_course[vacancy], ANY_COST):
        return False
    return _insert_candidate(context, candidate, _cost_limit(context, index, proposal.ceiling))


@inlined
def eject(context: SearchContext, proposal: Proposal) -> bool:
    """Remove neighbours, insert the candidate, and reinsert the neighbours where each now fits best.

    With one neighbour this is an ejection, and with several it is ruin and recreate. With none it is a
    shift: the course gets another start or machine, or its best slots again, or is left out.
    A course's follower is always removed and reinserted with it.
    """
    arrays = context.arrays
    state = context.state
    undo_log = context.undo_log
    candidate = context.candidates.by_course[proposal.candidate]
    index = candidate.course
    for _ in range(proposal.neighbours):
        other = _draw_neighbour(context, candidate)
        if other != NONE:
            log_and_remove(arrays, state, undo_log, other)
    follower = arrays.courses[index].follower
    if follower != NONE and not is_logged(undo_log, follower):
        log_and_remove(arrays, state, undo_log, follower)
    ejected = logged_count(undo_log)
    log_and_remove(arrays, state, undo_log, index)
    limit = ANY_COST if ejected > 0 else _cost_limit(context, index, proposal.ceiling)
    if not _insert_candidate(context, candidate, limit):
        return ejected == 0  # Leaving the course out may itself be a gain.
    for number in range(ejected):
        ceiling = proposal.ceiling if number == ejected - 1 else IMPOSSIBLE
        _reinsert(context, undo_log.entries[number].course, ceiling)
    return True


@inlined
def relocate_session(context: SearchContext, proposal: Proposal) -> bool:
    """Move one session of the candidate's course to another slot of its day, or to a skipped day.

    This move is so cheap that the annealer tries it after every other. It knows its cost before it
    changes anything, so it tests the allowance itself and is never undone.
    """
    index = context.candidates.by_course[proposal.candidate].course
    if context.state.placed[index].start == NONE:
        return False
    session, slot = draw_relocation(context.arrays, context.state, index)
    if slot == NONE or not try_relocation(
        context.arrays, context.state, index, session, slot, proposal.allowance
    ):
        return False
    note_change(context.undo_log, index)
    return True


@inlined
def _draw_neighbour(context: SearchContext, candidate: Record) -> int:
    """Draw a course, not yet in this move, that starts on the candidate's machine near its day; or NONE."""
    state = context.state
    reach = 1 + below(state.random_state, 2 * context.arrays.courses[candidate.course].sessions)
    day = candidate.day - reach + below(state.random_state, 2 * reach + 1)
    other = course_starting_at(context.start_index, state.random_state, candidate.region, day)
    if other == NONE or other == candidate.course or is_logged(context.undo_log, other):
        return NONE
    return other


@inlined
def _cost_limit(context: SearchContext, index: int, ceiling: float) -> float:
    """The highest priced cost at which inserting a course keeps the energy under the ceiling."""
    totals = context.state.totals[0]
    reward = context.arrays.courses[index].reward
    return ceiling - totals.cost - totals.charges + reward_value(context.target[0], totals.reward + reward)


@step
def _insert_candidate(context: SearchContext, candidate: Record, limit: float) -> bool:
    """Insert a removed course at this candidate if its priced cost is under `limit`. True if it was."""
    arrays = context.arrays
    state = context.state
    index = candidate.course
    after, before = chain_limits(arrays, state, index)
    if (
        candidate.day <= after
        or fit(arrays, state, index, candidate.choice, candidate.start, before) >= limit
    ):
        return False
    insert_fitted(arrays, state, index, candidate.choice, candidate.start)
    return True


@inlined
def _reinsert(context: SearchContext, index: int, ceiling: float) -> None:
    """Insert a removed course at its best candidate, unless that would raise the energy or pass `ceiling`."""
    arrays = context.arrays
    state = context.state
    limit = _cost_limit(context, index, min(ceiling, energy(state, context.target[0])))
    place = best_candidate(arrays, state, context.candidates, index, limit, 0.0)
    if place != NONE:
        candidate = context.candidates.by_course[place]
        insert_fitted(arrays, state, index, candidate.choice, candidate.start)
