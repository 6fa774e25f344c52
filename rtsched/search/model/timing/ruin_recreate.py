"""Timing course by course, then improving the times by ruin and recreate (Schrimpf and others, 2000)."""

from rtsched.search.jit import kernel, step
from rtsched.search.model.arrays import NONE, Ints
from rtsched.search.model.random_generator import below, shuffle
from rtsched.search.model.timing.clock_rules import machine_and_minutes
from rtsched.search.model.timing.paths import book
from rtsched.search.model.timing.timetable import (
    BROKEN_PREFERENCE,
    END_OF_TIME,
    TIME_CHANGE,
    Timetable,
    commit,
    remove_course,
    undo,
    visit_cost,
)

MOST_RUINED = 5
"""The most courses that one move removes."""
_OVERLAPS = (0, 6, 15, END_OF_TIME)
"""The minutes by which a path may run into other visits, from the least disturbing on."""


@kernel
def construct(table: Timetable, courses: Ints) -> None:
    """Time these courses anew, one by one. One for which no time is found loses its minutes."""
    for course in courses:
        commit(table)
        was_timed = table.visits[table.series[course].first].start != NONE
        remove_course(table, course)
        is_booked = _book_best(table, course, 0, 0)
        if was_timed and (not is_booked or table.account[0].cost > 0):
            undo(table, 0)


@kernel
def improve(
    table: Timetable, courses: Ints, ruined: Ints, rounds: int, most_work: float, may_evict: bool
) -> None:
    """In each round, try one move for each of these courses that is untimed, unsteady or not as preferred.

    With `may_evict`, lighter courses may lose their times to a heavier one. `ruined` is scratch space.
    """
    account = table.account[0]
    account.work = 0
    for _ in range(rounds):
        is_perfect = True
        for course in courses:
            index = _troubled_visit(table, course)
            if index == NONE:
                continue
            if account.work > most_work:
                return
            is_perfect = False
            commit(table)
            is_whole = _ruin_and_recreate(table, index, ruined, may_evict)
            is_no_worse = is_whole and account.cost <= 0
            if not (is_no_worse or (account.untimed_weight < 0 and (is_whole or may_evict))):
                undo(table, 0)
        if is_perfect:
            return


@kernel
def withdraw(table: Timetable, courses: Ints) -> None:
    """Take away these courses' times."""
    for course in courses:
        commit(table)
        remove_course(table, course)


@step
def _book_best(table: Timetable, course: int, target: int, offset: int) -> bool:
    """Time a removed course under the first option that brings no change of time, or else the cheapest.

    The options are taken in order from number `offset`. One that breaks a preference comes last.
    """
    series = table.series[course]
    account = table.account[0]
    logged = account.logged
    cost_before = account.cost
    count = series.options_to - series.options_from
    least = 0.0
    best = (NONE, 0)
    for is_unpreferred in range(2):
        if is_unpreferred and best[0] != NONE and least < BROKEN_PREFERENCE // 2:
            break
        for overlap in _OVERLAPS[:-1]:
            for number in range(count):
                option = series.options_from + (offset + number) % count
                if table.options[option].is_unpreferred != is_unpreferred:
                    continue
                if book(table, course, option, target, overlap):
                    cost = account.cost - cost_before
                    if best[0] == NONE or cost < least:
                        if cost < is_unpreferred * BROKEN_PREFERENCE + TIME_CHANGE // 2:
                            return True
                        least = cost
                        best = (option, overlap)
                    undo(table, logged)
    return best[0] != NONE and book(table, course, best[0], target, best[1])


@step
def _troubled_visit(table: Timetable, course: int) -> int:
    """Draw one of a course's visits that is untimed, unsteady or not as preferred; NONE if it has none."""
    drawn = NONE
    count = 0
    for index in range(table.series[course].first, table.series[course].end):
        if table.visits[index].start == NONE or visit_cost(table, index) >= TIME_CHANGE:
            count += 1
            if below(table.random_state, count) == 0:
                drawn = index
    return drawn


@step
def _ruin_and_recreate(table: Timetable, index: int, ruined: Ints, may_evict: bool) -> bool:
    """Lift a visit's course and some in its way, and time them again, that one first.

    Returns whether all got times.
    """
    random_state = table.random_state
    visit = table.visits[index]
    series = table.series[visit.course]
    was_timed = visit.start != NONE
    option = series.options_from + below(random_state, series.options_to - series.options_from)
    if was_timed and below(random_state, 2) == 0:
        option = visit.option
    machine = machine_and_minutes(table, index, option)[0]
    target = _draw_target(table, index, machine)
    if target == NONE:
        return False
    ruined[0] = visit.course
    count = 1
    remove_course(table, visit.course)
    for _ in range(below(random_state, MOST_RUINED)):
        other = _draw_obstacle(table, index, machine, target)
        if other != NONE:
            ruined[count] = other
            count += 1
            remove_course(table, other)
    if not book(table, visit.course, option, target, _OVERLAPS[below(random_state, len(_OVERLAPS))]):
        return False
    shuffle(random_state, ruined[1:], count - 1)
    is_whole = True
    for other in ruined[1:count]:
        other_target = below(random_state, 2) * END_OF_TIME
        if not _book_best(table, other, other_target, below(random_state, len(table.options))):
            is_whole = False
            if was_timed or not may_evict:
                break
    return is_whole


@step
def _draw_target(table: Timetable, index: int, machine: int) -> int:
    """Draw a time for a visit: one that its course has, or any of the machine's day; NONE if it is shut."""
    random_state = table.random_state
    visit = table.visits[index]
    series = table.series[visit.course]
    first = table.first_stretch[machine, visit.day]
    count = table.first_stretch[machine, visit.day + 1] - first
    if count == 0:
        return NONE
    if visit.start != NONE and below(random_state, 2) == 0:
        return table.visits[series.first + below(random_state, series.end - series.first)].start
    stretch = table.stretches[first + below(random_state, count)]
    return stretch.opens + below(random_state, stretch.closes - stretch.opens)


@step
def _draw_obstacle(table: Timetable, index: int, machine: int, target: int) -> int:
    """Draw a timed course that may be in a visit's way: its patient's, or one near `target`; or NONE."""
    random_state = table.random_state
    series = table.series[table.visits[index].course]
    is_own_wanted = below(random_state, 2) == 0
    if below(random_state, 4) == 0:  # Each day of a course may have its own obstacle.
        index = series.first + below(random_state, series.end - series.first)
    day = table.visits[index].day
    row = table.visits[index].same_day
    while is_own_wanted and row != index:
        other = table.visits[row]
        if other.course != NONE and other.start != NONE:
            return other.course
        row = other.same_day
    noise = 1 + below(random_state, 2) * below(random_state, 600)
    least = END_OF_TIME
    drawn = NONE
    for stretch in table.stretches[table.first_stretch[machine, day] : table.first_stretch[machine, day + 1]]:
        row = stretch.head
        while row != NONE:
            other = table.visits[row]
            distance = abs(other.start - target) + below(random_state, noise)
            if distance < least:
                least = distance
                drawn = other.course
            row = other.after
    return drawn
