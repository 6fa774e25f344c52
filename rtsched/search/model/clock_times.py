"""Clock times: within each patient's preferred hours, and as steady from day to day as the slots allow.

First each course takes the time that is free on the most of its days. Then each session that is left is
squeezed into its slot where that disturbs least. This always succeeds, since a slot is one unbroken stretch
that its sessions fit in sum. Last, each session that is off its course's time tries again.
"""

import numpy as np

from rtsched.problem.instance import Instance
from rtsched.search.jit import kernel, step
from rtsched.search.model.arrays import NONE, Arrays, Ints, Record, Records, record_type

_VISIT = record_type("course slot minutes start earliest latest")
"""A session. A course's lie side by side, by day. It prefers to start from `earliest` to `latest`."""
_LINE = record_type("opens closes first count")
"""A slot. Its timed sessions are `queue[first : first + count]`, in order of time."""

# In minutes of change from one day to the next.
_ANY_CHANGE = 30
_BROKEN_PREFERENCE = 1_000_000
_SWEEPS = 2


def clock_times(instance: Instance, arrays: Arrays, owners: Ints, slots: Ints, minutes: Ints) -> Ints:
    """Each session's start, given its course, its slot and its length."""
    lines = np.zeros(len(arrays.slots), _LINE)
    lines["opens"], lines["closes"] = arrays.slots["start"], arrays.slots["start"] + arrays.slots["capacity"]
    sizes = np.bincount(slots, minlength=len(lines))
    lines["first"] = np.cumsum(sizes) - sizes
    day_end = int(lines["closes"].max(initial=0))
    wishes = np.array([course.preferred_time or (0, day_end) for course in instance.courses]).reshape(-1, 2)
    visits = np.zeros(len(slots), _VISIT)
    visits["course"], visits["slot"], visits["minutes"], visits["start"] = owners, slots, minutes, NONE
    visits["earliest"], visits["latest"] = wishes[owners, 0], wishes[owners, 1] - minutes

    courses, firsts, counts = np.unique(owners, return_index=True, return_counts=True)
    is_free = (wishes[courses] == (0, day_end)).all(axis=1)
    # Wishes go first, the soonest to end before the rest; then the longest courses, which are hardest to fit.
    order = np.lexsort((-counts, wishes[courses, 1], is_free))
    ranges_in_order = np.stack([firsts, firsts + counts], axis=1)[order]
    queue, votes = np.zeros(len(slots), np.int32), np.zeros(day_end + 2, np.int32)
    for group in np.split(ranges_in_order, [np.count_nonzero(~is_free)]):
        _time_courses(visits, lines, queue, votes, group)
    return visits["start"]


@kernel
def _time_courses(visits: Records, lines: Records, queue: Ints, votes: Ints, ranges_in_order: Ints) -> None:
    for number in range(len(ranges_in_order)):
        if ranges_in_order[number, 1] - ranges_in_order[number, 0] > 1:
            _take_usual_time(
                visits, lines, queue, votes, ranges_in_order[number, 0], ranges_in_order[number, 1]
            )
    for _ in range(1 + _SWEEPS):
        for number in range(len(ranges_in_order)):
            for index in range(ranges_in_order[number, 0], ranges_in_order[number, 1]):
                if visits[index].start != NONE:
                    if _cost(visits, index, visits[index].start) == 0:
                        continue
                    _dequeue(visits, lines[visits[index].slot], queue, index)
                _squeeze_in(visits, lines[visits[index].slot], queue, index)


@step
def _take_usual_time(visits: Records, lines: Records, queue: Ints, votes: Ints, first: int, end: int) -> None:
    """Time those of a course's sessions that can have the earliest of the times free on the most days."""
    for minute in range(len(votes)):
        votes[minute] = 0
    for index in range(first, end):
        line = lines[visits[index].slot]
        for place in range(line.count + 1):
            earliest, latest = _free_starts(visits, line, queue, index, place)
            earliest, latest = max(earliest, visits[index].earliest), min(latest, visits[index].latest)
            if earliest <= latest:
                votes[earliest] += 1
                votes[latest + 1] -= 1
    usual, most, days = 0, 0, 0
    for minute in range(len(votes)):
        days += votes[minute]
        if days > most:
            usual, most = minute, days
    for index in range(first, end if most else first):
        line = lines[visits[index].slot]
        for place in range(line.count + 1):
            earliest, latest = _free_starts(visits, line, queue, index, place)
            if earliest <= usual <= latest:
                _enqueue(visits, line, queue, index, place, usual)
                break


@step
def _free_starts(visits: Records, line: Record, queue: Ints, index: int, place: int) -> tuple[int, int]:
    """From when to when a session could start at a place in the line, with nobody moved."""
    opens, closes = line.opens, line.closes
    if place > 0:
        before = visits[queue[line.first + place - 1]]
        opens = before.start + before.minutes
    if place < line.count:
        closes = visits[queue[line.first + place]].start
    return opens, closes - visits[index].minutes


@step
def _squeeze_in(visits: Records, line: Record, queue: Ints, index: int) -> None:
    visit = visits[index]
    soonest, last = line.opens, line.closes - visit.minutes
    for place in range(line.count):
        last -= visits[queue[line.first + place]].minutes
    before, after = _neighbour(visits, index, -1), _neighbour(visits, index, 1)
    least, best_place, best_start = np.inf, 0, 0
    for place in range(line.count + 1):
        earliest, latest = _free_starts(visits, line, queue, index, place)
        for wanted in (earliest, latest, before, after):
            start = min(max(min(max(wanted, visit.earliest), visit.latest), soonest), last)
            cost = _cost(visits, index, start)
            if wanted != NONE and cost < least:
                cost += _push_aside(visits, line, queue, place, start, start + visit.minutes, False)
                if cost < least:
                    least, best_place, best_start = cost, place, start
        if place < line.count:
            minutes = visits[queue[line.first + place]].minutes
            soonest, last = soonest + minutes, last + minutes
    _push_aside(visits, line, queue, best_place, best_start, best_start + visit.minutes, True)
    _enqueue(visits, line, queue, index, best_place, best_start)


@step
def _push_aside(
    visits: Records, line: Record, queue: Ints, place: int, start: int, end: int, move: bool
) -> int:
    """What it costs to push others aside until the minutes from `start` to `end` are free."""
    cost = 0
    for other in queue[line.first : line.first + place][::-1]:
        start -= visits[other].minutes
        if visits[other].start <= start:
            break
        cost += _displace(visits, other, start, move)
    for other in queue[line.first + place : line.first + line.count]:
        if visits[other].start >= end:
            break
        cost += _displace(visits, other, end, move)
        end += visits[other].minutes
    return cost


@step
def _displace(visits: Records, index: int, start: int, move: bool) -> int:
    cost = _cost(visits, index, start) - _cost(visits, index, visits[index].start)
    if move:
        visits[index].start = start
    return cost


@step
def _cost(visits: Records, index: int, start: int) -> int:
    cost = 0 if visits[index].earliest <= start <= visits[index].latest else _BROKEN_PREFERENCE
    for side in (-1, 1):
        other = _neighbour(visits, index, side)
        if other != NONE and other != start:
            cost += _ANY_CHANGE + abs(other - start)
    return cost


@step
def _neighbour(visits: Records, index: int, side: int) -> int:
    """The start of the course's nearest timed session on one side, if any."""
    other = index + side
    while 0 <= other < len(visits) and visits[other].course == visits[index].course:
        if visits[other].start != NONE:
            return visits[other].start
        other += side
    return NONE


@step
def _enqueue(visits: Records, line: Record, queue: Ints, index: int, place: int, start: int) -> None:
    for row in range(line.first + line.count, line.first + place, -1):
        queue[row] = queue[row - 1]
    queue[line.first + place], visits[index].start = index, start
    line.count += 1


@step
def _dequeue(visits: Records, line: Record, queue: Ints, index: int) -> None:
    line.count -= 1
    is_past = False
    for row in range(line.first, line.first + line.count):
        is_past |= queue[row] == index
        queue[row] = queue[row + is_past]
    visits[index].start = NONE
