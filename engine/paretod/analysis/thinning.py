"""As many trials as a plot can draw smoothly."""

import numpy as np

from paretod.arrays import FloatArray, IntArray
from paretod.selection.subset import well_spread

_OVERSAMPLING = 4  # of a sample, over those that are spread out of it
_GOLDEN = (5**0.5 - 1) / 2


def sample(numbers: IntArray, limit: int) -> IntArray:
    """An even sample of trial numbers. Most of it stays as the study grows, so a live plot does not flicker."""
    if len(numbers) <= limit:
        return numbers
    return np.sort(numbers[np.argpartition(numbers * _GOLDEN % 1, limit)[:limit]])


def thin_front(numbers: IntArray, f: FloatArray, limit: int) -> IntArray:
    """A well-spread subset of a front, with each objective's best and worst. `f` has a row for every trial."""
    if len(numbers) <= limit:
        return numbers
    extremes = numbers[np.concatenate((f[numbers].argmin(axis=0), f[numbers].argmax(axis=0)))]
    some = np.union1d(extremes, sample(numbers, _OVERSAMPLING * limit))
    return np.union1d(extremes, some[well_spread(f[some], limit)])
