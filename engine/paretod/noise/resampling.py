"""Which designs a noisy study runs again, and when."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from paretod.arrays import FloatArray, IntArray
from paretod.noise.estimates import Estimates, Estimator


class _Shares(NamedTuple):
    """The parts of the trials that go to repeats."""

    searching: float
    last: float
    """Of the budget, at its end."""


_LEAST, _MOST = _Shares(0.05, 0.02), _Shares(0.25, 0.25)  # the most is spent only while most places are in doubt
_DOUBTFUL = 0.5  # an estimate's variance, as a share of one sample's
_FIRST_DESIGNS = 20  # before any is repeated, unless the budget is small
_FEWEST_REPEATS = 5  # from which to conclude that there is no noise
_CLEAR = 2  # standard errors from a threshold
_LEAST_DOUBT = 1e-3


def repeats(
    estimator: Estimator, unanswered: Counter[int], count: int, made: int, repeated: int, left: int
) -> list[int]:
    """The rows of the designs to repeat among the next `count` trials. `unanswered` gave no sample, or none yet.

    Of the trials `made` so far, `repeated` were repeats. `left` is how many more the budget allows, or 0.
    """
    least, most = (_due(shares, count, made, repeated, left) for shares in (_LEAST, _MOST))
    if not most or not estimator.rows:
        return []
    estimates, chosen = estimator.estimates, list[int]()
    if estimates.counts.sum() - len(estimates.counts) >= _FEWEST_REPEATS and not estimates.noise.any():
        return []
    rows = estimates.contenders
    doubt, samples = _doubt(estimates, rows), estimates.counts[rows] + [unanswered[row] for row in rows.tolist()]
    for _ in range(most):
        expected = doubt * estimates.counts[rows] / samples
        if len(chosen) >= least and np.median(expected) < _DOUBTFUL:
            break
        place = (expected / samples).argmax()
        samples[place] += 1
        chosen.append(int(rows[place]))
    return chosen


def _due(shares: _Shares, count: int, made: int, repeated: int, left: int) -> int:
    due, budget = 0, made + left
    start = min(_FIRST_DESIGNS, budget // 3) if left else _FIRST_DESIGNS
    for trials in range(made, made + count):
        is_last = 0 < budget - trials <= shares.last * budget
        due += is_last or repeated + due < shares.searching * (trials - start)
    return due


def _doubt(estimates: Estimates, rows: IntArray) -> FloatArray:
    """The variance of each design's least certain objective, as a share of one sample's.

    It is less as far as a model does the work, which new designs teach as much as repeats do. It is more for a
    design that may be on the wrong side of a threshold.
    """
    objectives = estimates.f.shape[1]
    noise = np.where(estimates.noise > 0, estimates.noise, np.inf)[:objectives]
    unaided = 1 / estimates.counts[rows]
    sems = np.minimum(np.nan_to_num(estimates.sems[rows, :objectives]), noise)
    shares = np.square(sems / noise).max(axis=1).clip(max=unaided)
    is_near = (np.abs(estimates.g[rows]) < _CLEAR * estimates.g_sems[rows]).any(axis=1)
    return np.asarray(np.maximum(shares**2 / unaided + is_near * unaided, _LEAST_DOUBT))
