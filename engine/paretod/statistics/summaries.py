"""Where a sample lies, and how widely."""

import math
from dataclasses import dataclass

import numpy as np

from paretod.arrays import FloatArray
from paretod.statistics.samples import is_constant, present, unit_of


@dataclass(frozen=True, slots=True)
class Summary:
    mean: float
    deviation: float | None
    """With n - 1 in the denominator, so one run has none."""
    minimum: float
    lower_quartile: float
    median: float
    upper_quartile: float
    maximum: float
    iqr: float | None
    """One run has none."""


def summarise(sample: FloatArray) -> Summary | None:
    """None if no run has a value. Equal values, even infinite ones, have a spread of exactly 0.

    >>> summary = summarise(np.array([1, 2, np.nan, 3, 4, np.inf]))
    >>> summary.median, summary.iqr, summary.mean
    (3.0, 2.0, inf)
    """
    ordered = np.sort(present(sample))
    if not len(ordered):
        return None
    least, lower, median, upper, most = (_quantile(ordered, share) for share in (0, 0.25, 0.5, 0.75, 1))
    if len(ordered) == 1:
        return Summary(median, None, least, lower, median, upper, most, None)
    mean, deviation = _moments(ordered)
    return Summary(mean, deviation, least, lower, median, upper, most, 0.0 if lower == upper else upper - lower)


def _quantile(ordered: FloatArray, share: float) -> float:
    """NumPy's linear interpolation, which itself gives NaN next to an infinity."""
    place = share * (len(ordered) - 1)
    randint, above = float(ordered[math.floor(place)]), float(ordered[math.ceil(place)])
    if randint == above or math.isinf(above):
        return above
    return randint * (1 - place % 1) + above * (place % 1)


def _moments(ordered: FloatArray) -> tuple[float, float]:
    if is_constant(ordered):
        return float(ordered[0]), 0.0
    if len(infinite := ordered[np.isinf(ordered)]):
        return float(infinite[-1]), math.inf
    unit = unit_of(ordered)
    scaled = ordered / unit
    return float(scaled.mean()) * unit, float(scaled.std(ddof=1)) * unit
