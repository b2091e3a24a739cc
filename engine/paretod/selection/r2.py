"""MOMBI2's ranking by the R2 indicator's utility functions (Hernández Gómez and Coello Coello 2015)."""

import numpy as np

from paretod.arrays import FloatArray, IntArray, argmin
from paretod.jit import jit

_MIN_WEIGHT = 1e-6  # with jMetal's 0.01, the front's ends are lost, and it narrows


def r2_order(points: FloatArray, violation: FloatArray, vectors: FloatArray, count: int) -> IntArray:
    """The best `count` rows: by violation, then by their best place under any vector, then by length."""
    order = np.lexsort((np.square(points).sum(axis=1), violation))
    feasible = order[: np.count_nonzero(violation == 0)]
    places = _best_places(np.ascontiguousarray(points[feasible].T), 1 / np.maximum(vectors, _MIN_WEIGHT), count)
    return np.concatenate((feasible[places.argsort(kind="stable")], order[len(feasible) :]))[:count]


@jit
def _best_places(columns: FloatArray, inverses: FloatArray, count: int) -> IntArray:
    """Places are given out until `count` points have one, and the rest come last. The earlier point wins a tie."""
    size = columns.shape[1]
    achievements = np.zeros((len(inverses), size))
    for vector, values in enumerate(achievements):
        for k, column in enumerate(columns):
            inverse = inverses[vector, k]
            for point in range(size):
                value = column[point] * inverse
                values[point] = value if value > values[point] else values[point]
    places, place, placed = np.full(size, size), 0, 0
    while placed < min(count, size):
        for values in achievements:
            point = argmin(values)
            values[point] = np.inf
            if places[point] == size:
                places[point], placed = place, placed + 1
        place += 1
    return places
