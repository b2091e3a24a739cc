"""One run of a campaign, and what its indicators come to."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from paretod import indicators
from paretod.algorithms import AlgorithmConfig
from paretod.arrays import FloatArray
from paretod.campaign.measures import DISTANCES, INDICATORS
from paretod.campaign.plan import ProblemInstance
from paretod.campaign.scores import PackedTrace, Score
from paretod.optimisation import Run
from paretod.problems import Problem


def more_is_better(indicator: str) -> bool:
    """For one of ours."""
    return indicator not in DISTANCES


class Scorer:
    """Computes a problem instance's indicators for sets of objectives."""

    def __init__(self, contest: ProblemInstance) -> None:
        self._contest = contest

    def measure(self, f: FloatArray) -> dict[str, float]:
        return {name: self.estimate(name, f)[0] for name in self._contest.indicators}

    def add(self, name: str, score: Score, trace: PackedTrace) -> Score:
        """The score with another indicator. That has a curve only if the trace has each checkpoint's front."""
        key, fronts = self._contest.measures[name], trace.fronts(self._contest.objectives)
        values, errors = zip(*(self.estimate(name, front) for front in fronts), strict=True)
        return score._replace(
            indicators=score.indicators | {key: values[-1]},
            curves=score.curves | ({key: [*values]} if len(values) == len(self._contest.checkpoints) else {}),
            standard_errors=(score.standard_errors or {}) | ({key: errors[-1]} if errors[-1] else {}),
        )

    def estimate(self, name: str, f: FloatArray) -> tuple[float, float]:
        """An indicator's value, and its standard error."""
        own = self._contest.own_indicators.get(name)
        indicator = INDICATORS.require(own.name if own else name)
        given = {
            need: self._scaled_front if need == "front" else np.array(self._contest.reference)
            for need in indicator.needs
        }
        value, error = indicator.function(self._scaled(f), **given)
        return float(value), error

    @cached_property
    def _front(self) -> FloatArray:
        front = self._contest.true_front()
        assert front is not None
        return front

    @cached_property
    def _scaled_front(self) -> FloatArray:
        return self._scaled(self._front)

    def _scaled(self, f: FloatArray) -> FloatArray:
        return indicators.normalise(f, self._contest.corners or self._front) if self._contest.normalise else f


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
