"""Output warping: monotone maps that let a GP model values with outliers or many orders of magnitude."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from paretod.arrays import FloatArray

_OUTLIER_CLIP = 1000  # times the median's distance from the least value; anything beyond is just "very bad"
_LOW_KNEES, _HIGH_KNEES, _THRESHOLD_KNEES = (30, 10, 3, 1, 0.3, 0.1), (3, 0.3), (3, 0.5)


@dataclass(frozen=True)
class Warp:
    """A map from the values' range to [0, 1], which is logarithmic on each side of a centre."""

    low: float
    span: float
    curvature: float = 0.0
    centre: float = 0.0
    """The normalised value around which it spreads the others. At a threshold, this is SCBO's bilog."""

    def normalise(self, values: FloatArray) -> FloatArray:
        return np.asarray((np.clip(values, self.low, self.low + self.span) - self.low) / self.span)

    def forward(self, values: FloatArray) -> FloatArray:
        """Warp observed values. Those beyond the range are outliers, and are clipped."""
        unit = self.normalise(values)
        if not self.curvature:
            return unit
        below, length = self._logs
        offsets = unit - self.centre
        return np.asarray((below + np.copysign(np.log1p(self.curvature * np.abs(offsets)), offsets)) / length)

    def backward(self, warped: FloatArray) -> FloatArray:
        """Unwarp to normalised values. Outside of [0, 1] the map goes on linearly."""
        if not self.curvature:
            return warped
        (below, length), inside = self._logs, warped.clip(0, 1)
        logs = inside * length - below
        grown = np.expm1(np.abs(logs))
        beyond = (grown + 1) * length * (warped - inside)
        return np.asarray(self.centre + (np.copysign(grown, logs) + beyond) / self.curvature)

    def neg_log_likelihood(self, values: FloatArray, variance: float) -> float:
        """The part that differs between warps under one GP, given the signal variance of the warped values."""
        return float(len(values) * np.log(variance) / 2 - self._log_jacobian(values))

    def _log_jacobian(self, values: FloatArray) -> float:
        """The term that the change of variables adds to the log likelihood."""
        if not self.curvature:
            return 0.0
        offsets = np.abs(self.normalise(values) - self.centre)
        return float(np.log(self.curvature / self._logs[1] / (1 + self.curvature * offsets)).sum())

    @cached_property
    def _logs(self) -> tuple[float, float]:
        """The warped length of the range below the centre, and of all of it."""
        below, above = np.log1p(self.curvature * np.array([self.centre, 1 - self.centre]))
        return below, below + above


def candidate_warps(values: FloatArray, *, has_threshold: bool = False) -> Iterator[Warp]:
    """The warps to choose among by likelihood, the linear one first. A threshold is at 0."""
    low = float(values.min())
    gaps = np.unique(values - low)[1:]
    if not len(gaps):
        yield Warp(low, abs(low) or 1.0)
        return
    span = min(float(gaps[-1]), _OUTLIER_CLIP * float(gaps[len(gaps) // 2]))
    yield Warp(low, span)
    lower, upper = (min(float(gaps[quarter * len(gaps) // 4]), span) / span for quarter in (1, 3))
    for knee in _LOW_KNEES:
        yield Warp(low, span, 1 / (knee * max(lower, 1e-12)))
    for knee in _HIGH_KNEES if upper < 1 else ():
        yield Warp(low, span, 1 / (knee * max(1 - upper, 1e-9)), 1)
    if has_threshold and 0 < -low < span:
        typical = float(np.median(np.abs(gaps + low))) / span
        for knee in _THRESHOLD_KNEES:
            yield Warp(low, span, 1 / (knee * max(typical, 1e-12)), -low / span)
