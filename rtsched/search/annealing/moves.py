"""The annealing moves. Each says whether it was completed; it gives up once it must pass the ceiling."""

from typing import NamedTuple

from rtsched.search.annealing.candidates import Candidates, best_candidate
from rtsched.search.annealing.start_index import StartIndex, course_starting_at
from rtsched.search.annealing.target import reward_value
from rtsched.search.jit import inlined, step
from rtsched.search.model.arrays import IMPOSSIBLE, NONE, Arrays, Record, Records
from rtsched.search.model.placement import chain_limits, fit
from rtsched.search.model.random_generator import below
from rtsched.search.model.state import State, charge, insert
from rtsched.search.model.undo_log import UndoLog, is_taken, take


class SearchContext(NamedTuple):
    """All that a move works on."""

    arrays: Arrays
    state: State
    candidates: Candidates
    start_index: StartIndex
    undo_log: UndoLog
    target: Records


@inlined
def energy(state: State, target: Record) -> float:
    totals = state.totals[0]
    return totals.cost + totals.charges - reward_value(target, totals.reward)


@inlined
def _budget(context: SearchContext, index: int, ceiling: float) -> float:
    """The most that placing a course may cost if the energy is to stay under the ceiling."""
    totals, reward = context.state.totals[0], context.arrays.courses[index].reward
    return ceiling - totals.cost - totals.charges + reward_value(context.target[0], totals.reward + reward)


@step
def _place(context: SearchContext, candidate: Record, limit: float) -> bool:
    arrays, state, index = context.arrays, context.state, candidate.course
    after, before = chain_limits(arrays, state, index)
    if (
        candidate.day <= after
        or fit(arrays, state, index, candidate.choice, candidate.start, before) >= limit
    ):
        return False
    insert(arrays, state, index, candidate.choice, candidate.start, state.trial, 0)
    return True


@inlined
def _place_best(context: SearchContext, index: int, ceiling: float) -> None:
    """Give a course its best candidate, unless it is better left out."""
    arrays, state = context.arrays, context.state
    limit = _budget(context, index, min(ceiling, energy(state, context.target[0])))
    place = best_candidate(arrays, state, context.candidates, index, limit, 0.0)
    if place != NONE:
        candidate = context.candidates.by_course[place]
        insert(arrays, state, index, candidate.choice, candidate.start, state.trial, 0)


@inlined
def swap(context: SearchContext, candidate: Record, ceiling: float) -> bool:
    """Exchange a course with one that starts where it wants to. If it was left out, now the other is."""
    arrays, state, candidates, index = context.arrays, context.state, context.candidates, candidate.course
    other = course_starting_at(context.start_index, state.random_state, candidate.machine, candidate.day)
    if other == NONE or other == candidate.course:
        return False
    placed, vacancy = state.placed[index], NONE
    if placed.start != NONE:
        machine, day = arrays.choices[placed.choice].machine, arrays.starts[placed.start].day
        for place in range(candidates.first_of_course[other], candidates.first_of_course[other + 1]):
            if candidates.by_course[place].day == day and candidates.by_course[place].machine == machine:
                vacancy = place
        if vacancy == NONE:
            return False
    take(arrays, state, context.undo_log, index)
    take(arrays, state, context.undo_log, other)
    if vacancy != NONE and not _place(context, candidates.by_course[vacancy], IMPOSSIBLE / 2):
        return False
    return _place(context, candidate, _budget(context, index, ceiling))


@inlined
def _find_rival(context: SearchContext, candidate: Record) -> int:
    """A course, not yet in this move, that starts on the candidate's machine at about its time."""
    state = context.state
    reach = 1 + below(state.random_state, 2 * context.arrays.courses[candidate.course].sessions)
    day = candidate.day - reach + below(state.random_state, 2 * reach + 1)
    other = course_starting_at(context.start_index, state.random_state, candidate.machine, day)
    return NONE if other == NONE or other == candidate.course or is_taken(context.undo_log, other) else other


@inlined
def eject(context: SearchContext, candidate: Record, ceiling: float, rivals: int) -> bool:
    """Clear some courses from around a candidate, place it, and put them back where they now fit best.

    With no rival this shifts one course, or changes its shifts and skipped days. With several it
    clears and refills a window.
    """
    arrays, state, undo_log, index = context.arrays, context.state, context.undo_log, candidate.course
    for _ in range(rivals):
        other = _find_rival(context, candidate)
        if other != NONE:
            take(arrays, state, undo_log, other)
    follower = arrays.courses[index].follower
    if follower != NONE and not is_taken(undo_log, follower):
        take(arrays, state, undo_log, follower)
    cleared = undo_log.counts[0].taken
    take(arrays, state, undo_log, index)
    if not _place(context, candidate, IMPOSSIBLE / 2 if cleared else _budget(context, index, ceiling)):
        return cleared == 0  # Left out, it may still do better.
    for number in range(cleared):
        _place_best(context, undo_log.taken[number].course, ceiling if number == cleared - 1 else IMPOSSIBLE)
    return True


@inlined
def relocate_session(arrays: Arrays, state: State, index: int, allowance: float) -> bool:
    """Whether a session of this assigned course was moved."""
    course, placed = arrays.courses[index], state.placed[index]
    session = below(state.random_state, course.sessions)
    old_slot = state.slots[course.sessions_from + session]
    day, machine = arrays.slots[old_slot].day, arrays.slots[old_slot].machine
    start = arrays.starts[placed.start]
    if session > 0 and below(state.random_state, start.span - course.sessions + 1) > 0:
        day = _skipped_day(arrays, state, index, session)
        if day == NONE:
            return False
    first = arrays.first_slot[machine, day]
    count = arrays.first_slot[machine, day + 1] - first
    slot = first + below(state.random_state, count)
    if count == 0 or slot == old_slot:
        return False
    minutes = course.minutes if session else course.first_minutes
    if not _transfer(
        arrays, state, index, state.slot_states[old_slot], state.slot_states[slot], minutes, allowance
    ):
        return False
    _replace_in_order(state, course, session, slot)
    return True


@inlined
def _skipped_day(arrays: Arrays, state: State, index: int, leaving: int) -> int:
    """A random day that the course may use in place of its session `leaving`, or NONE."""
    course, start = arrays.courses[index], arrays.starts[state.placed[index].start]
    skips, session, place = below(state.random_state, start.span - course.sessions), 1, 1
    while True:
        day = arrays.eligible_days[start.day_index + place]
        if session < course.sessions and arrays.slots[state.slots[course.sessions_from + session]].day == day:
            session += 1
        elif skips == 0:
            break
        else:
            skips -= 1
        place += 1
    if leaving == 1 and place >= start.second_by:
        third = arrays.slots[state.slots[course.sessions_from + min(2, course.sessions - 1)]].day
        if course.sessions == 2 or third > arrays.eligible_days[start.day_index + start.second_by - 1]:
            return NONE
    return day if day < chain_limits(arrays, state, index)[1] else NONE


@inlined
def _transfer(
    arrays: Arrays, state: State, index: int, old: Record, new: Record, minutes: int, allowance: float
) -> bool:
    profile, totals = arrays.courses[index].profile, state.totals[0]
    fee = arrays.fees[profile, new.kind] - arrays.fees[profile, old.kind]
    old.free += minutes
    if minutes > new.capacity or fee + charge(new, minutes) - charge(old, minutes) > allowance:
        old.free -= minutes
        return False
    totals.overload += min(minutes, max(0, minutes - new.free)) - min(minutes, max(0, minutes - old.free))
    new.free -= minutes
    totals.cost += fee
    state.placed[index].cost += fee
    return True


@inlined
def _replace_in_order(state: State, course: Record, session: int, slot: int) -> None:
    """A machine's slots are numbered in order of time, and so are a course's sessions."""
    first, place = course.sessions_from, course.sessions_from + session
    while place > first and state.slots[place - 1] > slot:
        state.slots[place] = state.slots[place - 1]
        place -= 1
    while place + 1 < first + course.sessions and state.slots[place + 1] < slot:
        state.slots[place] = state.slots[place + 1]
        place += 1
    state.slots[place] = slot
