"""One run of a campaign, and what its indicators come to."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from paretod import indicators
from paretod.algorithms import AlgorithmConfig
from paretod.arrays import FloatArray
from paretod.campaign.plan import ProblemInstance
from paretod.optimisation import Run
from paretod.problems import Problem

DISTANCES: dict[str, Callable[[FloatArray, FloatArray], float]] = {
    "igd": indicators.igd,
    "igd+": indicators.igd_plus,
    "gd": indicators.gd,
    "spread": indicators.spread,
    "epsilon": indicators.additive_epsilon,
    "hausdorff": indicators.averaged_hausdorff,
}


def more_is_better(indicator: str) -> bool:
    return indicator not in DISTANCES


class Scorer:
    """Computes a problem instance's indicators for sets of objectives."""

    def __init__(self, contest: ProblemInstance) -> None:
        self._contest = contest
        needs_front = contest.normalise or contest.indicators != ["hv"]
        front = contest.true_front() if needs_front else None
        unscaled = np.empty((0, contest.objectives)) if front is None else front
        self._span = unscaled if contest.corners is None else np.array(contest.corners)
        self._front = self._scaled(unscaled)

    def measure(self, f: FloatArray) -> dict[str, float]:
        points = self._scaled(f)
        return {name: self._measure(name, points) for name in self._contest.indicators}

    def _measure(self, indicator: str, points: FloatArray) -> float:
        if indicator in DISTANCES:
            return DISTANCES[indicator](points, self._front)
        return float(indicators.hypervolume(points, self._contest.reference or []))

    def _scaled(self, f: FloatArray) -> FloatArray:
        return indicators.normalise(f, self._span) if self._contest.normalise else f


class Trace(NamedTuple):
    """What a run leaves behind, whatever it is measured by."""

    fronts: list[FloatArray]
    """The feasible part of the algorithm's set at each checkpoint, the last of which is the run's end."""
    designs: FloatArray
    """Those of the last front, as genes."""
    violation: float
    first_feasible: int | None


def trace_of(contest: ProblemInstance, problem: Problem, config: AlgorithmConfig, run: int) -> Trace:
    search, fronts = Run(problem, config, contest.seed_of(run)), []
    for evaluations in contest.checkpoints or [contest.evaluations]:
        result = search.until(evaluations)
        fronts.append(result.f[feasible := result.violation == 0])
    return Trace(fronts, result.x[feasible], float(result.violation.min(initial=np.inf)), search.first_feasible)
