"""As many trials as a plot can draw smoothly."""

import numpy as np

from paretod.arrays import FloatArray, IntArray
from paretod.selection.subset import well_spread

_SURPLUS = 4  # of a sample, over those that are spread out of it
_GOLDEN = (5**0.5 - 1) / 2


def sample(numbers: IntArray, most: int) -> IntArray:
    """Even over the study's life. As it grows, most of the sample stays, so that a live plot does not flicker."""
    if len(numbers) <= most:
        return numbers
    return np.sort(numbers[np.argpartition(numbers * _GOLDEN % 1, most)[:most]])


def thin_front(numbers: IntArray, f: FloatArray, most: int) -> IntArray:
    """Well spread, and always with the best and the worst in each objective. `f` has a row for every trial."""
    if len(numbers) <= most:
        return numbers
    extremes = numbers[np.concatenate((f[numbers].argmin(axis=0), f[numbers].argmax(axis=0)))]
    some = np.union1d(extremes, sample(numbers, _SURPLUS * most))
    return np.union1d(extremes, some[well_spread(f[some], most)])
