"""Subset selection: a few points that stand for a whole front."""

import numpy as np

from paretod.arrays import FloatArray, IntArray
from paretod.population.scaling import normalise


def well_spread(f: FloatArray, count: int) -> IntArray:
    """`count` rows of `f`, ascending, by farthest-point sampling that starts from the best in each objective."""
    if len(f) <= count:
        return np.arange(len(f))
    points = normalise(f)
    extremes = list(dict.fromkeys(points.argmin(axis=0).tolist()))
    gap = np.full(len(f), np.inf)
    for taken in range(count):
        row = extremes[taken] if taken < len(extremes) else gap.argmax()
        np.minimum(gap, np.square(points - points[row]).sum(axis=1), out=gap)
        gap[row] = -1
    return np.flatnonzero(gap < 0)
