"""The surrogate: a Gaussian process for each objective, for each constraint that matters, and for failure."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from scipy.special import log_ndtr

from paretod.arrays import FloatArray
from paretod.space.encoding import Encoding
from paretod.state import State
from paretod.surrogate.gp import (
    GaussianProcess,
    Posterior,
    distances_to,
    fit_hyperparameters,
    prior_mean,
    unit_points,
)
from paretod.surrogate.observations import TrainingData
from paretod.surrogate.warping import Warp, candidate_warps

_MAX_POINTS = 200  # that a GP is fitted to. Its cost is their cube
_MAX_CONSTRAINT_MODELS = 8  # the constraints that are violated least often share the last
_REFIT_GROWTH = 1.1  # of the data, after which hyperparameters are fitted again
_LABEL_DISTANCE = 0.15
_LOO_WINDOW = 30


@dataclass(frozen=True)
class WarpedGP:
    """A GP of one output, conditioned on its warped values `y`."""

    gp: GaussianProcess
    warp: Warp
    y: FloatArray
    posterior: Posterior

    @property
    def loo_r2(self) -> float:
        """Leave-one-out R² over the latest observations, and 0 at least."""
        variance = self.y[-_LOO_WINDOW:].var()
        mse = np.square(self.gp.loo_residuals(self.posterior)[-_LOO_WINDOW:]).mean()
        return float(1 - mse / variance) if variance > mse else float(variance == 0)

    def sample(self, points: FloatArray, base_samples: FloatArray) -> FloatArray:
        mean, variance = self.gp.predict(self.posterior, points)
        return self.warp.backward(mean[:, None] + np.outer(np.sqrt(variance), base_samples))

    def log_prob_feasible(self, points: FloatArray) -> FloatArray:
        """log P(output <= 0), with the noise."""
        mean, variance = self.gp.predict(self.posterior, points)
        std = np.sqrt(variance + self.gp.noise * self.posterior.variance)
        return np.asarray(log_ndtr((self.warp.forward(np.zeros(1)) - mean) / std), np.float64)


@dataclass(frozen=True)
class ModelList:
    """Independent models of the objectives and of the constraints, among which failure counts."""

    encoding: Encoding
    frame: Encoding
    """The bounds that the GPs take for the unit cube."""
    objectives: list[WarpedGP]
    constraints: list[WarpedGP]

    def normalise(self, f: FloatArray) -> FloatArray:
        """Observed objectives in the units of `sample_posterior`."""
        return np.column_stack([model.warp.normalise(y) for model, y in zip(self.objectives, f.T, strict=True)])

    def sample_posterior(self, x: FloatArray, base_samples: FloatArray) -> FloatArray:
        """Posterior samples, shape (designs, samples, objectives), one for each row of standard normals."""
        points = unit_points(x, self.frame)
        return np.dstack([each.sample(points, z) for each, z in zip(self.objectives, base_samples.T, strict=True)])

    def denoised(self, data: TrainingData) -> TrainingData:
        """With the posterior mean in place of each objective."""
        means = self.sample_posterior(data.x, np.zeros((1, len(self.objectives))))[:, 0]
        f = np.column_stack(
            [each.warp.low + each.warp.span * y for each, y in zip(self.objectives, means.T, strict=True)]
        )
        return TrainingData(data.x, np.where(data.failed[:, None], np.nan, f), data.g)

    def log_prob_feasible(self, x: FloatArray) -> FloatArray:
        """The log probability that each design neither fails nor violates a constraint."""
        points = unit_points(x, self.frame)
        return sum((model.log_prob_feasible(points) for model in self.constraints), np.zeros(len(x)))

    def nearest_distance(self, x: FloatArray, others: FloatArray) -> FloatArray:
        """The distance in the unit cube from each design to the nearest of `others`. Unlike labels are near."""
        columns = np.ascontiguousarray(unit_points(others, self.encoding).T)
        weights = np.where(self.encoding.numeric, 1, _LABEL_DISTANCE**2)
        return np.asarray(distances_to(unit_points(x, self.encoding), columns, weights).min(axis=1))


class SurrogateFitter:
    """Builds models from training data. Its only state is each output's hyperparameters."""

    def __init__(self, encoding: Encoding, *, noisy: bool = False) -> None:
        self._encoding = encoding
        self._warps = 1 if noisy else None  # noise that adds to a value would no longer add to its warp
        self._hyperparameters: dict[str, FloatArray] = {}
        self._fitted_at: dict[str, int] = {}

    def refit(self, data: TrainingData) -> None:
        """Refit the stalest hyperparameters: all while that is cheap, and later one output's at a time."""
        seen, frame, data = len(data), self._frame(data), data.subsample(_MAX_POINTS)
        points = unit_points(data.x, frame)
        due = [(name, y) for name, y in _outputs(data) if seen > _REFIT_GROWTH * self._fitted_at.get(name, 0)]
        due.sort(key=lambda output: self._fitted_at.get(output[0], 0))
        for name, y in due[: max(1, (_MAX_POINTS // len(data)) ** 2)]:
            warped = self._model(name, points, y, points[:0]).y
            self._hyperparameters[name] = fit_hyperparameters(self._current(name), points[~np.isnan(y)], warped)
            self._fitted_at[name] = seen

    def models(self, data: TrainingData, pending: FloatArray) -> ModelList:
        """Posteriors in which `pending` designs reduce the variance and leave the mean (kriging believer)."""
        frame, data, count = self._frame(data), data.subsample(_MAX_POINTS), data.f.shape[1]
        points, pending = unit_points(data.x, frame), unit_points(pending, frame)
        models = [self._model(name, points, y, pending) for name, y in _outputs(data)]
        return ModelList(self._encoding, frame, models[:count], models[count:])

    def _frame(self, data: TrainingData) -> Encoding:
        """Bounds wide enough for all the data, since the kernel holds for numbers only within the unit cube."""
        corners = np.vstack((data.x, self._encoding.lower, self._encoding.upper))
        return replace(self._encoding, lower=corners.min(axis=0), upper=corners.max(axis=0))

    def _current(self, name: str) -> FloatArray:
        return self._hyperparameters.get(name, prior_mean(self._encoding.width))

    def _model(self, name: str, points: FloatArray, y: FloatArray, pending: FloatArray) -> WarpedGP:
        """One output's GP, with the warp of the greatest likelihood. Where `y` is NaN, a point is pending."""
        known = ~np.isnan(y)
        points = np.concatenate((points[known], points[~known], pending))
        gp, y = GaussianProcess(points, self._current(name)), y[known]
        fits = [
            WarpedGP(gp, warp, warped := warp.forward(y), gp.condition(warped))
            for warp in islice(candidate_warps(y), self._warps)
        ]
        if len(np.unique(y)) <= 2:  # pass or fail, whose threshold is to lie half way
            return fits[0]
        return min(fits, key=lambda fit: len(y) * np.log(fit.posterior.variance) / 2 - fit.warp.log_jacobian(y))

    def save(self) -> State:
        return {"parameters": dict(self._hyperparameters), "tuned_at": dict(self._fitted_at)}

    def restore(self, state: State) -> None:
        self._hyperparameters, self._fitted_at = dict(state["parameters"]), dict(state["tuned_at"])


def _outputs(data: TrainingData) -> Iterator[tuple[str, FloatArray]]:
    """The name and values of each output to model, objectives first. A constraint is one once it is violated."""
    yield from ((f"f{index}", column) for index, column in enumerate(data.f.T))
    g = np.where(data.failed[:, None], np.nan, data.g)
    violations = np.count_nonzero(g > 0, axis=0)
    violated = np.argsort(-violations, kind="stable")[: np.count_nonzero(violations)]
    alone = len(violated) if len(violated) <= _MAX_CONSTRAINT_MODELS else _MAX_CONSTRAINT_MODELS - 1
    yield from ((f"g{index}", _two_sided(g[:, index])) for index in violated[:alone])
    if len(rest := violated[alone:]):
        yield "g", _two_sided((g[:, rest] / np.nanmax(np.abs(g[:, rest]), axis=0)).max(axis=1))
    if data.failed.any():
        yield "failed", np.where(data.failed, 1.0, -1.0)


def _two_sided(g: FloatArray) -> FloatArray:
    """Move the zeros of a constraint that is never negative below 0, or P(feasible) would never pass a half."""
    return g if np.nanmin(g) < 0 else np.where(g == 0, -np.median(g[g > 0]), g)
