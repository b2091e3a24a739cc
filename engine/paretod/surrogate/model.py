"""A process for each objective, for each constraint that matters, and for failing."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from paretod.arrays import FloatArray
from paretod.space.encoding import Encoding
from paretod.state import State
from paretod.surrogate.gp import Fit, Process, distances_to, tuned, usual_parameters
from paretod.surrogate.observations import TrainingData
from paretod.surrogate.warping import Warp, warps_for

_POINTS = 200  # that a process is fitted to. Its cost is their cube
_CONSTRAINTS = 8  # with a process each. Those that are broken least often share the last
_GROWTH = 1.1  # of the evidence, after which a process is tuned again
_LABEL_STEP = 0.15
_RECENT = 30  # results by which the skill is judged


class _Target(NamedTuple):
    name: str
    values: FloatArray
    """NaN where there is none."""


@dataclass(frozen=True)
class Predictor:
    process: Process
    warp: Warp
    warped: FloatArray
    fit: Fit

    @property
    def loo_r2(self) -> float:
        """The share of the latest results' variance that it would have foreseen without them."""
        variance = self.warped[-_RECENT:].var()
        missed = np.square(self.process.errors(self.fit)[-_RECENT:]).mean()
        return float(1 - missed / variance) if variance > missed else float(variance == 0)

    def log_chance(self, points: FloatArray) -> FloatArray:
        """That the value is 0 or less."""
        mean, variance = self.process.predict(self.fit, points)
        deviation = np.sqrt(variance + self.process.noise * self.fit.variance)
        return np.asarray(log_ndtr((self.warp.forward(np.zeros(1)) - mean) / deviation), np.float64)


@dataclass(frozen=True)
class ModelList:
    encoding: Encoding
    objectives: list[Predictor]
    limits: list[Predictor]
    """Of what must be 0 or less."""

    def shares(self, f: FloatArray) -> FloatArray:
        """Measured objectives in the units of `outcomes`."""
        return np.column_stack(
            [each.warp.shares(column) for each, column in zip(self.objectives, f.T, strict=True)]
        )

    def outcomes(self, x: FloatArray, deviates: FloatArray) -> FloatArray:
        """By design, by row of standard normal `deviates`, and by objective."""
        points, outcomes = _points(x, self.encoding), np.empty((len(x), *deviates.shape))
        for place, each in enumerate(self.objectives):
            mean, variance = each.process.predict(each.fit, points)
            outcomes[..., place] = each.warp.backward(
                mean[:, None] + np.outer(np.sqrt(variance), deviates[:, place])
            )
        return outcomes

    def gaps(self, x: FloatArray, others: FloatArray) -> FloatArray:
        """From each design to the nearest of the others. Another label is a small step."""
        columns = np.ascontiguousarray(_points(others, self.encoding).T)
        weights = np.where(self.encoding.numeric, 1, _LABEL_STEP**2)
        gaps: FloatArray = distances_to(_points(x, self.encoding), columns, weights).min(axis=1)
        return gaps

    def log_chance(self, x: FloatArray) -> FloatArray:
        """That a design neither fails nor breaks a constraint."""
        points = _points(x, self.encoding)
        return sum((each.log_chance(points) for each in self.limits), np.zeros(len(x)))


class SurrogateFitter:
    """All that it keeps are the processes' parameters. The rest is worked out anew from the evidence."""

    def __init__(self, encoding: Encoding) -> None:
        self._encoding = encoding
        self._parameters: dict[str, FloatArray] = {}
        self._tuned_at: dict[str, int] = {}

    def learn(self, data: TrainingData) -> None:
        """Tune the processes that are the most out of date: all while that is cheap, and later one at a time."""
        seen, data = len(data), data.telling(_POINTS)
        due = [each for each in _targets(data) if seen > _GROWTH * self._tuned_at.get(each.name, 0)]
        due.sort(key=lambda target: self._tuned_at.get(target.name, 0))
        for target in due[: max(1, (_POINTS // len(data)) ** 2)]:
            known = ~np.isnan(target.values)
            predictor = self._predictor(target, data.x, data.x[:0])
            points = _points(data.x[known], self._encoding)
            self._parameters[target.name] = tuned(self._parameters_of(target), points, predictor.warped)
            self._tuned_at[target.name] = seen

    def models(self, data: TrainingData, out: FloatArray) -> ModelList:
        """Designs that are `out` are taken to come back as foreseen, so that their neighbours hold no surprise."""
        data, count = data.telling(_POINTS), data.f.shape[1]
        predictors = [self._predictor(target, data.x, out) for target in _targets(data)]
        return ModelList(self._encoding, predictors[:count], predictors[count:])

    def _parameters_of(self, target: _Target) -> FloatArray:
        return self._parameters.get(target.name, usual_parameters(self._encoding.width))

    def _predictor(self, target: _Target, x: FloatArray, out: FloatArray) -> Predictor:
        """With the warp under which the values are the most likely."""
        known = ~np.isnan(target.values)
        points = _points(np.concatenate((x[known], x[~known], out)), self._encoding)
        process, values = Process(points, self._parameters_of(target)), target.values[known]
        rivals = [
            Predictor(process, warp, warped := warp.forward(values), process.fit(warped))
            for warp in warps_for(values)
        ]
        if len(np.unique(values)) <= 2:  # pass or fail, whose limit is to lie half way
            return rivals[0]
        return min(
            rivals, key=lambda each: len(values) * np.log(each.fit.variance) / 2 - each.warp.log_slopes(values)
        )

    def save(self) -> State:
        return {"parameters": dict(self._parameters), "tuned_at": dict(self._tuned_at)}

    def restore(self, state: State) -> None:
        self._parameters, self._tuned_at = dict(state["parameters"]), dict(state["tuned_at"])


def _targets(data: TrainingData) -> Iterator[_Target]:
    """The objectives first. A constraint that has never been broken needs no model yet."""
    yield from (_Target(f"f{place}", column) for place, column in enumerate(data.f.T))
    margins = np.where(data.failed[:, None], np.nan, data.margins)
    broken = np.count_nonzero(margins > 0, axis=0)
    places = np.argsort(-broken, kind="stable")[: np.count_nonzero(broken)]
    alone = len(places) if len(places) <= _CONSTRAINTS else _CONSTRAINTS - 1
    yield from (_Target(f"g{place}", _two_sided(margins[:, place])) for place in places[:alone])
    if len(rest := places[alone:]):
        yield _Target("g", _two_sided((margins[:, rest] / np.nanmax(np.abs(margins[:, rest]), axis=0)).max(axis=1)))
    if data.failed.any():
        yield _Target("failed", np.where(data.failed, 1.0, -1.0))


def _two_sided(margins: FloatArray) -> FloatArray:
    """A constraint that is told as its excess alone is never below 0, and a design would at best be even odds."""
    if np.nanmin(margins) < 0:
        return margins
    return np.where(margins == 0, -np.median(margins[margins > 0]), margins)


def _points(x: FloatArray, encoding: Encoding) -> FloatArray:
    return np.where(encoding.numeric, (x - encoding.lower) / encoding.scales, x)
