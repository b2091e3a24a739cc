"""Multi-criteria decision making: one design from a front. Objectives are scaled, so units do not matter."""

from typing import NamedTuple

import numpy as np

from paretod.arrays import BoolArray, FloatArray, IntArray
from paretod.population.penalties import Ordinary
from paretod.population.scaling import extent, normalise, ranges

_FLAT = 0.05  # a front whose sums differ by less has no knee
_AUGMENTATION = 0.01  # the sum's part in a balance, lest a trifle in the worst objective outweigh all others
_CLEAR_GAIN, _MAX_NEIGHBOURS = 0.05, 5
_DIGITS = 9  # later ones are the rounding of a change of units, and must not break a tie
_FARTHEST = 1e100  # of a scaled value, so that it can be weighted and squared


class Choice(NamedTuple):
    row: int
    neighbours: IntArray


def choose(
    f: FloatArray, weights: FloatArray, target: FloatArray | None, front: FloatArray, results: FloatArray
) -> Choice:
    """One of the candidates `f`: that with the least worst weighted shortfall from a reference point.

    The reference is the target, or else a point from which equal weights lead to the knee. Neither it nor the scale
    depends on the weights, so raising one never leads to a design that is worse in that objective.

    The study's whole `front` sets the scale, since a few candidates may differ by a trifle. Designs with a value
    that is a penalty among all `results` are left out, unless there are no others.
    """
    high, low = Ordinary.of(results), Ordinary.of(-results)

    def is_sound(rows: FloatArray) -> BoolArray:
        return np.asarray(~(high.penalties(rows) | low.penalties(-rows)).any(axis=1))

    rows = np.flatnonzero(sound) if (sound := is_sound(f)).any() else np.arange(len(f))
    known = np.concatenate((f[rows], front[is_sound(front)]))
    ideal, scale = extent(f[rows])[0], ranges(known, extent(known)[0])
    widest = ((f[rows] - ideal) / scale).max() or 1.0

    def scaled(values: FloatArray) -> FloatArray:
        with np.errstate(over="ignore"):
            return np.asarray(((values - ideal) / scale / widest).clip(-_FARTHEST, _FARTHEST))

    points = scaled(f[rows])
    if target is None:
        knee = points[_knee(points)]
        reference = knee - knee.max()
    else:
        reference = scaled(target)
    counted = (weights > 0) & (np.ptp(points, axis=0) > 0)
    row = _least_worst((points - reference)[:, counted], weights[counted], points.sum(axis=1))
    return Choice(int(rows[row]), rows[_neighbours(normalise(f[rows]), row)])


def _least_worst(shortfalls: FloatArray, weights: FloatArray, tie_break: FloatArray) -> int:
    """Wierzbicki's achievement function. Unlike a weighted sum, it can reach every point of a concave front.

    A margin is divided by its weight: multiplied, it would let an objective give way the more it counts.
    """
    weights = np.maximum(weights / weights.max(initial=0), 1 / _FARTHEST)
    shortfalls = np.where(np.abs(shortfalls) < 10.0**-_DIGITS, 0, shortfalls)
    worst = np.where(shortfalls > 0, shortfalls * weights, shortfalls / weights).max(axis=1, initial=-np.inf)
    tied = np.flatnonzero(np.isclose(worst, worst.min(), rtol=10.0**-_DIGITS, atol=0))
    return int(tied[tie_break[tied].round(_DIGITS).argmin()])


def _knee(points: FloatArray) -> int:
    """The row where the front bulges most towards the ideal. If it bulges nowhere, the most balanced one."""
    sums, worst = points.sum(axis=1), points.max(axis=1)
    bulge = _argmin(sums, worst)
    is_knee = np.ptp(sums) > _FLAT and not _is_on_rim(normalise(points)[bulge, points.any(axis=0)])
    return bulge if is_knee else _argmin(worst + _AUGMENTATION * sums, sums)


def _is_on_rim(point: FloatArray) -> bool:
    """Whether a normalised point is on the front's boundary, where a concave front has its least sums.

    Beyond two objectives a front usually has stragglers, which make its true rim seem well inside of the ranges.
    """
    lowest, highest = point.min().round(_DIGITS), point.max().round(_DIGITS)
    return bool(highest > 0.85 or (len(point) > 2 and highest > max(0.3, 10 * lowest)))


def _neighbours(points: FloatArray, row: int) -> IntArray:
    """For each objective, the nearest row that is clearly better in it, or as clearly as any is. Nearest first."""
    distances = np.linalg.norm(points - points[row], axis=1).round(_DIGITS)
    gains = (points[row] - points).round(_DIGITS)
    better = (gains > 0) & (gains >= min(_CLEAR_GAIN, gains.max()))
    found = {_argmin(np.where(rows, distances, np.inf), points.sum(axis=1)) for rows in better.T if rows.any()}
    return np.array(sorted(found, key=lambda other: (distances[other], other))[:_MAX_NEIGHBOURS], np.int64)


def _argmin(values: FloatArray, tie_break: FloatArray) -> int:
    return int(np.lexsort((tie_break.round(_DIGITS), np.clip(values, -1e200, 1e200).round(_DIGITS)))[0])
