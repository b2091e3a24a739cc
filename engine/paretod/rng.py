"""Random numbers inside kernels.

Handing a NumPy generator to a kernel takes longer than breeding a child does. A kernel gets an `RngState` instead:
one 64-bit word drawn from the generator, which SplitMix64 (Steele, Lea and Flood 2014) advances in place.
"""

import numpy as np
from numpy.typing import NDArray

from paretod.arrays import IntArray
from paretod.jit import jit_no_refcount

RngState = NDArray[np.uint64]

_STEP, _FIRST_MIX, _SECOND_MIX = map(np.uint64, (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB))


def rng_state_of(generator: np.random.Generator) -> RngState:
    return generator.bit_generator.random_raw(1)


@jit_no_refcount
def uniform(rng: RngState) -> float:
    """A uniform draw from [0, 1)."""
    rng[0] = word = rng[0] + _STEP
    word = (word ^ (word >> np.uint64(30))) * _FIRST_MIX
    word = (word ^ (word >> np.uint64(27))) * _SECOND_MIX
    return float(np.int64((word ^ (word >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@jit_no_refcount
def randint(limit: int, rng: RngState) -> int:
    return int(uniform(rng) * limit)


@jit_no_refcount
def normal(rng: RngState) -> float:
    """A standard normal draw, by the Box-Muller transform."""
    return float(np.sqrt(-2 * np.log(1 - uniform(rng))) * np.cos(2 * np.pi * uniform(rng)))


@jit_no_refcount
def shuffle(items: IntArray, count: int, rng: RngState) -> None:
    """A partial Fisher-Yates shuffle: the first `count` items become a random sample, in random order."""
    for i in range(min(count, len(items) - 1)):
        j = i + randint(len(items) - i, rng)
        items[i], items[j] = items[j], items[i]
