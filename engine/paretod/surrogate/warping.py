"""Increasing maps that make a result easy to model, though it has outliers or spans orders of magnitude."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from paretod.arrays import FloatArray

_WILDEST = 1000  # times the median's distance from the least value; anything beyond is just "very bad"
_LOW_KNEES, _HIGH_KNEES = (30, 10, 3, 1, 0.3, 0.1), (3, 0.3)


@dataclass(frozen=True)
class Warp:
    """From the values' range to [0, 1], as a logarithm. Outside of the range it goes on straight."""

    low: float
    span: float
    bend: float = 0.0
    """Above 0 it spreads the low values, and between -1 and 0 the high ones."""

    def shares(self, values: FloatArray) -> FloatArray:
        shares: FloatArray = (np.clip(values, self.low, self.low + self.span) - self.low) / self.span
        return shares

    def forward(self, values: FloatArray) -> FloatArray:
        """Of values that were measured, so that those beyond the range are outliers and go to its end."""
        shares = self.shares(values)
        return np.log1p(self.bend * shares) / np.log1p(self.bend) if self.bend else shares

    def backward(self, warped: FloatArray) -> FloatArray:
        """As shares of the range, which may be below 0 or above 1."""
        if not self.bend:
            return warped
        inside, rate = np.clip(warped, 0, 1), np.log1p(self.bend)
        grown = np.expm1(rate * inside)
        shares: FloatArray = (grown + (grown + 1) * rate * (warped - inside)) / self.bend
        return shares

    def log_slopes(self, values: FloatArray) -> float:
        """What the map adds to the values' log likelihood."""
        if not self.bend:
            return 0.0
        return float(np.log(self.bend / np.log1p(self.bend) / (1 + self.bend * self.shares(values))).sum())


def warps_for(values: FloatArray) -> Iterator[Warp]:
    """The straight one first."""
    low = float(values.min())
    gaps = np.unique(values - low)[1:]
    if not len(gaps):
        yield Warp(low, abs(low) or 1.0)
        return
    span = min(float(gaps[-1]), _WILDEST * float(gaps[len(gaps) // 2]))
    yield Warp(low, span)
    lower, upper = (min(float(gaps[quarter * len(gaps) // 4]), span) / span for quarter in (1, 3))
    for knee in _LOW_KNEES:
        yield Warp(low, span, 1 / (knee * max(lower, 1e-12)))
    for knee in _HIGH_KNEES if upper < 1 else ():
        yield Warp(low, span, -1 / (1 + knee * max(1 - upper, 1e-9)))
