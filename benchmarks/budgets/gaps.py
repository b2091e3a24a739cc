"""How far a front is from the best that is known."""

from typing import NamedTuple, Self

import moocore
import numpy as np

from benchmarks.budgets.runs import Run
from paretod import indicators
from paretod.arrays import FloatArray


class Yardstick(NamedTuple):
    """The best front is that of two long runs together, so a run may pass it and have a gap below 0.

    In each objective the reference is a tenth of its range beyond it, or random search's median if that is worse.
    Otherwise most fronts of a hundred trials would have no volume at all.
    """

    ideal: list[float]
    sides: list[float]
    best: float

    @classmethod
    def of(cls, case: str) -> Self:
        runs = Run(case, "random", 1000, 0), Run(case, "nsga2", 10_000, 0), Run(case, "abyss", 10_000, 0)
        random, *long = (_feasible(run.carry_out(with_noise=False).f) for run in runs)
        best = _front(np.concatenate(long))
        ideal, nadir = best.min(axis=0), best.max(axis=0)
        sides = np.max([1.1 * (nadir - ideal), np.median(random if len(random) else best, axis=0) - ideal], axis=0)
        return cls(ideal.tolist(), sides.tolist(), _volume((best - ideal) / sides))

    def gap(self, f: FloatArray) -> float:
        """As a share of the best front's hypervolume."""
        return 1 - _volume((_feasible(f) - self.ideal) / self.sides) / self.best


def _volume(points: FloatArray) -> float:
    return indicators.hypervolume(points, np.ones(points.shape[1]), exact=points.shape[1] <= 5)


def _feasible(f: FloatArray) -> FloatArray:
    return f[~np.isnan(f[:, 0])]


def _front(f: FloatArray) -> FloatArray:
    return f.min(axis=0)[None] if f.shape[1] == 1 else moocore.filter_dominated(f)
