"""Timing a whole course along a path over (day, start) with the fewest changes of time.

From the last day back, each day keeps the free starts from which the next day's can be reached without a
change. Where there are none, a change is due, and all its free starts count again. Putting each change off
for as long as possible gives the fewest.
"""

from rtsched.problem.objective import STEADY_MINUTES
from rtsched.search.jit import step
from rtsched.search.model.arrays import NONE, Ints
from rtsched.search.model.timing.clock_rules import (
    allowed_starts,
    leave_time_for_second,
    machine_and_minutes,
    may_use,
)
from rtsched.search.model.timing.insertion import insert_visit
from rtsched.search.model.timing.minute_sets import clear, mark, narrow, nearest, widen
from rtsched.search.model.timing.timetable import END_OF_TIME, Timetable, note_stuck, start_of, undo


@step
def book(table: Timetable, course: int, option: int, target: int, overlap: int) -> bool:
    """Time a removed course under one option, from as near to `target` as a best path allows.

    The path may run `overlap` minutes into other visits, which are then pushed aside. Returns whether every
    visit got a time; if not, nothing has changed.
    """
    series = table.series[course]
    changes = _find_paths(table, course, option, overlap, 0)
    if changes == NONE:
        return False
    if changes > 0:
        _find_paths(table, course, option, overlap, STEADY_MINUTES)
    logged = table.account[0].logged
    for index in range(series.first, series.end):
        visit = table.visits[index]
        desired = start_of(table, visit.earlier)
        if desired == NONE:
            desired = table.visits[index - 1].start + series.rest if visit.is_second else target
        desired = nearest(table.reach[index - series.first], desired, 0, END_OF_TIME)
        if not insert_visit(table, index, option, desired):
            undo(table, logged)
            return False
    return True


@step
def _find_paths(table: Timetable, course: int, option: int, overlap: int, tolerance: int) -> int:
    """Fill `reach` with the starts that best paths take. Returns their changes, or NONE if there is no path.

    A step of up to `tolerance` minutes is no change. Without tolerance, it stops at the first change.
    """
    series = table.series[course]
    changes = 0
    for index in range(series.end - 1, series.first - 1, -1):
        visit = table.visits[index]
        starts = table.reach[index - series.first]
        if not _good_starts(table, index, option, overlap, starts):
            note_stuck(table, index, option)
            return NONE
        if visit.later != NONE:
            widen(table.sets[0], table.reach[visit.later - series.first], tolerance)
            if not narrow(starts, table.sets[0]):
                changes += 1
                if tolerance == 0:
                    break
    return changes


@step
def _good_starts(table: Timetable, index: int, option: int, overlap: int, starts: Ints) -> bool:
    """Fill a set with a visit's allowed starts: of those the preferred, and of those the free, if any are.

    Returns whether it has an allowed start.
    """
    visit = table.visits[index]
    series = table.series[visit.course]
    machine, minutes = machine_and_minutes(table, index, option)
    table.account[0].work += 1
    wanted = table.sets[0]
    free = table.sets[1]
    clear(starts)
    clear(free)
    for row in range(table.first_stretch[machine, visit.day], table.first_stretch[machine, visit.day + 1]):
        if may_use(table, visit, row, minutes):
            stretch = table.stretches[row]
            latest = stretch.closes - minutes
            mark(starts, stretch.opens, latest, True)
            free_from = stretch.opens
            after = stretch.head
            while after != NONE:
                other = table.visits[after]
                free_to = min(latest, other.start + overlap - minutes)
                if free_from <= free_to:
                    mark(free, free_from, free_to, True)
                free_from = max(stretch.opens, other.start + other.minutes - overlap)
                after = other.after
            mark(free, free_from, latest, True)
    allowed_starts(table, index, machine, minutes, wanted)
    leave_time_for_second(table, index, option, wanted)
    if not narrow(starts, wanted):
        return False
    if series.wish_end != END_OF_TIME:
        clear(wanted)
        mark(wanted, series.wish_start, series.wish_end - minutes, True)
        narrow(starts, wanted)
    narrow(starts, free)
    return True
