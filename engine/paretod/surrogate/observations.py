"""The surrogate's training data."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from paretod.arrays import IntArray
from paretod.search import Observations
from paretod.selection.subset import well_spread

_KEPT = 2000  # at twice this many, half are forgotten


@dataclass(frozen=True, eq=False)
class TrainingData(Observations):
    """The observations that the models learn from."""

    @classmethod
    def empty(cls, width: int, objectives: int) -> Self:
        return cls(np.empty((0, width)), np.empty((0, objectives)), np.empty((0, 0)))

    def __add__(self, later: "TrainingData") -> "TrainingData":
        """Append observations. A new one of a design that had failed replaces the failure."""
        if not self:
            return later
        again = {design.tobytes() for design in later.x}
        superseded = [row for row in np.flatnonzero(self.failed) if self.x[row].tobytes() in again]
        pairs = zip((self.x, self.f, self.g), (later.x, later.f, later.g), strict=True)
        both = TrainingData(*(np.concatenate((np.delete(old, superseded, 0), new)) for old, new in pairs))
        return both.subsample(_KEPT) if len(both) >= 2 * _KEPT else both

    @cached_property
    def best(self) -> IntArray:
        """The rows of the Pareto front."""
        return np.flatnonzero(~self.failed).compress(self.solutions.ranks == 0)

    def subsample(self, limit: int) -> "TrainingData":
        """At most `limit` rows: up to half from the front, a tenth from the initial design, and then the latest."""
        if len(self) <= limit:
            return self
        priority = np.arange(len(self))
        priority[: limit // 10] = priority[self.best[well_spread(self.f[self.best], limit // 2)]] = len(self)
        return self[np.sort(np.argsort(-priority, kind="stable")[:limit])]
