"""Output warping: monotone maps that let a GP model values with outliers or many orders of magnitude."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from paretod.arrays import FloatArray

_OUTLIER_CLIP = 1000  # times the median's distance from the least value; anything beyond is just "very bad"
_LOW_KNEES, _HIGH_KNEES = (30, 10, 3, 1, 0.3, 0.1), (3, 0.3)


@dataclass(frozen=True)
class Warp:
    """A logarithmic map from the values' range to [0, 1]."""

    low: float
    span: float
    curvature: float = 0.0
    """Above 0 it spreads the low values, and between -1 and 0 the high ones."""

    def normalise(self, values: FloatArray) -> FloatArray:
        return np.asarray((np.clip(values, self.low, self.low + self.span) - self.low) / self.span)

    def forward(self, values: FloatArray) -> FloatArray:
        """Warp observed values. Those beyond the range are outliers, and are clipped."""
        unit = self.normalise(values)
        return np.log1p(self.curvature * unit) / np.log1p(self.curvature) if self.curvature else unit

    def backward(self, warped: FloatArray) -> FloatArray:
        """Unwarp to normalised values. Outside of [0, 1] the map goes on linearly."""
        if not self.curvature:
            return warped
        inside, rate = np.clip(warped, 0, 1), np.log1p(self.curvature)
        grown = np.expm1(rate * inside)
        return np.asarray((grown + (grown + 1) * rate * (warped - inside)) / self.curvature)

    def log_jacobian(self, values: FloatArray) -> float:
        """The term that the change of variables adds to the log likelihood."""
        if not self.curvature:
            return 0.0
        slopes = self.curvature / np.log1p(self.curvature) / (1 + self.curvature * self.normalise(values))
        return float(np.log(slopes).sum())


def candidate_warps(values: FloatArray) -> Iterator[Warp]:
    """The warps to choose among by likelihood, the linear one first."""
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
        yield Warp(low, span, -1 / (1 + knee * max(1 - upper, 1e-9)))
