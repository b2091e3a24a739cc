"""Evenly spread directions in objective space, whose components are at least 0 and sum to 1."""

from itertools import combinations
from math import comb

import numpy as np

from paretod.arrays import FloatArray


def lattice(objectives: int, divisions: int) -> FloatArray:
    """Das and Dennis's vectors: all whose components are multiples of 1 / divisions."""
    slots = divisions + objectives - 1
    bars = np.array(list(combinations(range(slots), objectives - 1)), np.int64)
    return np.asarray((np.diff(bars, prepend=-1, append=slots) - 1) / divisions, np.float64)


def reference_vectors(objectives: int, limit: int) -> FloatArray:
    """As many vectors as fit in `limit`, but one for each objective at least.

    With fewer divisions than objectives every vector lies on the boundary, so a second layer is added half way
    to the centre (Deb and Jain 2014, Section V).
    """
    if objectives == 1:
        return np.ones((limit, 1))
    divisions = max(1, _divisions_within(objectives, limit))
    outer = lattice(objectives, divisions)
    inner = _divisions_within(objectives, limit - len(outer)) if divisions < objectives else 0
    return np.concatenate((outer, (lattice(objectives, inner) + 1 / objectives) / 2)) if inner else outer


def usual_count(objectives: int) -> int:
    """Deb and Jain's numbers of vectors for 3, 5, 8, 10 and 15 objectives, and like ones for the others."""
    if objectives > 10:
        return comb(objectives + 1, 2) + objectives
    return (100, 100, 91, 120, 210, 147, 112, 156, 210, 275)[objectives - 1]


def _divisions_within(objectives: int, limit: int) -> int:
    divisions = 0
    while comb(divisions + objectives, objectives - 1) <= limit:
        divisions += 1
    return divisions
