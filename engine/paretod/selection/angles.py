"""Angles between objective vectors, and VaEA's selection by them (Xiang et al. 2017)."""

import numpy as np

from paretod.arrays import BoolArray, FloatArray, IntArray
from paretod.jit import jit, jit_no_refcount

_LEAST_ANGLE = 1e-8  # below which a cosine is 1


def unit_vectors(points: FloatArray) -> FloatArray:
    """The rows at length 1. One of length 0 stays as it is."""
    lengths = np.hypot.reduce(points, axis=1, keepdims=True)
    return np.asarray(points / np.where(lengths > 0, lengths, 1))


def least_angles(directions: FloatArray) -> FloatArray:
    """Each unit vector's angle to the nearest other, which is never 0."""
    cosines = directions @ directions.T
    np.fill_diagonal(cosines, 0)
    return np.asarray(np.maximum(np.arccos(cosines.max(axis=1).clip(max=1)), _LEAST_ANGLE))


@jit
def fill_by_angle(
    cosines: FloatArray, fitness: FloatArray, violation: FloatArray, taken: BoolArray, count: int
) -> None:
    """Mark rows as `taken` until `count` are, each time the one at the widest angle from all those.

    After each, the row at the narrowest angle replaces its neighbour, if they are close and it is the fitter.
    """
    close = np.cos(np.pi / 2 / (count + 1))
    neighbour, closeness = np.zeros(len(taken), np.int64), np.full(len(taken), -np.inf)
    for row in range(len(taken)):
        if taken[row]:
            _approach(cosines[row], row, neighbour, closeness)
    for _ in range(min(count, len(taken)) - taken.sum()):
        widest = _least(closeness, 1.0, taken)
        taken[widest] = True
        _approach(cosines[widest], widest, neighbour, closeness)
        narrowest = _least(closeness, -1.0, taken)
        if narrowest < 0 or closeness[narrowest] <= close:
            continue
        replaced = neighbour[narrowest]
        if (violation[narrowest], fitness[narrowest]) < (violation[replaced], fitness[replaced]):
            taken[narrowest], taken[replaced] = True, False
            for row in range(len(taken)):
                if row == replaced or neighbour[row] == replaced:
                    neighbour[row] = _least(cosines[row], -1.0, ~taken)
                    closeness[row] = cosines[row, neighbour[row]]
            _approach(cosines[narrowest], narrowest, neighbour, closeness)


@jit_no_refcount
def _approach(cosines: FloatArray, newcomer: int, neighbour: IntArray, closeness: FloatArray) -> None:
    for row in range(len(cosines)):
        if cosines[row] > closeness[row]:
            neighbour[row], closeness[row] = newcomer, cosines[row]


@jit_no_refcount
def _least(values: FloatArray, sign: float, left_out: BoolArray) -> int:
    """The row whose value times `sign` is least, or -1 if all are left out."""
    best, least = -1, np.inf
    for row in range(len(values)):
        if sign * values[row] < least and not left_out[row]:
            best, least = row, sign * values[row]
    return best
