"""Multi-criteria decision making: one design from a front. Objectives are normalised, so units do not matter."""

import numpy as np

from paretod.arrays import FloatArray, IntArray
from paretod.population.scaling import extent, normalise, ranges

_FLAT = 0.05  # a front whose sums differ by less has no knee
_CLEAR_GAIN, _MAX_NEIGHBOURS = 0.05, 5
_DIGITS = 9  # later ones are the rounding of a change of units, and must not break a tie


def knee(f: FloatArray) -> int:
    """The row where the front bulges most towards the ideal. If it bulges nowhere, the most balanced one."""
    points = normalise(f)
    sums, worst = points.sum(axis=1), points.max(axis=1)
    bulge = _argmin(sums, worst)
    is_knee = np.ptp(sums) > _FLAT and not _is_on_rim(points[bulge, points.any(axis=0)])
    return bulge if is_knee else _argmin(worst, sums)


def _is_on_rim(point: FloatArray) -> bool:
    """Whether a normalised point is on the front's boundary, where a concave front has its least sums.

    Beyond two objectives a front usually has stragglers, which make its true rim seem well inside of the ranges.
    """
    lowest, highest = point.min().round(_DIGITS), point.max().round(_DIGITS)
    return bool(highest > 0.85 or (len(point) > 2 and highest > max(0.3, 10 * lowest)))


def preferred(f: FloatArray, weights: FloatArray, target: FloatArray | None = None) -> int:
    """The row whose worst weighted shortfall is least, from the target or else from the ideal.

    This is Wierzbicki's achievement function. Unlike a weighted sum, it can reach every point of a concave front.
    """
    ideal, _ = extent(f)
    shortfalls = (f - (ideal if target is None else target)) / ranges(f, ideal) * (weights / weights.max())
    counted = (weights > 0) & (np.ptp(f, axis=0) > 0)
    return _argmin(shortfalls[:, counted].max(axis=1, initial=-np.inf), normalise(f).sum(axis=1))


def neighbours(f: FloatArray, row: int) -> IntArray:
    """For each objective, the nearest row that is clearly better in it, or as clearly as any is. Nearest first."""
    points = normalise(f)
    distances = np.linalg.norm(points - points[row], axis=1).round(_DIGITS)
    gains = (points[row] - points).round(_DIGITS)
    better = (gains > 0) & (gains >= min(_CLEAR_GAIN, gains.max()))
    found = {_argmin(np.where(rows, distances, np.inf), points.sum(axis=1)) for rows in better.T if rows.any()}
    return np.array(sorted(found, key=lambda other: (distances[other], other))[:_MAX_NEIGHBOURS], np.int64)


def _argmin(values: FloatArray, tie_break: FloatArray) -> int:
    return int(np.lexsort((tie_break.round(_DIGITS), np.clip(values, -1e200, 1e200).round(_DIGITS)))[0])
