"""The search for the most promising design, which costs the model's time and not the simulator's."""

from collections.abc import Callable

import numpy as np

from paretod.arrays import FloatArray
from paretod.operators.breeding import Breeder
from paretod.search import Task
from paretod.space.encoding import REAL

_PARENTS, _CHILDREN, _CLIMBERS = 16, 48, 3
_NUDGE = 1e-4
_STRIDES = np.geomspace(0.003, 1, 6)
_STEEPEST_GENES = 40  # a slope is taken along a sample of them, if there are more


class AcquisitionOptimiser:
    """Candidates that keep the rules, the most promising first."""

    def __init__(
        self, task: Task, promise: Callable[[FloatArray], FloatArray], generator: np.random.Generator
    ) -> None:
        self._encoding, self._allows = task.encoding, task.allows
        self._promise = promise
        self._generator = generator
        self._breeder = Breeder.of(task.encoding, generator)
        self.x, self._scores = np.empty((0, task.encoding.width)), np.empty(0)

    def add(self, x: FloatArray) -> None:
        x = x[self._allows(x)]
        scores, first = np.unique(np.concatenate((self._scores, -self._promise(x))), return_index=True)
        self.x, self._scores = np.concatenate((self.x, x))[first], scores

    def neighbours(self, x: FloatArray, count: int) -> FloatArray:
        """Half are children of two of the designs, and half are steps of any length along some of one's genes."""
        generator, encoding = self._generator, self._encoding
        children = self._breeder.breed(x, generator.integers(len(x), size=count // 2))
        origins = x[generator.integers(len(x), size=len(children))]
        lengths = np.exp(generator.uniform(np.log(0.01), np.log(0.5), (len(origins), 1))) * encoding.scales
        moving = generator.random(origins.shape) < generator.uniform(1 / encoding.width, 1, (len(origins), 1))
        steps = generator.normal(0, np.where(encoding.kinds == REAL, lengths, np.maximum(lengths, 0.5))) * moving
        return np.concatenate((children, encoding.repair(origins + steps, lambda: self._breeder.mutate(origins))))

    def refine(self) -> None:
        """One round: the best breed, and the very best climb."""
        if len(self.x):
            self.add(np.concatenate((self.neighbours(self.x[:_PARENTS], _CHILDREN), self._uphill())))

    def _uphill(self) -> FloatArray:
        encoding, x = self._encoding, self.x[:_CLIMBERS]
        genes = self._generator.permutation(np.flatnonzero(encoding.kinds == REAL))[:_STEEPEST_GENES]
        if not len(genes):
            return x[:0]
        nudges = np.zeros((len(genes), encoding.width))
        nudges[np.arange(len(genes)), genes] = encoding.scales[genes]
        nudged = self._promise((x[:, None] + _NUDGE * nudges).reshape(-1, encoding.width))
        slopes = nudged.reshape(len(x), -1) + self._scores[: len(x), None]
        slopes[np.where(slopes > 0, x[:, genes] >= encoding.upper[genes], x[:, genes] <= encoding.lower[genes])] = 0
        slopes /= np.maximum(np.abs(slopes).max(axis=1, keepdims=True), 1e-300)
        # The second heading also moves the genes that matter little.
        headings = np.stack((slopes, np.cbrt(slopes)), axis=1) @ nudges
        points = x[:, None, None] + _STRIDES[:, None] * headings[:, :, None]
        origins = np.repeat(x, 2 * len(_STRIDES), axis=0)
        return encoding.repair(points.reshape(-1, encoding.width), lambda: origins)
