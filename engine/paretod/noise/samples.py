"""Each design's mean and its variance, from that design's own samples."""

import math
from typing import NamedTuple

import numpy as np

from paretod.arrays import FloatArray, IntArray

LARGEST_SAMPLE = 1e100  # leaves room to add up squares

_LEAST_SHARE = 1e-4  # of the median variance; a sample of counts often has none at all
_PRIOR_STEPS = 8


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
                typical[k], weight = _variance_prior(squares[repeated, k], counts[repeated] - 1)
                variances[:, k] = (weight * typical[k] + squares[:, k]) / (weight + counts - 1)
            if (known := told[:, k] > 0).any():
                typical[k] = np.median(told_variance[known, k] / told[known, k])
        untold = counts[:, None] - told
        total = told_variance + np.where(untold > 0, untold * variances, 0)
        return Means(values, total / counts[:, None] ** 2, counts, typical)


def _variance_prior(squares: FloatArray, freedom: FloatArray) -> tuple[float, float]:
    """The typical variance, and how many samples' worth it says about any one design's (Smyth 2004).

    A few samples give a poor variance. So where all designs vary alike theirs are pooled, and where they differ
    each keeps more of its own.
    """
    from scipy.special import digamma, polygamma  # which takes a while, and most studies never need

    if not squares.any():
        return 0.0, 1.0
    variances = squares / freedom
    variances = np.maximum(variances, _LEAST_SHARE * np.median(variances[variances > 0]))
    logs, by_chance = np.log(variances) - digamma(freedom / 2) + np.log(freedom / 2), polygamma(1, freedom / 2)
    deviations = logs - np.average(logs, weights=1 / by_chance)
    spread = max(((deviations**2 / by_chance).sum() - (len(logs) - 1)) / (1 / by_chance).sum(), 1e-3)
    weight = (1 + math.sqrt(1 + 2 * spread)) / spread  # solves trigamma(weight / 2) = spread, nearly
    typical = np.average(variances, weights=freedom)
    for _ in range(_PRIOR_STEPS):  # towards the greatest likelihood
        typical = np.average(variances, weights=freedom * (weight + freedom) / (weight + squares / typical))
    return float(typical), weight
