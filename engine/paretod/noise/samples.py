"""Each design's mean and its variance, from that design's own samples."""

import math
from typing import NamedTuple

import numpy as np

from paretod.arrays import FloatArray, IntArray

LARGEST_SAMPLE = 1e100  # leaves room to add up squares

_RANGE = np.array([0.02, 1e12])  # around the median variance: two samples often agree by chance, and counts fully
_PRIOR_STEPS = 8
_FEWEST_FOR_A_TREND = 6  # repeated designs


class Means(NamedTuple):
    """A row for each design, and a column for each result."""

    values: FloatArray
    variances: FloatArray
    """Of the means. NaN while nothing shows how much a result varies."""
    counts: FloatArray
    noise: FloatArray
    """For each result, the variance of one sample of a typical design; 0 while it is unknown."""

    def of(self, rows: IntArray) -> "Means":
        return Means(self.values[rows], self.variances[rows], self.counts[rows], self.noise)


class Samples:
    """Running sums for each design, after Welford, at a constant cost for each sample."""

    def __init__(self, results: int) -> None:
        self._designs = 0
        self._counts = np.zeros(0)
        # The means, the squared deviations, and the sum and the number of the variances that were told.
        self._sums = np.zeros((0, 4, results))

    def add(self, row: int, values: FloatArray, sems: FloatArray) -> None:
        """A new design takes the next row. `sems` are NaN where the simulator gave none."""
        if row == len(self._counts):
            more = row // 2 + 16
            self._counts = np.pad(self._counts, (0, more))
            self._sums = np.pad(self._sums, ((0, more), (0, 0), (0, 0)))
        self._designs = max(self._designs, row + 1)
        self._counts[row] += 1
        mean, squares, told_variance, told = self._sums[row]
        values = values.clip(-LARGEST_SAMPLE, LARGEST_SAMPLE)
        step = values - mean
        mean += step / self._counts[row]
        squares += step * (values - mean)
        told_variance += np.nan_to_num(sems).clip(max=LARGEST_SAMPLE) ** 2
        told += ~np.isnan(sems)

    def means(self) -> Means:
        counts = self._counts[: self._designs].copy()
        values, squares, told_variance, told = self._sums[: self._designs].transpose(1, 0, 2).copy()
        variances, typical = np.full_like(values, np.nan), np.zeros(values.shape[1])
        repeated = counts > 1
        for k in range(values.shape[1]):
            if repeated.any():
                variances[:, k], typical[k] = _moderated(values[:, k], squares[:, k], counts - 1)
            if (known := told[:, k] > 0).any():
                typical[k] = np.median(told_variance[known, k] / told[known, k])
        untold = counts[:, None] - told
        total = told_variance + np.where(untold > 0, untold * variances, 0)
        return Means(values, total / counts[:, None] ** 2, counts, typical)


def _moderated(means: FloatArray, squares: FloatArray, freedom: FloatArray) -> tuple[FloatArray, float]:
    """The variance of one sample of each design, and of a typical one (Smyth 2004, with a trend).

    A few samples give a poor variance. So the designs' are pooled as far as they are alike, after allowing for
    their rising or falling with the mean, as a waiting time's does.
    """
    from scipy.special import digamma, polygamma  # which takes a while, and most studies never need

    squares = np.where(squares > LARGEST_SAMPLE**-2, squares, 0)
    if not squares.any():
        return squares, 0.0
    known = freedom > 0
    d, own = freedom[known], squares[known] / freedom[known]
    own = own.clip(*_RANGE * np.median(own[own > 0]))
    logs, precisions = np.log(own) - digamma(d / 2) + np.log(d / 2), 1 / polygamma(1, d / 2)
    ranks = np.interp(means, np.sort(means[known]), np.linspace(-1, 1, len(d))).clip(-1, 1)  # slopes can overflow
    log_trend = _slope(ranks[known], logs, precisions) * ranks
    logs, own = logs - log_trend[known], own / np.exp(log_trend[known])
    deviations = logs - np.average(logs, weights=precisions)
    by_chance = len(d) - 1 + math.sqrt((2 + 4 / d).sum())  # its mean and deviation, if all designs are alike
    spread = max((deviations**2 @ precisions - by_chance) / precisions.sum(), 1e-3)
    weight = (1 + math.sqrt(1 + 2 * spread)) / spread  # solves trigamma(weight / 2) = spread, nearly
    typical = np.average(own, weights=d)
    for _ in range(_PRIOR_STEPS):  # towards the greatest likelihood
        typical = np.average(own, weights=d * (weight + d) / (weight + d * own / typical))
    return (weight * typical * np.exp(log_trend) + squares) / (weight + freedom), float(typical)


def _slope(x: FloatArray, y: FloatArray, precisions: FloatArray) -> float:
    """By weighted least squares, and shrunk to 0 where chance explains it."""
    x = x - np.average(x, weights=precisions)
    if len(x) < _FEWEST_FOR_A_TREND or (precision := x**2 @ precisions) < 1e-9:
        return 0.0
    slope = float((x * y) @ precisions / precision)
    return slope * max(1 - 4 / max(slope**2 * float(precision), 1e-9), 0)
