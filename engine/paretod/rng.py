"""Random numbers inside kernels.

Handing a NumPy generator to a kernel takes longer than breeding a child does. A kernel gets a stream instead: one
64-bit word drawn from the generator, which SplitMix64 (Steele, Lea and Flood 2014) moves on in place.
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
def uniform(stream: RngState) -> float:
    """In [0, 1)."""
    stream[0] = word = stream[0] + _STEP
    word = (word ^ (word >> np.uint64(30))) * _FIRST_MIX
    word = (word ^ (word >> np.uint64(27))) * _SECOND_MIX
    return float(np.int64((word ^ (word >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@jit_no_refcount
def randint(limit: int, stream: RngState) -> int:
    return int(uniform(stream) * limit)


@jit_no_refcount
def normal(stream: RngState) -> float:
    """With mean 0 and deviation 1, by Box and Muller's transform."""
    return float(np.sqrt(-2 * np.log(1 - uniform(stream))) * np.cos(2 * np.pi * uniform(stream)))


@jit_no_refcount
def shuffle(items: IntArray, count: int, stream: RngState) -> None:
    """Make the first `count` items a random sample of all, in random order."""
    for place in range(min(count, len(items) - 1)):
        other = place + randint(len(items) - place, stream)
        items[place], items[other] = items[other], items[place]
