"""The acquisition function: expected hypervolume improvement (EHVI), times the probability of feasibility.

A hypervolume is the mean, over directions from the reference point, of how far the front reaches along each, to the
power of the number of objectives (Deng and Zhang 2019). So one estimate serves any number of objectives.
Under noise the front is uncertain too, and is sampled jointly with each design (NEHVI, Daulton et al. 2021).
"""

from typing import NamedTuple

import numpy as np
import scipy

from paretod.arrays import FloatArray
from paretod.jit import jit
from paretod.population.dominance import nondominated
from paretod.population.scaling import ranges
from paretod.search import Task
from paretod.selection.subset import well_spread
from paretod.space.encoding import latin_hypercube
from paretod.surrogate.model import ModelList, distance_from
from paretod.surrogate.observations import TrainingData
from paretod.surrogate.tactics import Tactics

_N_DIRECTIONS, _N_SAMPLES = 256, 16
_MAX_JOINED = 64  # designs of a noisy front whose samples are exactly consistent
_EHVI_FLOOR, _FLOOR_DECAY = 1e-12, 20  # with no improvement, the floor falls as this power of the shortfall
_PENALTY = 30
_LEAST_SCALE = 0.05  # of a preferred region, as a share of the front's
_N_INITIAL = 20  # results that a wide reference point covers
_BULK = 0.8  # the quantile of a front that sets the units of its trade-offs, so that a wild end cannot
_P_CLAMP_AT_MIN = 0.9  # the probability of expecting nothing below a minimum that several results have in common


class TrustRegion(NamedTuple):
    """All designs within a radius of some centre, in the unit cube."""

    centres: FloatArray
    radius: float


class LogConstrainedEHVI:
    """log(EHVI x P(feasible)), less a penalty outside a trust region. While nothing is feasible, EHVI is 1."""

    def __init__(
        self,
        task: Task,
        models: ModelList,
        data: TrainingData,
        pending: FloatArray,
        region: TrustRegion,
        tactics: Tactics,
        generator: np.random.Generator,
    ) -> None:
        self._models, self._radius, self._has_failures = models, region.radius, data.failed.any()
        self._to_centre, self._to_failure, self._to_success = (
            distance_from(x, task.encoding) for x in (region.centres, data.x[data.failed], data.x[~data.failed])
        )
        self._log_ehvi = _LogEHVI(task, models, data, pending, tactics, generator) if len(data.feasible) else None

    def __call__(self, x: FloatArray) -> FloatArray:
        violation = np.maximum(self._to_centre(x) / self._radius - 1, 0)
        if self._has_failures:
            # A failure teaches the objectives' models nothing, so EHVI stays high there, and in the end outweighs
            # any probability of failing. So a design must be nearer to one that succeeded.
            violation += self._to_failure(x) < self._to_success(x)
        value: FloatArray = self._models.log_prob_feasible(x) - _PENALTY * violation
        return value + self._log_ehvi(x) if self._log_ehvi else value


class _LogEHVI:
    """A Monte Carlo estimate. All designs share its directions and base samples, so that it is smooth."""

    def __init__(
        self,
        task: Task,
        models: ModelList,
        data: TrainingData,
        pending: FloatArray,
        tactics: Tactics,
        generator: np.random.Generator,
    ) -> None:
        observed, objectives = models.normalise(data.solutions.f), data.f.shape[1]
        likely = pending[models.log_prob_feasible(pending) > np.log(0.5)]
        front = np.concatenate((models.normalise(data.f[data.best]), models.medians(likely)))
        self._scale = _reference_offset(front, observed[:_N_INITIAL], tactics)
        self._ref_point = front.min(axis=0) + self._scale
        if task.preferences:
            corner = models.rescale(task.preferences.corner(data.f[data.best]))
            self._ref_point, self._scale = _steered(corner, self._ref_point, front, self._scale)
        clamped = (np.count_nonzero(observed < 1e-9, axis=0) > 2) & (generator.random() < _P_CLAMP_AT_MIN)
        self._lower = np.where(clamped, 0, -np.inf)
        directions = np.abs(_normals(_N_DIRECTIONS, objectives, generator)).clip(1e-9)
        self._inv_directions = np.ascontiguousarray((np.linalg.norm(directions, axis=1)[:, None] / directions).T)

        def base_samples(designs: int) -> FloatArray:
            normals = _normals(_N_SAMPLES, objectives * designs, generator)
            return tactics.std_scale * normals.T.reshape(objectives, designs, _N_SAMPLES)

        if models.noisy:
            x = np.concatenate((data.x[data.best], likely))
            joined = x[well_spread(front, _MAX_JOINED)]
            self._models, self._base_samples = models.joined(joined), base_samples(1 + len(joined))
            fronts = self._models.sample_posterior(x, self._base_samples)
        else:
            self._models, self._base_samples, fronts = models, base_samples(1), front[:, None]
        reach = _front_reach(self._gains(fronts), self._inv_directions)
        self._front_reach = np.tile(reach, (_N_SAMPLES // len(reach), 1))

    def __call__(self, x: FloatArray) -> FloatArray:
        gains = self._gains(self._models.sample_posterior(x, self._base_samples))
        ehvi, shortfall = _ehvi(gains, self._inv_directions, self._front_reach)
        return np.log(ehvi + _EHVI_FLOOR / (1 + shortfall) ** _FLOOR_DECAY)

    def _gains(self, f: FloatArray) -> FloatArray:
        """Objectives rescaled so that the reference point is 0 and the front's ideal point is 1."""
        return np.asarray(np.clip((self._ref_point - np.maximum(f, self._lower)) / self._scale, -1e6, 1e6))


def _reference_offset(front: FloatArray, initial: FloatArray, tactics: Tactics) -> FloatArray:
    """From the ideal point to the reference point."""
    ideal = front.min(axis=0)
    spans = _without_poor_ends(front, tactics.least_trade_off).max(axis=0) - ideal
    wide = np.quantile(initial, 0.75, axis=0) - ideal
    wide = np.where(wide > 0, wide, 1)
    is_wide = tactics.is_wide | (spans < 1e-6 * wide)
    return np.asarray(np.maximum(spans, wide * is_wide) * (1 + tactics.margin))


def _without_poor_ends(front: FloatArray, least_trade_off: float) -> FloatArray:
    """The members that no other alpha-dominates (Ikeda et al. 2001).

    An end of a front is often far from converged, and stays only since it is a hair better in one objective.
    """
    ideal, bulk = np.quantile(front, [0, _BULK], axis=0, method="lower")
    whole = ranges(front, ideal)
    unit = (front - ideal) / np.where(bulk - ideal > 1e-100 * whole, bulk - ideal, whole)
    return front[nondominated(unit + least_trade_off * (unit.sum(axis=1, keepdims=True) - unit))]


def _steered(
    corner: FloatArray, ref_point: FloatArray, front: FloatArray, scale: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The reference point and the scale, where only what dominates `corner` is of interest."""
    ref_point = np.where(corner < ref_point + scale, corner, ref_point)  # a far corner would favour the ends alone
    inside = front[(front < ref_point).all(axis=1)]
    ideal = (inside if len(inside) > front.shape[1] else front).min(axis=0)
    return ref_point, np.maximum(ref_point - ideal, _LEAST_SCALE * scale)


def _normals(count: int, width: int, generator: np.random.Generator) -> FloatArray:
    return np.asarray(
        scipy.special.ndtri(latin_hypercube(count, width, generator).clip(1e-9, 1 - 1e-9)), np.float64
    )


@jit
def _reach(gain: FloatArray, inv_directions: FloatArray, reach: FloatArray) -> None:
    """Fills in how far one point reaches along each direction."""
    reach[:] = np.inf
    for objective in range(len(gain)):
        own, inverse = gain[objective], inv_directions[objective]
        for direction in range(len(reach)):
            reach[direction] = min(reach[direction], own * inverse[direction])


@jit
def _front_reach(gains: FloatArray, inv_directions: FloatArray) -> FloatArray:
    """For each sample of a front, how far it reaches along each direction."""
    fronts, reach = np.zeros((gains.shape[1], inv_directions.shape[1])), np.empty(inv_directions.shape[1])
    for member in gains:
        for sample, front in enumerate(fronts):
            _reach(member[sample], inv_directions, reach)
            for direction in range(len(reach)):
                front[direction] = max(front[direction], reach[direction])
    return fronts


@jit
def _ehvi(gains: FloatArray, inv_directions: FloatArray, fronts: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each design's EHVI, and how far its best sample falls short of that sample's row of `fronts`."""
    designs, samples, objectives = gains.shape
    added, shortfall, reach = np.zeros(designs), np.full(designs, 1e9), np.empty(fronts.shape[1])
    for design in range(designs):
        for sample in range(samples):
            _reach(gains[design, sample], inv_directions, reach)
            front, least = fronts[sample], shortfall[design]
            for direction in range(len(reach)):
                least = min(least, front[direction] - reach[direction])
                if reach[direction] > front[direction]:
                    added[design] += reach[direction] ** objectives - front[direction] ** objectives
            shortfall[design] = max(least, 0.0)
    return added / fronts.size, shortfall
