"""The acquisition function: expected hypervolume improvement (EHVI), times the probability of feasibility.

A hypervolume is the mean, over directions from the reference point, of how far the front reaches along each, to the
power of the number of objectives (Deng and Zhang 2019). So one estimate serves any number of objectives.
"""

import numpy as np
from scipy.special import ndtri

from paretod.arrays import FloatArray
from paretod.jit import jit
from paretod.search import Task
from paretod.space.encoding import latin_hypercube
from paretod.surrogate.model import ModelList
from paretod.surrogate.observations import TrainingData

_N_DIRECTIONS, _N_SAMPLES = 256, 16
_POSTERIOR_STD_SCALE = 0.7  # at 1, exploration draws a small budget to the corners of the space
_EHVI_FLOOR, _FLOOR_DECAY = 1e-12, 20  # with no improvement, the floor falls as this power of the shortfall
_PENALTY = 30

# Each acquisition draws its own settings, so that no one choice can trap the search.
_P_GLOBAL = 0.15  # the probability of no trust region
_TRUST_RADIUS_RANGE = (0.1, 0.5)  # around the Pareto set, in the unit cube
_P_WIDE_REF, _N_INITIAL = 0.15, 20  # the probability that the reference point covers the first so many results
_NADIR_QUANTILE_RANGE = (0.5, 1.0)  # a quantile of the front, since its ends are often far from converged
_REF_MARGIN_RANGE = (0.05, 0.6)
_CATALOGUE_MARGIN_RANGE = (
    0.05,
    5.0,
)  # each size has a piece of the front, and the next may lie far beyond the last
_P_CLAMP_AT_MIN = 0.9  # the probability of expecting nothing below a minimum that several results have in common


class LogConstrainedEHVI:
    """log(EHVI x P(feasible)), less a penalty outside a trust region. While nothing is feasible, EHVI is 1."""

    def __init__(
        self, task: Task, models: ModelList, data: TrainingData, pending: FloatArray, generator: np.random.Generator
    ) -> None:
        self._models = models
        self._pareto_set, self._succeeded, self._failed = data.x[data.best], data.solutions.x, data.x[data.failed]
        self._radius = np.inf if generator.random() < _P_GLOBAL else _log_uniform(_TRUST_RADIUS_RANGE, generator)
        self._log_ehvi = (
            None if data.solutions.violation.all() else _LogEHVI(task, models, data, pending, generator)
        )

    def __call__(self, x: FloatArray) -> FloatArray:
        distance = self._models.nearest_distance
        violation = np.maximum(distance(x, self._pareto_set) / self._radius - 1, 0)
        if len(self._failed):
            # A failure teaches the objectives' models nothing, so EHVI stays high there, and in the end outweighs
            # any probability of failing. So a design must be nearer to one that succeeded.
            violation += distance(x, self._failed) < distance(x, self._succeeded)
        value: FloatArray = self._models.log_prob_feasible(x) - _PENALTY * violation
        return value + self._log_ehvi(x) if self._log_ehvi else value


class _LogEHVI:
    """A Monte Carlo estimate. All designs share its directions and base samples, so that it is smooth."""

    def __init__(
        self, task: Task, models: ModelList, data: TrainingData, pending: FloatArray, generator: np.random.Generator
    ) -> None:
        self._models = models
        observed, objectives = models.normalise(data.solutions.f), data.f.shape[1]
        self._base_samples = _POSTERIOR_STD_SCALE * _normals(_N_SAMPLES, objectives, generator)
        front = _believed_front(models, data, pending)
        margins = _CATALOGUE_MARGIN_RANGE if task.has_catalogue else _REF_MARGIN_RANGE
        self._scale = _reference_offset(front, observed[:_N_INITIAL], margins, generator)
        self._ref_point = front.min(axis=0) + self._scale
        clamped = (np.count_nonzero(observed < 1e-9, axis=0) > 2) & (generator.random() < _P_CLAMP_AT_MIN)
        self._lower = np.where(clamped, 0, -np.inf)
        directions = np.abs(_normals(_N_DIRECTIONS, objectives, generator)).clip(1e-9)
        self._inv_directions = np.ascontiguousarray((np.linalg.norm(directions, axis=1)[:, None] / directions).T)
        self._front_reach = (self._gains(front)[:, :, None] * self._inv_directions).min(axis=1).max(axis=0).clip(0)

    def __call__(self, x: FloatArray) -> FloatArray:
        gains = self._gains(self._models.sample_posterior(x, self._base_samples))
        ehvi, shortfall = _ehvi(gains, self._inv_directions, self._front_reach)
        return np.log(ehvi + _EHVI_FLOOR / (1 + shortfall) ** _FLOOR_DECAY)

    def _gains(self, f: FloatArray) -> FloatArray:
        """Objectives rescaled so that the reference point is 0 and the front's ideal point is 1."""
        return np.asarray(np.clip((self._ref_point - np.maximum(f, self._lower)) / self._scale, -1e6, 1e6))


def _believed_front(models: ModelList, data: TrainingData, pending: FloatArray) -> FloatArray:
    """The normalised Pareto front, and the posterior means of pending designs that are probably feasible."""
    likely = pending[models.log_prob_feasible(pending) > np.log(0.5)]
    means = models.sample_posterior(likely, np.zeros((1, data.f.shape[1])))[:, 0]
    return np.concatenate((models.normalise(data.f[data.best]), means))


def _reference_offset(
    front: FloatArray, initial: FloatArray, margins: tuple[float, float], generator: np.random.Generator
) -> FloatArray:
    """From the ideal point to a random reference point. One that always fitted the front would keep it narrow."""
    ideal = front.min(axis=0)
    ranges = np.quantile(front, generator.uniform(*_NADIR_QUANTILE_RANGE), axis=0) - ideal
    wide = np.quantile(initial, 0.75, axis=0) - ideal
    wide = np.where(wide > 0, wide, 1)
    is_wide = (generator.random() < _P_WIDE_REF) | (ranges < 1e-6 * wide)
    return np.asarray(np.maximum(ranges, wide * is_wide) * (1 + _log_uniform(margins, generator)))


def _log_uniform(bounds: tuple[float, float], generator: np.random.Generator) -> float:
    return float(np.exp(generator.uniform(*np.log(bounds))))


def _normals(count: int, width: int, generator: np.random.Generator) -> FloatArray:
    return np.asarray(ndtri(latin_hypercube(count, width, generator).clip(1e-9, 1 - 1e-9)), np.float64)


@jit
def _ehvi(gains: FloatArray, inv_directions: FloatArray, front: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each design's EHVI, and how far its best sample falls short of `front`, the reach along each direction."""
    designs, samples, objectives = gains.shape
    added, shortfall, reach = np.zeros(designs), np.full(designs, 1e9), np.empty(len(front))
    volumes = front**objectives
    for design in range(designs):
        for gain in gains[design]:
            reach[:] = np.inf
            for objective in range(objectives):
                own, inverse = gain[objective], inv_directions[objective]
                for direction in range(len(reach)):
                    reach[direction] = min(reach[direction], own * inverse[direction])
            least = shortfall[design]
            for direction in range(len(reach)):
                least = min(least, front[direction] - reach[direction])
                if reach[direction] > front[direction]:
                    added[design] += reach[direction] ** objectives - volumes[direction]
            shortfall[design] = max(least, 0.0)
    return added / (samples * len(front)), shortfall
