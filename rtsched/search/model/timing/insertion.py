"""Giving one visit its time, with others pushed aside if need be.

A stretch is unbroken, so a visit whose minutes fit always gets a time, unless a clock rule is in the way.
"""

from rtsched.problem.objective import STEADY_MINUTES
from rtsched.search.jit import inlined, step
from rtsched.search.model.arrays import NONE
from rtsched.search.model.timing.clock_rules import (
    allowed_starts,
    is_unbound,
    leave_time_for_second,
    machine_and_minutes,
    may_use,
)
from rtsched.search.model.timing.minute_sets import nearest
from rtsched.search.model.timing.timetable import (
    END_OF_TIME,
    TIME_CHANGE,
    Timetable,
    change_cost,
    move,
    note_stuck,
    start_of,
    time_cost,
)

_FORBIDDEN = 10**17
_AIM_WEIGHT = 2
"""A small step off the desired time counts more than one off the day before, so that a course can drift."""


@step
def insert_visit(table: Timetable, index: int, option: int, desired: int) -> bool:
    """Time a visit where that costs least, and near `desired`. Returns whether any time was found."""
    visit = table.visits[index]
    machine, minutes = machine_and_minutes(table, index, option)
    table.account[0].work += 1
    allowed_starts(table, index, machine, minutes, table.sets[0])
    leave_time_for_second(table, index, option, table.sets[0])
    least = _FORBIDDEN
    best = (NONE, NONE, NONE)
    undisturbed = min(change_cost(visit, desired, start_of(table, visit.earlier)), TIME_CHANGE // 2)
    for radius in (0, STEADY_MINUTES, END_OF_TIME):
        for row in range(
            table.first_stretch[machine, visit.day], table.first_stretch[machine, visit.day + 1]
        ):
            if may_use(table, visit, row, minutes):
                cost, before, start = _best_start(table, index, row, minutes, desired, radius, least)
                if cost < least:
                    least = cost
                    best = (row, before, start)
        if least <= undisturbed or (radius > 0 and least < TIME_CHANGE // 2):
            break
    row, before, start = best
    if row == NONE:
        note_stuck(table, index, option)
        return False
    after = table.stretches[row].head if before == NONE else table.visits[before].after
    _shift_neighbours(table, before, after, start, start + minutes, _FORBIDDEN, True)
    move(table, index, option, row, minutes, start, before)
    return True


@step
def _best_start(
    table: Timetable, index: int, row: int, minutes: int, desired: int, radius: int, least: int
) -> tuple[int, int, int]:
    """The cheapest start in one stretch within `radius` of `desired`: its cost, the visit before, and itself.

    The cost is `least` if none is cheaper than that.
    """
    visit = table.visits[index]
    stretch = table.stretches[row]
    series = table.series[visit.course]
    usual = start_of(table, visit.earlier)
    if usual == NONE:
        usual = desired
    best = (least, NONE, NONE)
    # With all others packed to either side of it, the visit can start from `soonest` to `latest`.
    soonest = stretch.opens
    latest = stretch.closes - minutes
    after = stretch.head
    while after != NONE:
        latest -= table.visits[after].minutes
        after = table.visits[after].after
    # A day's second visit must not push the first one past itself.
    is_before_first = visit.is_second > 0 and table.visits[index - 1].stretch == row
    before = NONE
    after = stretch.head
    while True:
        free_from = stretch.opens
        free_to = stretch.closes - minutes
        first = max(soonest, desired - radius)
        last = min(latest, desired + radius)
        if before != NONE:
            free_from = table.visits[before].start + table.visits[before].minutes
            first = max(first, min(latest, table.visits[before].start - minutes))
        if after != NONE:
            free_to = table.visits[after].start - minutes
            last = min(last, max(soonest, table.visits[after].start + table.visits[after].minutes))
        if first <= last and not is_before_first:
            tried = NONE
            for wanted in (
                _clamp(desired, series.wish_start, series.wish_end - minutes),
                usual,
                free_from,
                _clamp(free_from, usual - STEADY_MINUTES, usual + STEADY_MINUTES),
                _clamp(free_from, series.wish_start, series.wish_end - minutes),
                free_to,
                _clamp(free_to, usual - STEADY_MINUTES, usual + STEADY_MINUTES),
                _clamp(free_to, series.wish_start, series.wish_end - minutes),
                (free_from + free_to) // 2,
            ):
                if _clamp(wanted, first, last) == tried:
                    continue
                tried = _clamp(wanted, first, last)
                start = nearest(table.sets[0], tried, first, last)
                if start == NONE:
                    break
                cost = time_cost(table, visit, start, minutes) + _distance_cost(start, desired)
                if cost < best[0]:
                    cost += _shift_neighbours(
                        table, before, after, start, start + minutes, best[0] - cost, False
                    )
                    if cost < best[0]:
                        best = (cost, before, start)
        if after == NONE or soonest > desired + radius:
            return best
        soonest += table.visits[after].minutes
        latest += table.visits[after].minutes
        if after == index - 1:
            is_before_first = False
        before = after
        after = table.visits[after].after


@inlined
def _distance_cost(start: int, desired: int) -> int:
    distance = abs(start - desired)
    return _AIM_WEIGHT * distance + (TIME_CHANGE // 2 if distance > STEADY_MINUTES else 0)


@inlined
def _clamp(minute: int, first: int, last: int) -> int:
    return min(max(minute, first), last)


@step
def _shift_neighbours(
    table: Timetable, before: int, after: int, start: int, end: int, limit: int, is_real: bool
) -> int:
    """What it costs to push neighbours aside until the minutes from `start` to `end` are free.

    It gives up at `limit`. Only with `is_real` does anybody move.
    """
    cost = 0
    while (
        before != NONE and table.visits[before].start + table.visits[before].minutes > start and cost < limit
    ):
        start -= table.visits[before].minutes
        cost += _displace(table, before, start, is_real)
        before = table.visits[before].before
    while after != NONE and table.visits[after].start < end and cost < limit:
        cost += _displace(table, after, end, is_real)
        end += table.visits[after].minutes
        after = table.visits[after].after
    return cost


@step
def _displace(table: Timetable, index: int, start: int, is_real: bool) -> int:
    visit = table.visits[index]
    if is_real:
        move(table, index, visit.option, visit.stretch, visit.minutes, start, visit.before)
        return 0
    if not is_unbound(table, index):
        allowed_starts(table, index, visit.machine, visit.minutes, table.sets[1])
        if nearest(table.sets[1], start, start, start) == NONE:
            return 2 * _FORBIDDEN
    return time_cost(table, visit, start, visit.minutes) - time_cost(table, visit, visit.start, visit.minutes)
