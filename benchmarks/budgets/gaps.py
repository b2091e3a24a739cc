"""How far a front is from the best that is known."""

from pathlib import Path

import moocore
import numpy as np

from benchmarks.budgets.runs import Run
from paretod import indicators
from paretod.arrays import Floats


def yardstick_runs(case: str) -> list[Run]:
    return [Run(case, "random", 1000, 0), Run(case, "nsga2", 10_000, 0), Run(case, "abyss", 10_000, 0)]


class Yardstick:
    """The best front is that of two long runs together, so a run may pass it and have a gap below 0.

    In each objective the reference is a tenth of its range beyond it, or random search's median if that is worse.
    Otherwise most fronts of a hundred trials would have no volume at all.
    """

    def __init__(self, case: str, folder: Path) -> None:
        random, *long = (_feasible(run.record(folder).f) for run in yardstick_runs(case))
        best = _front(np.concatenate(long))
        self._ideal, nadir = best.min(axis=0), best.max(axis=0)
        self._sides = np.max([1.1 * (nadir - self._ideal), *np.median(random, axis=0)[None] - self._ideal], axis=0)
        self._best = self._volume(best)

    def gap(self, f: Floats) -> float:
        """As a share of the best front's hypervolume."""
        return 1 - self._volume(_feasible(f)) / self._best

    def _volume(self, f: Floats) -> float:
        return indicators.hypervolume((f - self._ideal) / self._sides, np.ones(f.shape[1]), exact=f.shape[1] <= 5)


def _feasible(f: Floats) -> Floats:
    return f[~np.isnan(f[:, 0])]


def _front(f: Floats) -> Floats:
    return f.min(axis=0)[None] if f.shape[1] == 1 else moocore.filter_dominated(f)
