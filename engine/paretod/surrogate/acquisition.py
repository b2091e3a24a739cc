"""What a design is expected to add to the hypervolume, times its chance to be feasible.

A hypervolume is the mean, over directions from the reference point, of how far the front reaches along each, to the
power of the number of objectives (Deng and Zhang 2019). So one estimate serves any number of objectives.
"""

import numpy as np
from scipy.special import ndtri

from paretod.arrays import FloatArray
from paretod.jit import jit
from paretod.space.encoding import latin_hypercube
from paretod.surrogate.model import ModelList
from paretod.surrogate.observations import TrainingData

_DIRECTIONS, _SAMPLES = 256, 16
_OPTIMISM = 0.7  # of the model's deviations. In full, they draw a small budget to the corners of the space
_NEGLIGIBLE, _PENALTY = 1e-12, 30

# Each pick draws its own terms, so that no one choice can trap the search.
_BOLD = 0.15  # the share of picks that may go anywhere
_LEASH = (0.1, 0.5)  # how far from the front's designs the others may go, with every range as 1
_WIDE = 0.15  # the share whose box takes in what the first results spanned
_COVER = (0.5, 1.0)  # the share of the front that sets the box, since its ends are often far from converged
_ROOM = (0.05, 0.6)  # added to the box
_FLOORED = 0.9  # the share that expect nothing below a least value which several results have in common
_FIRST = 20


class LogConstrainedEHVI:
    """The same sample of directions and outcomes judges every design, so that it is smooth to climb."""

    def __init__(
        self, models: ModelList, data: TrainingData, out: FloatArray, generator: np.random.Generator
    ) -> None:
        self._forecaster, known = models, data.solutions
        self._worked, self._failed = known.x, data.x[data.failed]
        shares, objectives = models.shares(known.f), known.f.shape[1]
        self._bases, best = data.x[data.best], models.shares(data.f[data.best])
        self._leash = np.inf if generator.random() < _BOLD else _log_uniform(_LEASH, generator)
        self._any_feasible = not known.violation.all()
        if not self._any_feasible:
            return
        self._deviates = _OPTIMISM * _normals(_SAMPLES, objectives, generator)
        likely = out[models.log_chance(out) > np.log(0.5)]
        front = np.concatenate((best, models.outcomes(likely, np.zeros((1, objectives)))[:, 0]))
        self._sides = _sides(front, shares[:_FIRST], generator)
        self._corner = front.min(axis=0) + self._sides
        floored = (np.count_nonzero(shares < 1e-9, axis=0) > 2) & (generator.random() < _FLOORED)
        self._floors = np.where(floored, 0, -np.inf)
        directions = np.abs(_normals(_DIRECTIONS, objectives, generator)).clip(1e-9)
        self._slownesses = np.ascontiguousarray((np.linalg.norm(directions, axis=1)[:, None] / directions).T)
        self._reached = (self._gains(front)[:, :, None] * self._slownesses).min(axis=1).max(axis=0).clip(0)

    def __call__(self, x: FloatArray) -> FloatArray:
        """As a logarithm. While nothing is feasible, only the chance counts."""
        gaps = self._forecaster.gaps
        strain = np.maximum(gaps(x, self._bases) / self._leash - 1, 0)
        if len(self._failed):
            # A failure teaches the objectives' models nothing, so they go on promising much there, and in the end
            # that outweighs any chance of failing. So a design must be nearer to one that worked.
            strain += gaps(x, self._failed) < gaps(x, self._worked)
        promise: FloatArray = self._forecaster.log_chance(x) - _PENALTY * strain
        if self._any_feasible:
            gains = self._gains(self._forecaster.outcomes(x, self._deviates))
            added, shortfall = _improvements(gains, self._slownesses, self._reached)
            promise += np.log(added + _NEGLIGIBLE / (1 + shortfall) ** 20)
        return promise

    def _gains(self, outcomes: FloatArray) -> FloatArray:
        gains: FloatArray = np.clip((self._corner - np.maximum(outcomes, self._floors)) / self._sides, -1e6, 1e6)
        return gains


def _sides(front: FloatArray, first: FloatArray, generator: np.random.Generator) -> FloatArray:
    """Of the box that counts. If it always fitted the front, one that had narrowed by chance would stay narrow."""
    ideal = front.min(axis=0)
    ranges = np.quantile(front, generator.uniform(*_COVER), axis=0) - ideal
    whole = np.quantile(first, 0.75, axis=0) - ideal
    whole = np.where(whole > 0, whole, 1)
    is_wide = (generator.random() < _WIDE) | (ranges < 1e-6 * whole)
    sides: FloatArray = np.maximum(ranges, whole * is_wide) * (1 + _log_uniform(_ROOM, generator))
    return sides


def _log_uniform(ends: tuple[float, float], generator: np.random.Generator) -> float:
    return float(np.exp(generator.uniform(*np.log(ends))))


def _normals(count: int, width: int, generator: np.random.Generator) -> FloatArray:
    return np.asarray(ndtri(latin_hypercube(count, width, generator).clip(1e-9, 1 - 1e-9)), np.float64)


@jit
def _improvements(gains: FloatArray, slownesses: FloatArray, reached: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each design's mean improvement; and how near its best outcome comes to one, a guide where it has none."""
    designs, samples, objectives = gains.shape
    added, shortfall, reach = np.zeros(designs), np.full(designs, 1e9), np.empty(len(reached))
    volumes = reached**objectives
    for design in range(designs):
        for gain in gains[design]:
            reach[:] = np.inf
            for objective in range(objectives):
                own, slowness = gain[objective], slownesses[objective]
                for direction in range(len(reach)):
                    reach[direction] = min(reach[direction], own * slowness[direction])
            least = shortfall[design]
            for direction in range(len(reach)):
                least = min(least, reached[direction] - reach[direction])
                if reach[direction] > reached[direction]:
                    added[design] += reach[direction] ** objectives - volumes[direction]
            shortfall[design] = max(least, 0.0)
    return added / (samples * len(reached)), shortfall
