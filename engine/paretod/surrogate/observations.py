"""The evaluations that a model learns from."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from paretod.arrays import BoolArray, FloatArray, IntArray
from paretod.population import Population
from paretod.selection.subset import well_spread
from paretod.validation import LARGEST_BOUND

_KEPT = 2000  # at twice this many, half are forgotten


@dataclass(frozen=True, eq=False)
class TrainingData:
    """One row for each, oldest first."""

    x: FloatArray
    f: FloatArray
    """NaN if it failed."""
    margins: FloatArray
    """By how much each constraint was exceeded, or below 0, how much room it had."""

    @classmethod
    def none(cls, width: int, objectives: int) -> Self:
        return cls(np.empty((0, width)), np.empty((0, objectives)), np.empty((0, 0)))

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, rows: IntArray | BoolArray) -> "TrainingData":
        return TrainingData(self.x[rows], self.f[rows], self.margins[rows])

    def __add__(self, later: "TrainingData") -> "TrainingData":
        """A design that failed and is run again counts as it did the second time."""
        if not self:
            return later
        again = {design.tobytes() for design in later.x}
        superseded = [row for row in np.flatnonzero(self.failed) if self.x[row].tobytes() in again]
        pairs = zip((self.x, self.f, self.margins), (later.x, later.f, later.margins), strict=True)
        both = TrainingData(*(np.concatenate((np.delete(old, superseded, 0), new)) for old, new in pairs))
        return both.telling(_KEPT) if len(both) >= 2 * _KEPT else both

    @cached_property
    def failed(self) -> BoolArray:
        failed: BoolArray = np.isnan(self.f[:, 0])
        return failed

    @cached_property
    def solutions(self) -> Population:
        """Those that did not fail."""
        excess = np.clip(self.margins, 0, LARGEST_BOUND).sum(axis=1)
        return Population(self.x, self.f, excess)[~self.failed]

    @cached_property
    def best(self) -> IntArray:
        return np.flatnonzero(~self.failed).compress(self.solutions.ranks == 0)

    def telling(self, most: int) -> "TrainingData":
        """Up to half from the front, a few of the first, which were spread over the space, and then the latest."""
        if len(self) <= most:
            return self
        merit = np.arange(len(self))
        merit[: most // 10] = merit[self.best[well_spread(self.f[self.best], most // 2)]] = len(self)
        return self[np.sort(np.argsort(-merit, kind="stable")[:most])]
