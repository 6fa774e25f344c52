"""Where and when a visit may be: the only kernels that know the clock rules."""

from rtsched.search.jit import inlined, step
from rtsched.search.model.arrays import NONE, Ints, Record
from rtsched.search.model.timing.minute_sets import clear, mark
from rtsched.search.model.timing.timetable import END_OF_TIME, Timetable


@inlined
def machine_and_minutes(table: Timetable, index: int, option: int) -> tuple[int, int]:
    """A visit's machine and length under one of its course's options."""
    visit = table.visits[index]
    chosen = table.options[option]
    if chosen.machine == NONE:
        return table.stretches[visit.planned].machine, visit.planned_minutes
    is_first = index == table.series[visit.course].first
    return chosen.machine, chosen.first_minutes if is_first else chosen.minutes


@inlined
def may_use(table: Timetable, visit: Record, row: int, minutes: int) -> bool:
    """Whether a stretch of a visit's day has room for it, is open to it, and is no dearer than planned."""
    stretch = table.stretches[row]
    if stretch.load + minutes > stretch.closes - stretch.opens:
        return False
    if table.account[0].keeps_slots:
        return row == visit.planned
    profile = table.series[visit.course].profile
    return table.may_move[profile, table.stretches[visit.planned].kind, stretch.kind]


@step
def allowed_starts(table: Timetable, index: int, machine: int, minutes: int, starts: Ints) -> None:
    """Fill a set with the starts that suit a visit's patient, given the patient's timed visits.

    Another course's visit on the same machine bars nothing: it can be pushed aside, like anybody's.
    """
    visit = table.visits[index]
    series = table.series[visit.course]
    clear(starts)
    for window in table.windows[visit.windows_from : visit.windows_to]:
        mark(starts, window.start, window.end - minutes, True)
    row = visit.same_day
    while row != index:
        other = table.visits[row]
        is_own = other.course == visit.course
        if other.start != NONE and (is_own or other.machine != machine):
            gap = 0 if other.machine == machine else table.account[0].transfer_minutes
            if is_own:
                gap = max(gap, series.rest)
            first = 0 if is_own and row < index else other.start - gap - minutes + 1
            last = END_OF_TIME if is_own and row > index else other.start + other.minutes + gap - 1
            mark(starts, first, last, False)
        row = other.same_day


@inlined
def is_unbound(table: Timetable, index: int) -> bool:
    """Whether every start is allowed."""
    visit = table.visits[index]
    return visit.windows_from == 0 and visit.same_day == index


@step
def leave_time_for_second(table: Timetable, index: int, option: int, starts: Ints) -> None:
    """Take out of a set the starts that are too late for a second visit that day, if there is to be one."""
    visit = table.visits[index]
    series = table.series[visit.course]
    if index + 1 == series.end or not table.visits[index + 1].is_second:
        return
    machine, minutes = machine_and_minutes(table, index + 1, option)
    latest = NONE
    for row in range(table.first_stretch[machine, visit.day], table.first_stretch[machine, visit.day + 1]):
        stretch = table.stretches[row]
        if may_use(table, table.visits[index + 1], row, minutes):
            for window in table.windows[visit.windows_from : visit.windows_to]:
                start = min(window.end, stretch.closes) - minutes
                if start >= max(window.start, stretch.opens):
                    latest = max(latest, start)
    own_minutes = machine_and_minutes(table, index, option)[1]
    mark(starts, latest - series.rest - own_minutes + 1, END_OF_TIME, False)
