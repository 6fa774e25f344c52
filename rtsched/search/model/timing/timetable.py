"""Sessions with clock times: their records, their cost, and the only changes to them, which can be undone."""

from typing import NamedTuple

from rtsched.problem.objective import STEADY_MINUTES
from rtsched.search.jit import inlined, step
from rtsched.search.model.arrays import NONE, Ints, Record, Records, record_type

# Costs, in minutes of change from one day to the next. Each outweighs what a move can save of those after it.
BROKEN_PREFERENCE = 10**10
TIME_CHANGE = 10**5
ANY_CHANGE = 10

END_OF_TIME = 10**6
"""A minute later than any other."""

VISIT = record_type(
    "course day windows_from windows_to is_second earlier later same_day planned planned_minutes "
    "option stretch machine minutes start before after"
)
"""A session, in the row that it has in a plan. The existing bookings of named patients come after them.

The patient's hours that day are the rows of `Timetable.windows` from `windows_from` to below `windows_to`.
`is_second` marks a course's second session of a day. `earlier` and `later` are its counterparts on the
course's neighbouring days, and `same_day` leads round all the patient's visits of the day. `planned` is the
stretch that the plan gave it. The fields from `option` on say where it is now; `before` and `after` are its
neighbours there. With a `stretch` but no `start`, it only holds its minutes.
"""

STRETCH = record_type("machine opens closes load head kind")
"""A slot, with the minutes held in it and its earliest timed visit. One within another has no room."""

SERIES = record_type("first end weight patient profile options_from options_to rest wish_start wish_end")
"""A course. Its visits are the rows from `first` to below `end`."""

OPTION = record_type("machine minutes first_minutes is_unpreferred")
"""A machine for a whole course. A course's first option has the machine NONE: it stands for the plan's."""

WINDOW = record_type("start end")
"""When a patient can come. The first row is any time."""

LOG_ENTRY = record_type("visit option stretch minutes start before")
ACCOUNT = record_type("logged transfer_minutes stuck keeps_slots", "cost untimed_weight work")
"""Running totals. `work` counts the visits handled. For `stuck`, see `note_stuck`.

While `keeps_slots` is set, a visit can be timed only in its planned stretch.
"""


class Timetable(NamedTuple):
    """All that the timing kernels read and change. Every timed visit keeps every clock rule at all times."""

    visits: Records
    stretches: Records
    first_stretch: Ints
    """As `Arrays.first_slot`."""
    series: Records
    options: Records
    windows: Records
    may_move: Ints
    """By a course's profile, the kind of a visit's planned stretch, and the kind of another one."""
    account: Records
    log: Records
    """Where the visits were before each change."""
    sets: Ints
    """Scratch space: two sets of minutes."""
    reach: Ints
    """Scratch space of `paths`: a set of minutes for each visit of a course."""
    random_state: Ints


@inlined
def change_cost(visit: Record, start: int, other_start: int) -> int:
    """What it costs that a visit's time differs from that on a neighbouring day, which may be NONE."""
    if other_start in (NONE, start):
        return 0
    change = abs(start - other_start)
    return change + (TIME_CHANGE if change > STEADY_MINUTES and not visit.is_second else ANY_CHANGE)


@inlined
def start_of(table: Timetable, index: int) -> int:
    return NONE if index == NONE else table.visits[index].start


@inlined
def time_cost(table: Timetable, visit: Record, start: int, minutes: int) -> int:
    """What a start costs a visit, given the times of the rest of its course."""
    series = table.series[visit.course]
    cost = 0 if series.wish_start <= start <= series.wish_end - minutes else BROKEN_PREFERENCE
    cost += change_cost(visit, start, start_of(table, visit.earlier))
    return cost + change_cost(visit, start, start_of(table, visit.later))


@step
def visit_cost(table: Timetable, index: int) -> int:
    """What would be saved if a timed visit were not there."""
    visit = table.visits[index]
    cost = time_cost(table, visit, visit.start, visit.minutes)
    if index == table.series[visit.course].first and table.options[visit.option].is_unpreferred:
        cost += BROKEN_PREFERENCE
    return cost


@step
def move(
    table: Timetable, index: int, option: int, stretch: int, minutes: int, start: int, before: int
) -> None:
    """Put a visit in a stretch, next after the visit `before`. Nothing is checked."""
    visit = table.visits[index]
    entry = table.log[table.account[0].logged]
    table.account[0].logged += 1
    entry.visit = index
    entry.option = visit.option
    entry.stretch = visit.stretch
    entry.minutes = visit.minutes
    entry.start = visit.start
    entry.before = visit.before
    _relink(table, index, option, stretch, minutes, start, before)


@step
def remove_course(table: Timetable, course: int) -> None:
    """Take a course's visits out of their stretches."""
    for index in range(table.series[course].first, table.series[course].end):
        if table.visits[index].stretch != NONE:
            move(table, index, NONE, NONE, 0, NONE, NONE)


@step
def undo(table: Timetable, logged: int) -> None:
    """Go back to when the log was so long."""
    account = table.account[0]
    while account.logged > logged:
        account.logged -= 1
        entry = table.log[account.logged]
        _relink(table, entry.visit, entry.option, entry.stretch, entry.minutes, entry.start, entry.before)


@inlined
def note_stuck(table: Timetable, index: int, option: int) -> None:
    """Remember the planned stretch of a visit for which no time was found on its planned machine."""
    if table.options[option].machine == NONE:
        table.account[0].stuck = table.visits[index].planned


@inlined
def commit(table: Timetable) -> None:
    """Forget the changes so far, and count the totals from here, which keeps them exact."""
    account = table.account[0]
    account.logged = 0
    account.cost = 0
    account.untimed_weight = 0


@step
def _relink(
    table: Timetable, index: int, option: int, stretch: int, minutes: int, start: int, before: int
) -> None:
    visit = table.visits[index]
    account = table.account[0]
    series = table.series[visit.course]
    weight = series.weight if index == series.first else 0
    if visit.stretch != NONE:
        table.stretches[visit.stretch].load -= visit.minutes
    if visit.start != NONE:
        account.cost -= visit_cost(table, index)
        account.untimed_weight += weight
        _join(table, visit.stretch, visit.before, visit.after)
    visit.option = option
    visit.stretch = stretch
    visit.minutes = minutes
    visit.start = start
    if stretch != NONE:
        table.stretches[stretch].load += minutes
        visit.machine = table.stretches[stretch].machine
    if start != NONE:
        after = table.stretches[stretch].head if before == NONE else table.visits[before].after
        _join(table, stretch, before, index)
        _join(table, stretch, index, after)
        account.cost += visit_cost(table, index)
        account.untimed_weight -= weight


@inlined
def _join(table: Timetable, stretch: int, before: int, after: int) -> None:
    if before == NONE:
        table.stretches[stretch].head = after
    else:
        table.visits[before].after = after
    if after != NONE:
        table.visits[after].before = before
