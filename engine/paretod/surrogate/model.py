"""The surrogate: a Gaussian process for each objective, for each constraint that matters, and for failure."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np
import scipy

from paretod.arrays import FloatArray
from paretod.space.encoding import Encoding
from paretod.state import State
from paretod.surrogate.gp import (
    GaussianProcess,
    Posterior,
    distances_to,
    fit_hyperparameters,
    neg_log_posterior,
    prior_mean,
    unit_points,
)
from paretod.surrogate.observations import TrainingData
from paretod.surrogate.warping import Warp, candidate_warps

MAX_POINTS = 200  # that a GP is fitted to. Its cost is their cube
_MAX_CONSTRAINT_MODELS = 12  # the constraints that are violated least often share the last
_REFIT_GROWTH = 1.1  # of the data, after which hyperparameters are fitted again
_LONGEST_STALE = 50  # results, after which they are in any case
_RESTART_GROWTH, _RESTART_RIPPLE = 1.5, 0.05
_LABEL_DISTANCE = 0.15
_LOO_WINDOW = 30
_SMOOTH_R2 = 0.98

Distance = Callable[[FloatArray], FloatArray]


@dataclass(frozen=True)
class WarpedGP:
    """A GP of one output, conditioned on its warped values `y`."""

    gp: GaussianProcess
    warp: Warp
    y: FloatArray
    posterior: Posterior

    @cached_property
    def loo_r2(self) -> float:
        """Leave-one-out R² over the latest observations, and 0 at least."""
        variance = self.y[-_LOO_WINDOW:].var()
        mse = np.square(self.gp.loo_residuals(self.posterior)[-_LOO_WINDOW:]).mean()
        return float(1 - mse / variance) if variance > mse else float(variance == 0)

    def sample(self, points: FloatArray, base_samples: FloatArray) -> FloatArray:
        return self.warp.backward(self.gp.sample(self.posterior, points, base_samples))

    def log_prob_feasible(self, points: FloatArray, *, on_average: bool) -> FloatArray:
        """log P(output <= 0), of its mean or of one result."""
        mean, variance = self.gp.predict(self.posterior, points)
        std = np.sqrt(variance if on_average else variance + self.gp.noise * self.posterior.variance)
        return np.asarray(scipy.special.log_ndtr((self._threshold - mean) / std), np.float64)

    @cached_property
    def _threshold(self) -> FloatArray:
        """0, warped. Below every value, it is one range away at most: were it at the least, picks would creep."""
        warp = self.warp
        if warp.low <= 0:
            return warp.forward(np.zeros(1))
        return np.maximum(min(warp.low, warp.span) / warp.span / warp.backward(np.array([-1.0])), -1)


@dataclass(frozen=True)
class ModelList:
    """Independent models of the objectives and of the constraints, among which failure counts."""

    frame: Encoding
    """The bounds that the GPs take for the unit cube."""
    objectives: list[WarpedGP]
    constraints: list[WarpedGP]
    noisy: bool

    @property
    def _ranges(self) -> FloatArray:
        return np.array([(each.warp.low, each.warp.span) for each in self.objectives]).T

    def normalise(self, f: FloatArray) -> FloatArray:
        """Observed objectives in the units of `sample_posterior`."""
        return np.column_stack([model.warp.normalise(y) for model, y in zip(self.objectives, f.T, strict=True)])

    def rescale(self, point: FloatArray) -> FloatArray:
        """Any objectives in those units, however far they are from the observed."""
        lows, spans = self._ranges
        with np.errstate(over="ignore"):
            return np.asarray((point - lows) / spans).clip(-1e6)

    def sample_posterior(self, x: FloatArray, base_samples: FloatArray) -> FloatArray:
        """Posterior samples, shape (designs, samples, objectives), from each objective's standard normals."""
        points = unit_points(x, self.frame)
        return np.dstack([each.sample(points, z) for each, z in zip(self.objectives, base_samples, strict=True)])

    def medians(self, x: FloatArray) -> FloatArray:
        return self.sample_posterior(x, np.zeros((len(self.objectives), 1, 1)))[:, 0]

    def joined(self, x: FloatArray) -> "ModelList":
        """Models whose samples of any design are consistent with their samples of these."""
        points = unit_points(x, self.frame)
        objectives = [replace(each, gp=each.gp.joined(len(each.y), points)) for each in self.objectives]
        return replace(self, objectives=objectives)

    def denoised(self, data: TrainingData) -> TrainingData:
        """With the posterior mean in place of each objective."""
        lows, spans = self._ranges
        f = lows + spans * self.medians(data.x)
        return TrainingData(data.x, np.where(data.failed[:, None], np.nan, f), data.g)

    def log_prob_feasible(self, x: FloatArray) -> FloatArray:
        """The log probability that each design neither fails nor violates a constraint."""
        points = unit_points(x, self.frame)
        logs = (model.log_prob_feasible(points, on_average=self.noisy) for model in self.constraints)
        return sum(logs, np.zeros(len(x)))


def distance_from(others: FloatArray, encoding: Encoding) -> Distance:
    """What gives each design's distance in the unit cube to the nearest of `others`. Unlike labels are near."""
    columns = np.ascontiguousarray(unit_points(others, encoding).T)
    weights = np.where(encoding.numeric, 1, _LABEL_DISTANCE**2)
    return lambda x: distances_to(unit_points(x, encoding), columns, weights).min(axis=1)


class SurrogateFitter:
    """Builds models from training data. Its only state is each output's hyperparameters."""

    def __init__(self, encoding: Encoding) -> None:
        self._encoding = encoding
        self._hyperparameters: dict[str, FloatArray] = {}
        self._fitted_at: dict[str, int] = {}
        self._restarted_at: dict[str, int] = {}
        self.sees_scatter = False
        """Whether the latest models could not predict some objective, because of noise or of ruggedness."""

    def refit(self, data: TrainingData, seen: int, *, noisy: bool) -> None:
        """Refit the stalest hyperparameters: all while that is cheap, and later one output's at a time.

        `data` are some of the results, which number `seen`.
        """
        points = unit_points(data.x, self._frame(data))
        stale = max(seen / _REFIT_GROWTH, seen - _LONGEST_STALE)
        due = [(name, y) for name, y in _outputs(data) if self._fitted_at.get(name, 0) <= stale]
        due.sort(key=lambda output: self._fitted_at.get(output[0], 0))
        for name, y in due[: max(1, (MAX_POINTS // len(data)) ** 2)]:
            known, warped = points[~np.isnan(y)], self._model(name, points, y, points[:0], noisy).y
            starts = [self._current(name, noisy)]
            if seen >= _RESTART_GROWTH * self._restarted_at.setdefault(name, seen):
                # The likelihood has several peaks, such as one that takes ripples for noise.
                starts.append(prior_mean(self._encoding.width, noisy=noisy, ripple=_RESTART_RIPPLE))
                self._restarted_at[name] = seen
            fits = [fit_hyperparameters(start, known, warped, noisy=noisy) for start in starts]
            if len(fits) > 1:
                fits.sort(key=lambda fit: neg_log_posterior(fit, known, warped, noisy=noisy)[0])
            self._hyperparameters[name], self._fitted_at[name] = fits[0], seen

    def models(self, data: TrainingData, pending: FloatArray, *, noisy: bool) -> ModelList:
        """Posteriors in which `pending` designs reduce the variance and leave the mean (kriging believer)."""
        frame, count = self._frame(data), data.f.shape[1]
        points, pending = unit_points(data.x, frame), unit_points(pending, frame)
        models = [self._model(name, points, y, pending, noisy) for name, y in _outputs(data)]
        self.sees_scatter = any(each.loo_r2 < _SMOOTH_R2 for each in models[:count])
        return ModelList(frame, models[:count], models[count:], noisy)

    def _frame(self, data: TrainingData) -> Encoding:
        """Bounds wide enough for all the data, since the kernel holds for numbers only within the unit cube."""
        return self._encoding.widened(data.x)

    def _current(self, name: str, noisy: bool) -> FloatArray:
        return self._hyperparameters.get(name, prior_mean(self._encoding.width, noisy=noisy))

    def _model(self, name: str, points: FloatArray, y: FloatArray, pending: FloatArray, noisy: bool) -> WarpedGP:
        """One output's GP, with the warp of the greatest likelihood. Where `y` is NaN, a point is pending."""
        known = ~np.isnan(y)
        points = np.concatenate((points[known], points[~known], pending))
        gp, y = GaussianProcess(points, self._current(name, noisy)), y[known]
        # Noise that adds to a value would no longer add to its warp, and pass or fail has its threshold half way.
        count = 1 if noisy or len(np.unique(y)) <= 2 else None
        fits = [
            WarpedGP(gp, warp, warped := warp.forward(y), gp.condition(warped))
            for warp in islice(candidate_warps(y, has_threshold=name.startswith("g")), count)
        ]
        return min(fits, key=lambda fit: fit.warp.neg_log_likelihood(y, fit.posterior.variance))

    def save(self) -> State:
        return {
            "hyperparameters": dict(self._hyperparameters),
            "fitted_at": dict(self._fitted_at),
            "restarted_at": dict(self._restarted_at),
            "sees_scatter": self.sees_scatter,
        }

    def restore(self, state: State) -> None:
        self._hyperparameters, self._fitted_at = dict(state["hyperparameters"]), dict(state["fitted_at"])
        self._restarted_at = dict(state["restarted_at"])
        self.sees_scatter = state["sees_scatter"]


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
