"""Sets of minutes of a day, as arrays of bits. Ranges include both ends, and are cut to fit."""

import numpy as np

from rtsched.search.jit import inlined, step
from rtsched.search.model.arrays import NONE, Ints

_BITS = 64
_ALL = np.uint64(2**_BITS - 1)


def new_sets(count: int, last_minute: int) -> Ints:
    """So many empty sets, one to a row."""
    return np.zeros((count, last_minute // _BITS + 1), np.uint64)


@inlined
def clear(minutes: Ints) -> None:
    for word in range(len(minutes)):
        minutes[word] = 0


@step
def mark(minutes: Ints, first: int, last: int, is_member: bool) -> None:
    """Add a range to a set, or take it out."""
    first = max(first, 0)
    last = min(last, len(minutes) * _BITS - 1)
    if first > last:
        return
    for word in range(first // _BITS, last // _BITS + 1):
        bits = _ALL << np.uint64(max(0, first - word * _BITS))
        bits &= _ALL >> np.uint64(max(0, (word + 1) * _BITS - 1 - last))
        minutes[word] = minutes[word] | bits if is_member else minutes[word] & ~bits


@step
def narrow(minutes: Ints, others: Ints) -> bool:
    """Keep only what a set shares with another, unless that is nothing. Returns whether they share any."""
    shared = np.uint64(0)
    for word in range(len(minutes)):
        shared |= minutes[word] & others[word]
    if shared:
        for word in range(len(minutes)):
            minutes[word] &= others[word]
    return shared != 0


@step
def widen(minutes: Ints, source: Ints, by: int) -> None:
    """Make a set hold the minutes that are at most `by` from one of `source`. `by` is under 64."""
    for word in range(len(minutes)):
        minutes[word] = source[word]
    reached = 0
    while reached < by:
        shift = np.uint64(min(reached + 1, by - reached))
        carry = np.uint64(_BITS) - shift
        lower = np.uint64(0)
        for word in range(len(minutes)):
            own = minutes[word]
            higher = minutes[word + 1] if word + 1 < len(minutes) else np.uint64(0)
            minutes[word] = own | own << shift | own >> shift | lower >> carry | higher << carry
            lower = own
        reached += int(shift)


@step
def nearest(minutes: Ints, wanted: int, first: int, last: int) -> int:
    """The member from `first` to `last` that is nearest to `wanted`, the earlier of two; or NONE."""
    first = max(first, 0)
    last = min(last, len(minutes) * _BITS - 1)
    if first > last:
        return NONE
    wanted = min(max(wanted, first), last)
    for distance in range(max(wanted - first, last - wanted) + 1):
        if wanted - distance >= first and _holds(minutes, wanted - distance):
            return wanted - distance
        if wanted + distance <= last and _holds(minutes, wanted + distance):
            return wanted + distance
    return NONE


@inlined
def _holds(minutes: Ints, minute: int) -> bool:
    return minutes[minute // _BITS] >> np.uint64(minute % _BITS) & np.uint64(1) != 0
