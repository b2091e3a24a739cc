"""Descriptive statistics of one sample, safe from missing runs, infinities and overflow."""

import math
from dataclasses import dataclass

import numpy as np

from paretod.arrays import FloatArray


@dataclass(frozen=True, slots=True)
class Summary:
    mean: float
    std: float | None
    """The sample standard deviation. Like `iqr`, it is None for a single run."""
    minimum: float
    lower_quartile: float
    median: float
    upper_quartile: float
    maximum: float
    iqr: float | None


def summarise(sample: FloatArray) -> Summary | None:
    """A sample's summary, or None if no run has a value. Equal values, even infinite ones, have no spread.

    >>> summary = summarise(np.array([1, 2, np.nan, 3, 4, np.inf]))
    >>> summary.median, summary.iqr, summary.mean
    (3.0, 2.0, inf)
    """
    ordered = np.sort(present(sample))
    if not len(ordered):
        return None
    minimum, lower, median, upper, maximum = (_quantile(ordered, q) for q in (0, 0.25, 0.5, 0.75, 1))
    if len(ordered) == 1:
        return Summary(median, None, minimum, lower, median, upper, maximum, None)
    mean, std = _moments(ordered)
    return Summary(mean, std, minimum, lower, median, upper, maximum, 0.0 if lower == upper else upper - lower)


def present(sample: FloatArray) -> FloatArray:
    """The values of the runs that have one."""
    return sample[~np.isnan(sample)]


def is_constant(values: FloatArray) -> bool:
    return bool(values.min() == values.max())


def unit_of(*samples: FloatArray) -> float:
    """A power of two near the largest of some finite values. Divided by it, they stay exact and square safely."""
    _, exponent = math.frexp(max(np.abs(values).max() for values in samples))
    return math.ldexp(1, exponent - 1)


def _quantile(ordered: FloatArray, q: float) -> float:
    """NumPy's linear interpolation, which itself gives NaN next to an infinity."""
    position = q * (len(ordered) - 1)
    below, above = float(ordered[math.floor(position)]), float(ordered[math.ceil(position)])
    if below == above or math.isinf(above):
        return above
    return below * (1 - position % 1) + above * (position % 1)


def _moments(ordered: FloatArray) -> tuple[float, float]:
    if is_constant(ordered):
        return float(ordered[0]), 0.0
    if len(infinite := ordered[np.isinf(ordered)]):
        return float(infinite[-1]), math.inf
    unit = unit_of(ordered)
    scaled = ordered / unit
    return float(scaled.mean()) * unit, float(scaled.std(ddof=1)) * unit
