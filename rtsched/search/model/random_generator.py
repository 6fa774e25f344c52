"""A small random generator that kernels inline: SplitMix64 (Steele, Lea and Flood, 2014)."""

import numpy as np

from rtsched.search.jit import inlined
from rtsched.search.model.arrays import Ints


def new_random_state(*keys: int) -> Ints:
    """Seed a generator. Its state is an array of one uint64; different keys give unrelated sequences."""
    return np.random.SeedSequence(keys).generate_state(1, np.uint64)


@inlined
def uniform(random_state: Ints) -> float:
    """Draw a number from 0 to below 1, and advance the state."""
    random_state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = random_state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits = bits ^ (bits >> np.uint64(31))
    top_53_bits = np.int64(bits >> np.uint64(11))
    return float(top_53_bits) * 2.0**-53


@inlined
def below(random_state: Ints, count: int) -> int:
    """Draw a whole number from 0 to `count - 1`. A count of 0 gives 0, and still advances the state."""
    return int(uniform(random_state) * count)


@inlined
def shuffle(random_state: Ints, items: Ints, count: int) -> None:
    """Put the first `count` items in random order (the Fisher-Yates shuffle)."""
    for last in range(count - 1, 0, -1):
        other = below(random_state, last + 1)
        items[last], items[other] = items[other], items[last]
