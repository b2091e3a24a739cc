"""Noise that was not declared. A rugged function looks just like it, until one design is run twice.

A study that is not noisy hands out no design twice. So the search suggests a *twin*: a design so near to an earlier
one that no physical result could differ.
"""

import numpy as np

from paretod.arrays import BoolArray, FloatArray, IntArray
from paretod.search import Observations, Task
from paretod.space.encoding import REAL, Encoding

FIRST_TRIALS = 200  # among which twins are made and looked for

_OFFSET, _TWINNED = 1e-9, 1e-8  # as shares of a gene's range
_INTERIOR = 0.01  # near a bound, a root or a logarithm can be as steep as it likes
_NOTICEABLE = 0.01  # of a result's interquartile range
_ROUNDING = 1e-5  # of its size


def twin_among(x: FloatArray, task: Task) -> FloatArray | None:
    """A twin of the latest design that can have one, which takes a continuous gene away from its bounds."""
    x = x[task.admits(x)]
    moved = task.snap(x + _OFFSET * task.encoding.scales * _is_movable(x, task.encoding))
    rows = np.flatnonzero((moved != x).any(axis=1) & _are_twins(x, moved, task.encoding) & task.allows(moved))
    return moved[rows[-1]] if len(rows) else None


def shows_noise(observations: Observations, encoding: Encoding) -> bool:
    ended = observations[~observations.failed]
    pairs = twins(ended.x, encoding)
    return bool(len(pairs) and disagreements(np.hstack((ended.f, ended.g)), pairs).any())


def twins(x: FloatArray, encoding: Encoding) -> IntArray:
    """Pairs of rows that are twins, or equal."""
    order = (x / encoding.scales @ np.sqrt(np.arange(2, encoding.width + 2))).argsort()
    first, second = order[:-1], order[1:]
    return np.sort(np.column_stack((first, second))[_are_twins(x[first], x[second], encoding)])


def disagreements(results: FloatArray, pairs: IntArray) -> BoolArray:
    """For each pair of rows and each column, whether they differ by enough to mislead a search."""
    low, high = np.quantile(results, (0.25, 0.75), axis=0)
    least = np.maximum(_NOTICEABLE * (high - low), _ROUNDING * np.maximum(np.abs(low), np.abs(high)))
    return np.asarray(np.abs(results[pairs[:, 0]] - results[pairs[:, 1]]) > least)


def _are_twins(a: FloatArray, b: FloatArray, encoding: Encoding) -> BoolArray:
    return np.asarray((np.abs(a - b) <= _TWINNED * encoding.scales * _is_movable(a, encoding)).all(axis=1))


def _is_movable(x: FloatArray, encoding: Encoding) -> BoolArray:
    room = np.minimum(x - encoding.lower, encoding.upper - x)
    return np.asarray((encoding.kinds == REAL) & (room > _INTERIOR * encoding.scales))
