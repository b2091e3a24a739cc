"""Ways to spread a given number of points over a front. None draws at random, and none returns more than asked."""

from collections.abc import Callable
from math import isqrt

import moocore
import numpy as np

from paretod.arrays import FloatArray, IntArray
from paretod.population.reference_vectors import reference_vectors
from paretod.population.scaling import normalise
from paretod.selection.subset import well_spread

_FINE_STEPS = 2**20
_LONGEST_STEP = 0.01  # of a scaled front; a longer one is a gap between its pieces


def on_plane(objectives: int, points: int) -> FloatArray:
    return reference_vectors(objectives, points)[:points]


def on_sphere(objectives: int, points: int) -> FloatArray:
    vectors = on_plane(objectives, points)
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def in_cube(dimensions: int, points: int) -> FloatArray:
    """Points of the unit cube, its lowest and highest corners among them."""
    if dimensions == 1:
        return np.linspace(0, 1, points)[:, None]
    if dimensions == 2 and points >= 4:
        side = np.linspace(0, 1, isqrt(points))
        return np.column_stack((side.repeat(len(side)), np.tile(side, len(side))))
    # A grid would have too few levels, so step by powers of the root of r ** (dimensions + 1) = r + 1.
    root = 2.0
    for _ in range(60):
        root = (1 + root) ** (1 / (dimensions + 1))
    unit = np.asarray(np.outer(np.arange(points), root ** -np.arange(1.0, dimensions + 1)) % 1, np.float64)
    unit[-1] = 1
    return unit


def on_descents(height: Callable[[FloatArray], FloatArray], fractions: FloatArray) -> FloatArray:
    """Map fractions of 0 to 1 evenly onto those parts of [0, 1] where `height` is lower than anywhere before.

    They are the pieces of a disconnected front, when the other objectives grow along the same parameter.
    """
    steps = np.linspace(0, 1, _FINE_STEPS + 1)
    lowest = np.minimum.accumulate(height(steps))
    kept = steps[np.diff(lowest, prepend=np.inf) < 0]
    return np.asarray(kept[np.rint(fractions * (len(kept) - 1)).astype(np.int64)])


def thin(f: FloatArray, points: int) -> FloatArray:
    return f[spread_over_front(f, points)]


def spread_over_front(f: FloatArray, points: int) -> IntArray:
    """Non-dominated rows of `f`, evenly spread, in the order of the first objective."""
    rows = np.flatnonzero(moocore.is_nondominated(f))
    rows = rows[np.argsort(f[rows, 0], kind="stable")]
    if f.shape[1] > 2 or len(rows) <= points:
        return rows[well_spread(f[rows], points)]
    steps = np.linalg.norm(np.diff(normalise(f[rows]), axis=0), axis=1)
    length = np.append(0, np.where(steps > _LONGEST_STEP, steps.min(), steps).cumsum())
    positions = np.interp(np.linspace(0, length[-1], points), length, np.arange(len(rows)))
    return np.asarray(rows[np.unique(np.rint(positions).astype(np.int64))])
