"""Mating selection."""

import numpy as np

from paretod.arrays import FloatArray, IntArray
from paretod.jit import jit
from paretod.rng import RngState, rng_state_of, shuffle


def binary_tournament(scores: FloatArray | IntArray, count: int, generator: np.random.Generator) -> IntArray:
    """The winners of `count` tournaments, in which the lower score wins and chance breaks a tie."""
    return _winners(np.ascontiguousarray(scores, np.float64), count, rng_state_of(generator))


@jit
def _winners(scores: FloatArray, count: int, rng: RngState) -> IntArray:
    winners, rivals = entrants(len(scores), count, rng)
    for i in range(count):
        winners[i] = winners[i] if scores[winners[i]] <= scores[rivals[i]] else rivals[i]
    return winners


@jit
def entrants(size: int, count: int, rng: RngState) -> tuple[IntArray, IntArray]:
    """Pairs from shuffled copies of a population, so that every member competes equally often."""
    members, drawn = np.arange(size), np.empty((2, count), np.int64)
    for i in range(2 * count):
        if i % size == 0:
            shuffle(members, size, rng)
        drawn[i % 2, i // 2] = members[i % size]
    return drawn[0], drawn[1]
