"""A small random generator that kernels inline: SplitMix64 (Steele, Lea and Flood, 2014)."""

import numpy as np

from rtsched.search.jit import inlined
from rtsched.search.model.arrays import Ints


def new_random_state(*keys: int) -> Ints:
    """The generator's state. Different keys give unrelated streams."""
    return np.random.SeedSequence(keys).generate_state(1, np.uint64)


@inlined
def uniform(random_state: Ints) -> float:
    """From 0 to below 1."""
    random_state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = random_state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@inlined
def below(random_state: Ints, count: int) -> int:
    return int(uniform(random_state) * count)


@inlined
def shuffle(random_state: Ints, items: Ints, count: int) -> None:
    """Shuffle the first `count` items."""
    for last in range(count - 1, 0, -1):
        other = below(random_state, last + 1)
        items[last], items[other] = items[other], items[last]
