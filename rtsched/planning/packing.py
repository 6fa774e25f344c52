"""Packing a day's provisional sessions: back to back but for one gap, and near each patient's last time."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from rtsched.planning.retiming import Movable, Retiming
from rtsched.planning.steady_times import change_cost
from rtsched.problem.occupancy import Gap, Occupancy
from rtsched.problem.schedule import Session

_OUT_OF_HOURS = 1e3
"""The cost of a minute outside a patient's hours. It outweighs any changes of time."""
_LATER = 1e-5
"""The cost of a minute later in the day, which breaks ties."""


def pack(retiming: Retiming, last_day: int | None = None) -> None:
    """Pack each day that has provisional times, in order, up to `last_day`."""
    for machine, day in retiming.provisional_days():
        if last_day is not None and day > last_day:
            return
        for stretch, movable in list(retiming.stretches(machine, day)):
            if not _pack_stretch(retiming, stretch, movable):
                # No order suits everybody, so those with short hours stay, and the rest pack around them.
                unbound = [entry for entry in movable if _may_be_anywhere(entry, stretch)]
                for part, inside in list(retiming.around(machine, day, unbound)):
                    _pack_stretch(retiming, part, inside)


def _may_be_anywhere(entry: Movable, stretch: Gap) -> bool:
    return entry.earliest <= stretch.start and entry.latest >= stretch.end - entry.session.minutes


def _pack_stretch(retiming: Retiming, stretch: Gap, movable: list[Movable]) -> bool:
    """Order the sessions and the gap by steepest descent. Returns False if no order keeps all hours."""
    if not movable:
        return True
    movable = sorted(movable, key=lambda entry: entry.session.course)
    # The gap is one more item, the last, with no wishes.
    lengths = np.array([entry.session.minutes for entry in movable])
    lengths = np.append(lengths, stretch.minutes - lengths.sum())
    usual = np.array([*(_last_time(retiming.occupancy, entry.session) for entry in movable), None], float)
    earliest = np.array([*(entry.earliest for entry in movable), stretch.start])
    latest = np.array([*(entry.latest for entry in movable), stretch.end])
    minutes = np.arange(stretch.start, stretch.end + 1)
    outside = np.maximum(0, np.maximum(earliest[:, None] - minutes, minutes - latest[:, None]))
    costs = np.nan_to_num(change_cost(minutes - usual[:, None])) + _OUT_OF_HOURS * outside
    costs[:-1] += _LATER * minutes

    order = np.argsort(np.clip(np.nan_to_num(usual, nan=stretch.end), earliest, latest), kind="stable")
    while True:
        orders = order[_neighbours(len(order))]
        offsets = np.cumsum(lengths[orders], axis=1) - lengths[orders]
        totals = costs[orders, offsets].sum(axis=1)
        if totals.min() > totals[0] - _LATER / 2:
            break
        order = orders[totals.argmin()]
    if outside[order, offsets[0]].any():
        return False
    starts = dict(zip(order.tolist(), (stretch.start + offsets[0]).tolist(), strict=True))
    retiming.move([(entry.session, starts[index]) for index, entry in enumerate(movable)])
    return True


def _last_time(occupancy: Occupancy, session: Session) -> int | None:
    earlier = [own.start for own in occupancy.courses[session.course] if own.day < session.day]
    return earlier[-1] if earlier else None


@cache
def _neighbours(size: int) -> NDArray[np.int64]:
    """Permutations: first none, then each move of one item to another place, and each swap of two."""
    places = list(range(size))
    orders = [places]
    for moved in places:
        rest = places[:moved] + places[moved + 1 :]
        orders += [
            [*rest[:place], moved, *rest[place:]] for place in places if place not in (moved, moved - 1)
        ]
        for other in places[moved + 2 :]:
            swapped = places.copy()
            swapped[moved], swapped[other] = other, moved
            orders.append(swapped)
    return np.array(orders)
