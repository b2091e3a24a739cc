"""One result's Gaussian process, and how well it predicts trials that it has not seen.

This is the only module of its folder that knows the surrogate.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from paretod.arrays import BoolArray, FloatArray
from paretod.space.encoding import Encoding
from paretod.surrogate.gp import GaussianProcess, fit_hyperparameters, prior_mean, unit_points
from paretod.surrogate.gp import one_thread as one_thread
from paretod.surrogate.warping import Warp, candidate_warps

_FOLDS = 5
_ROUNDS = 2  # of stepping towards the hyperparameters, and then choosing a warp under them
_CROWDED = 0.25  # of the mean weight
_FEWEST_SPREAD = 8
_WORST_MISS = 10  # standard deviations, so that one surprise does not blur every prediction
_POINTS_AT_ONCE = 512
_NODES, _MASSES = np.polynomial.hermite_e.hermegauss(7)


class _Process:
    """A GP conditioned on warped values."""

    def __init__(self, points: FloatArray, y: FloatArray, hyperparameters: FloatArray, warps: list[Warp]) -> None:
        """Of the `warps`, it takes that of the greatest likelihood."""
        self.gp = GaussianProcess(points, hyperparameters)
        self.warp, self._posterior = min(
            ((warp, self.gp.condition(warp.forward(y))) for warp in warps),
            key=lambda fit: fit[0].neg_log_likelihood(y, fit[1].variance),
        )

    @classmethod
    def fitted(cls, points: FloatArray, y: FloatArray, weights: FloatArray) -> Self:
        """The warp is chosen without the crowd around an optimum, for whose sake it would flatten all the rest."""
        count = max(int(np.count_nonzero(weights >= _CROWDED * weights.mean())), _FEWEST_SPREAD)
        spread = np.union1d(np.argsort(-weights, kind="stable")[:count], [y.argmin(), y.argmax()])
        warps = [*candidate_warps(y[spread])][: 1 if len(np.unique(y)) <= 2 else None]  # two values have no shape
        hyperparameters, warp = prior_mean(points.shape[1]), warps[0]
        for _ in range(_ROUNDS):
            hyperparameters = fit_hyperparameters(hyperparameters, points[spread], warp.forward(y[spread]))
            warp = cls(points[spread], y[spread], hyperparameters, warps).warp
        return cls(points, y, fit_hyperparameters(hyperparameters, points, warp.forward(y)), [warp])

    def predict(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The warped mean and standard deviation, with the noise."""
        mean, variance = np.empty((2, len(points)))
        for start in range(0, len(points), _POINTS_AT_ONCE):
            rows = slice(start, start + _POINTS_AT_ONCE)
            mean[rows], variance[rows] = self.gp.predict(self._posterior, points[rows])
        return mean, np.sqrt(variance + self.gp.noise * self._posterior.variance)

    def unwarp(self, warped: FloatArray) -> FloatArray:
        return self.warp.low + self.warp.span * self.warp.backward(warped)


@dataclass(frozen=True, eq=False)
class ResultModel:
    """Predicts one result, in its own units, from rows of genes."""

    frame: Encoding
    """The bounds that the GP takes for the unit cube, outside of which it must not be asked."""
    x: FloatArray
    y: FloatArray
    weights: FloatArray
    """How much each trial counts when the model is judged."""
    process: _Process
    guesses: FloatArray
    """Each trial as predicted by a model that had not seen it."""
    misses: FloatArray
    """The errors of those, in their own standard deviations."""

    @classmethod
    def fitted(cls, frame: Encoding, x: FloatArray, y: FloatArray, weights: FloatArray) -> Self:
        """Each fold is fitted from nothing, and holds all the repeats of its designs.

        To leave one out, under hyperparameters that have seen it, would be cheaper but finds skill in pure noise.
        """
        points, designs = unit_points(x, frame), np.unique(x, axis=0, return_inverse=True)[1].reshape(-1)
        folds = np.random.default_rng(0).permutation(designs.max() + 1)[designs] % _FOLDS
        guesses, misses = np.empty((2, len(y)))
        for held in (folds == fold for fold in range(_FOLDS)):
            blind = _Process.fitted(points[~held], y[~held], weights[~held])
            mean, sd = blind.predict(points[held])
            guesses[held], misses[held] = blind.unwarp(mean), (blind.warp.forward(y[held]) - mean) / sd
        return cls(frame, x, y, weights, _Process.fitted(points, y, weights), guesses, misses)

    @cached_property
    def skill(self) -> float:
        """R² of the held-out predictions, on the warped scale, and 0 at least."""
        told, guessed = self.process.warp.forward(self.y), self.process.warp.forward(self.guesses)
        error, variance = np.average(np.square(told - guessed), weights=self.weights), told.var()
        if np.ptp(told[self.weights > 0]):  # else it is flat where it counts, and to know that is the skill
            variance = np.average(np.square(told - np.average(told, weights=self.weights)), weights=self.weights)
        return float(1 - error / variance) if error < variance else 0.0

    @cached_property
    def _widening(self) -> float:
        """Where held-out predictions missed by more than they said that they would, all are that much less sure."""
        squares = np.square(np.clip(self.misses, -_WORST_MISS, _WORST_MISS))
        return max(float(np.sqrt(np.average(squares, weights=self.weights))), 1.0)

    def without(self, rows: BoolArray) -> Self:
        """As if these rows had not been simulated. It keeps its hyperparameters, and is judged as before."""
        points, known = unit_points(self.x[~rows], self.frame), self.process
        return replace(self, process=_Process(points, self.y[~rows], known.gp.hyperparameters, [known.warp]))

    def quantiles(self, x: FloatArray, scores: FloatArray) -> FloatArray:
        """For each design, a row of the values that lie so many standard deviations from its median."""
        mean, sd = self.process.predict(unit_points(x, self.frame))
        return self.process.unwarp(mean[:, None] + self._widening * sd[:, None] * scores)

    def median(self, x: FloatArray) -> FloatArray:
        return self.quantiles(x, np.zeros(1))[:, 0]

    def moments(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The mean and the standard deviation of what a simulation of each design would give."""
        values, masses, unit = self.quantiles(x, _NODES), _MASSES / _MASSES.sum(), self.unit
        mean = values @ masses
        return mean, unit * np.sqrt(np.square((values - mean[:, None]) / unit) @ masses)

    @property
    def ceiling(self) -> float | None:
        """The value that it takes for all greater ones, if some are too far out to be modelled."""
        warp = self.process.warp
        return warp.low + warp.span if np.ptp(self.y) > warp.span else None

    @property
    def unit(self) -> float:
        """The size of the result's variation. Values are divided by it before they are squared."""
        return self.process.warp.span
