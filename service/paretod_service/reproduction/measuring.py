"""Our runs' values for a published cell."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache

import numpy as np

from paretod.arrays import FloatArray
from paretod.campaign.plan import Plan
from paretod.indicators import hypervolume
from paretod_client.records import Run
from paretod_service.reproduction.paper import Published


class Measurements:
    def __init__(self, plan: Plan, runs: Iterable[Run], with_fronts: Callable[[str], Iterable[Run]]) -> None:
        """`with_fronts` fetches the runs on one problem again."""
        self._contests = {contest.label: contest for contest in plan.contests}
        self._max_runs = plan.spec.runs
        self._runs = _complete(runs)
        self._with_fronts = lru_cache(1)(lambda problem: _complete(with_fronts(problem)))

    def has(self, cell: Published) -> bool:
        return (cell.algorithm, cell.problem) in self._runs

    def sample(self, cell: Published) -> FloatArray:
        """Our values for a cell, by run number, with NaN where there is no run."""
        runs = self._with_fronts(cell.problem) if cell.convention in ("negated", "enclosing") else self._runs
        measure, sample = self._measure(cell), np.full(self._max_runs, np.nan)
        for run in runs.get((cell.algorithm, cell.problem), ()):
            sample[run.run - 1] = math.inf if (value := measure(run)) is None else value
        return sample

    def _measure(self, cell: Published) -> Callable[[Run], float | None]:
        reference = self._contests[cell.problem].reference or []
        match cell.convention:
            case "share":
                return lambda run: (run.indicators["hv"] or 0) / math.prod(reference)
            case "negated":
                return lambda run: hypervolume(np.negative(run.front or []), reference)
            case "enclosing":
                fronts = [run.front or [] for runs in self._with_fronts(cell.problem).values() for run in runs]
                corner = np.floor(np.concatenate(fronts).max(axis=0)) + 1
                return lambda run: hypervolume(run.front or [], corner)
        if cell.checkpoint is None:
            return lambda run: run.indicators[cell.indicator]
        return lambda run: run.curves[cell.indicator][run.checkpoints.index(cell.checkpoint or 0)]


def _complete(runs: Iterable[Run]) -> Mapping[tuple[str, str], list[Run]]:
    grouped = defaultdict(list)
    for run in runs:
        if run.error is None:
            grouped[run.algorithm, run.problem].append(run)
    return dict(grouped)
