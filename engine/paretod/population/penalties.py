"""Penalties: values such as 1e20 or 9999, which a simulator reports where it has no result.

They are told from poor results by the empty gap before them, and by being either round or enormous.
"""

from typing import NamedTuple, Self

import numpy as np
from numba.extending import register_jitable

from paretod.arrays import BoolArray, FloatArray

_GAP = 100  # times the range of the ordinary values, before a round number
_ENORMOUS = 1e6  # times their size, before any number
_LEAST_ROUND = 10  # smaller round numbers are often true results
_NINES = 1.1e-3  # so near to a power of ten is round too, as 999 and 1e6 + 2.5 are
_FEW = 5  # fewer distinct values may lie close together by chance, so their size stands in for their range
_EVIDENCE = 256  # results, from which a search learns what is ordinary


class Ordinary(NamedTuple):
    """For each objective, the worst value that is no penalty, and how far past it a penalty lies."""

    worst: FloatArray
    round_gap: FloatArray
    any_gap: FloatArray

    @classmethod
    def of(cls, f: FloatArray) -> Self:
        """From at least one row of finite objectives."""
        return cls(*np.array([_ordinary(np.unique(column)) for column in f.T]).T)

    def penalties(self, f: FloatArray) -> BoolArray:
        """Which values are penalties."""
        gaps = f - self.worst
        found: BoolArray = gaps > self.round_gap
        if found.any():
            found[found] = is_round(f[found]) | (gaps > self.any_gap)[found]
        return found


def penalised(f: FloatArray) -> BoolArray:
    """Which rows hold a value that, among these rows, looks like a penalty."""
    return np.asarray(Ordinary.of(f).penalties(f).any(axis=1))


def _ordinary(values: FloatArray) -> tuple[float, float, float]:
    """`Ordinary` for one objective's distinct values, in order. At least half of them are ordinary.

    One or two values say little of what is ordinary, so the gap after them must be far wider.
    """
    if len(values) == 1:
        return values[0], np.inf, np.inf
    if (
        len(values) == 2
        and is_round(values)[1]
        and values[1] > (gap := _ENORMOUS**2 * max(abs(float(values[0])), 1))
    ):
        return values[0], gap, gap
    first = max((len(values) - 1) // 2, 1)
    worst = values[first:]
    size, span = np.maximum(max(abs(values[0]), 1), np.abs(worst)), worst - values[0]
    few = max(_FEW - 1 - first, 0)
    span[:few] = np.maximum(span[:few], size[:few])
    round_gap, any_gap = _GAP * span, _ENORMOUS * size
    if first == 1:
        round_gap[0] = any_gap[0]
    for at in np.flatnonzero(worst[1:] - worst[:-1] > round_gap[:-1]):
        rest = worst[at + 1 :]
        if (is_round(rest) | (rest - worst[at] > any_gap[at])).all():
            return worst[at], round_gap[at], any_gap[at]
    return worst[-1], round_gap[-1], any_gap[-1]


@register_jitable
def is_round(values: FloatArray) -> BoolArray:
    """One digit and then zeros, or nearly a power of ten."""
    size = np.maximum(np.abs(values), 1)
    digits = size / 10 ** np.floor(np.log10(size))
    is_plain = np.abs(digits - np.rint(digits)) < 1e-7  # also after single precision
    return np.asarray((size >= _LEAST_ROUND) & (is_plain | (digits < 1 + _NINES) | (digits > 10 * (1 - _NINES))))


class PenaltyWatch:
    """Finds the penalised among a search's results as they come. How they are grouped changes no verdict."""

    def __init__(self, objectives: int) -> None:
        self.rows: set[int] = set()
        """The penalised results, by their place among all that were added."""
        self.seen = 0
        self._evidence, self._evidence_rows = np.empty((0, objectives)), np.empty(0, np.int64)
        self.ordinary = Ordinary(*np.full((3, objectives), np.inf))

    @property
    def is_learning(self) -> bool:
        """Whether a verdict on an earlier result can still change."""
        return len(self._evidence) < _EVIDENCE

    def add(self, f: FloatArray, g: FloatArray) -> bool:
        """Take further results, of which only the feasible count. True if a verdict on an earlier one changed."""
        first, self.seen = self.seen, self.seen + len(f)
        is_learning = self.is_learning
        if not is_learning and not np.count_nonzero(f - self.ordinary.worst > self.ordinary.round_gap):
            return False
        rows = np.flatnonzero(np.isfinite(f).all(axis=1) & (g <= 0).all(axis=1))
        f, rows, has_changed = f[rows], rows + first, False
        if is_learning and len(rows):
            known, known_rows = self._evidence, self._evidence_rows
            self._evidence = np.concatenate((known, f))[:_EVIDENCE].copy()
            self._evidence_rows = np.concatenate((known_rows, rows))[:_EVIDENCE].copy()
            self.ordinary = Ordinary.of(self._evidence)
            earlier = set(known_rows[self.ordinary.penalties(known).any(axis=1)].tolist())
            has_changed, self.rows = earlier != self.rows, earlier
        self.rows.update(rows[self.ordinary.penalties(f).any(axis=1)].tolist())
        return has_changed

    def as_failures(self, f: FloatArray, rows: range | list[int]) -> FloatArray:
        """The objectives of these results, with NaN for the penalised."""
        return np.where([[row in self.rows] for row in rows], np.nan, f) if self.rows and len(f) else f
