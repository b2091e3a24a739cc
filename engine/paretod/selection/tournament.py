"""Mating selection."""

import numpy as np

from paretod.arrays import FloatArray, IntArray
from paretod.jit import jit
from paretod.rng import RngState, rng_state_of, shuffle


def binary_tournament(scores: FloatArray | IntArray, count: int, generator: np.random.Generator) -> IntArray:
    """The winners of `count` tournaments, in which the lower score wins and chance breaks a tie."""
    p, q = entrants(len(scores), count, rng_state_of(generator))
    return np.where(scores[p] <= scores[q], p, q)


@jit
def entrants(size: int, count: int, rng: RngState) -> tuple[IntArray, IntArray]:
    """Pairs from shuffled copies of a population, so that every member competes equally often."""
    members, drawn = np.arange(size), np.empty((2, count), np.int64)
    for i in range(2 * count):
        if i % size == 0:
            shuffle(members, size, rng)
        drawn[i % 2, i // 2] = members[i % size]
    return drawn[0], drawn[1]
