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
    for i in range(len(source)):
        target[i] = source[i]


@jit_no_refcount
def equal(a: FloatArray, b: FloatArray) -> bool:
    i = 0
    while i < len(a) and a[i] == b[i]:
        i += 1
    return i == len(a)


@jit_no_refcount
def argmin(values: FloatArray) -> int:
    best, least = 0, values[0]
    for i in range(1, len(values)):
        if values[i] < least:
            best, least = i, values[i]
    return best
