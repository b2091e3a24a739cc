"""Samples made safe for arithmetic."""

import math

import numpy as np

from paretod.arrays import FloatArray


def present(sample: FloatArray) -> FloatArray:
    """The values of the runs that have one."""
    return sample[~np.isnan(sample)]


def is_constant(values: FloatArray) -> bool:
    return bool(values.min() == values.max())


def unit_of(*samples: FloatArray) -> float:
    """A power of two near the largest of some finite values. Divided by it, they stay exact and square safely."""
    _, exponent = math.frexp(max(np.abs(values).max() for values in samples))
    return math.ldexp(1, exponent - 1)


def gaps(first: FloatArray, second: FloatArray) -> FloatArray:
    """`first - second`, where equal infinities are 0 apart."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.where(first == second, 0.0, first - second)
