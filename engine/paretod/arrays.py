"""The array types that the engine computes with, and the steps on them that Numba is slow to compile or run."""

import numpy as np
from numpy.typing import NDArray

from paretod.jit import jit_no_refcount

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]


@jit_no_refcount
def assign(target: FloatArray, source: FloatArray) -> None:
    """`target[:] = source`, which would take Numba seconds to compile in every kernel."""
    for place in range(len(source)):
        target[place] = source[place]


@jit_no_refcount
def equal(a: FloatArray, b: FloatArray) -> bool:
    place = 0
    while place < len(a) and a[place] == b[place]:
        place += 1
    return place == len(a)


@jit_no_refcount
def argmin(values: FloatArray) -> int:
    best, least = 0, values[0]
    for place in range(1, len(values)):
        if values[place] < least:
            best, least = place, values[place]
    return best
