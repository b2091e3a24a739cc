"""The surrogate's training data."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from paretod.arrays import FloatArray, IntArray
from paretod.search import Observations
from paretod.selection.subset import well_spread


@dataclass(frozen=True, eq=False)
class TrainingData(Observations):
    """The observations that the models learn from."""

    @cached_property
    def best(self) -> IntArray:
        """The rows of the Pareto front, or else that of the least violation, in each constraint's typical size."""
        if len(self.front):
            return self.front
        rows = np.flatnonzero(~self.failed)
        sizes = [np.median(each[each > 0]) if (each > 0).any() else 1 for each in np.abs(self.g[rows].T)]
        return rows[[np.log1p(self.g[rows].clip(0) / sizes).sum(axis=1).argmin()]]

    def without_superseded(self) -> "TrainingData":
        """Without the failures of designs that have a result too."""
        if not self.failed.any():
            return self
        succeeded = {design.tobytes() for design in self.x[~self.failed]}
        superseded = [row for row in np.flatnonzero(self.failed) if self.x[row].tobytes() in succeeded]
        return self[np.delete(np.arange(len(self)), superseded)]

    def subsample(self, limit: int, distances: FloatArray | None) -> "TrainingData":
        """At most `limit` rows. Some are spread over the front and some over the space, so that no part is unknown.

        The rest are those with the least `distances`, or without any the latest.
        """
        if len(self) <= limit:
            return self
        spread = limit // (3 if distances is None else 8)
        order = -np.arange(len(self), dtype=float) if distances is None else distances.copy()
        order[self.best[well_spread(self.f[self.best], spread)]] = order[well_spread(self.x, spread)] = -np.inf
        return self[np.sort(order.argsort(kind="stable")[:limit])]
