"""Maximises an acquisition function by evolution and by finite-difference gradient steps."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from paretod.arrays import FloatArray
from paretod.operators.breeding import Breeder
from paretod.search import Task
from paretod.space.encoding import PERMUTATION, REAL

_N_PARENTS, _N_CHILDREN, _N_GRADIENT_STARTS = 16, 48, 3
_FD_STEP = 1e-4
_POLISH_STEP = 1e-5
_STRETCH = 50  # L-BFGS-B's first step is as long as the gradient
_INDIFFERENCE = 0.3  # in the logarithm of the acquisition
_STEP_SIZES = np.geomspace(0.003, 1, 6)
_MAX_GRADIENT_GENES = 40  # if there are more, the gradient is taken along a sample of them


class AcquisitionOptimiser:
    """A pool of candidates `x` that keep the rules, in descending order of acquisition value."""

    def __init__(
        self, task: Task, acquisition: Callable[[FloatArray], FloatArray], generator: np.random.Generator
    ) -> None:
        self._encoding, self._allows = task.encoding, task.allows
        # The model knows each design by one row only, and would take another row of it for unexplored.
        self._acquisition = (lambda x: acquisition(task.snap(x))) if task.encoding.redundant else acquisition
        self._generator = generator
        self._breeder = Breeder.of(task.encoding, generator)
        self.x, self._losses = np.empty((0, task.encoding.width)), np.empty(0)

    def add(self, x: FloatArray) -> None:
        x = x[self._allows(x)]
        losses, first = np.unique(np.concatenate((self._losses, -self._acquisition(x))), return_index=True)
        self.x, self._losses = np.concatenate((self.x, x))[first], losses

    def neighbours(self, x: FloatArray, count: int) -> FloatArray:
        """Designs near `x`: half by crossover and mutation, half by Gaussian steps of any scale in some genes."""
        generator, encoding = self._generator, self._encoding
        children = self._breeder.breed(x, generator.integers(len(x), size=count // 2))
        origins = x[generator.integers(len(x), size=len(children))]
        lengths = np.exp(generator.uniform(np.log(0.01), np.log(0.5), (len(origins), 1))) * encoding.scales
        moving = generator.random(origins.shape) < generator.uniform(1 / encoding.width, 1, (len(origins), 1))
        steps = generator.normal(0, np.where(encoding.kinds == REAL, lengths, np.maximum(lengths, 0.5))) * moving
        return np.concatenate((children, encoding.repair(origins + steps, lambda: self._breeder.mutate(origins))))

    def jumps(self, x: FloatArray, count: int) -> FloatArray:
        """Designs that differ from one of `x` in one gene, by any distance. They reach other pieces of a front."""
        generator, encoding = self._generator, self._encoding
        origins, anywhere = x[generator.integers(len(x), size=count)], encoding.sample(count, generator)
        moving = np.arange(encoding.width) == generator.integers(encoding.width, size=(count, 1))
        return np.where(moving & (encoding.kinds != PERMUTATION), anywhere, origins)

    def refine(self) -> None:
        """One round: breed from the best candidates, and search along the gradient from the very best."""
        if len(self.x):
            self.add(np.concatenate((self.neighbours(self.x[:_N_PARENTS], _N_CHILDREN), self._gradient_steps())))

    def polish(self, evaluations: int) -> None:
        """Climb from the best candidate by L-BFGS-B, which can follow a ridge such as the edge of a constraint."""
        encoding = self._encoding
        genes = np.flatnonzero((encoding.kinds == REAL) & (encoding.upper > encoding.lower))
        if not len(self.x) or not len(genes):
            return
        genes = self._generator.permutation(genes)[:_MAX_GRADIENT_GENES]
        lower, scales = encoding.lower[genes], encoding.scales[genes]
        rows, path = np.repeat(self.x[:1], len(genes) + 1, axis=0), []
        offsets = np.eye(len(genes) + 1, len(genes), -1)

        def loss(stretched: FloatArray) -> tuple[float, FloatArray]:
            unit = stretched / _STRETCH
            steps = np.where(unit > 0.5, -_POLISH_STEP, _POLISH_STEP)
            rows[:, genes] = lower + scales * (unit + steps * offsets)
            values = self._acquisition(rows)
            path.append(rows[0].copy())
            return -values[0], (values[0] - values[1:]) / steps / _STRETCH

        first = _STRETCH * (rows[0, genes] - lower) / scales
        options: Any = {"maxfun": evaluations, "maxls": 6}
        scipy.optimize.minimize(
            loss, first, jac=True, method="L-BFGS-B", bounds=scipy.optimize.Bounds(0, _STRETCH), options=options
        )
        self.add(encoding.nearest(np.array(path)))

    def off_bounds(self) -> FloatArray:
        """The best candidate, with those of its genes on a bound drawn anew that hardly matter to the acquisition.

        The variance is greatest at the bounds. So a variable that a model takes for irrelevant would only be tried
        there, and a valley between them never found.
        """
        encoding, best = self._encoding, self.x[:1]
        genes = np.flatnonzero(encoding.numeric & ((best == encoding.lower) | (best == encoding.upper)).any(axis=0))
        if not len(genes):
            return best
        drawn, moving = encoding.sample(1, self._generator), genes[:, None] == np.arange(encoding.width)
        order = np.argsort(-self._acquisition(np.where(moving, drawn, best)), kind="stable")
        x = np.where(np.logical_or.accumulate(moving[order]), drawn, best)
        is_as_good = (self._acquisition(x) >= -self._losses[0] - _INDIFFERENCE) & self._allows(x)
        return np.concatenate((best, x[is_as_good]))[-1:]

    def _gradient_steps(self) -> FloatArray:
        encoding, x = self._encoding, self.x[:_N_GRADIENT_STARTS]
        genes = self._generator.permutation(np.flatnonzero(encoding.kinds == REAL))[:_MAX_GRADIENT_GENES]
        if not len(genes):
            return x[:0]
        axes = np.zeros((len(genes), encoding.width))
        axes[np.arange(len(genes)), genes] = encoding.scales[genes]
        probes = self._acquisition((x[:, None] + _FD_STEP * axes).reshape(-1, encoding.width))
        gradients = probes.reshape(len(x), -1) + self._losses[: len(x), None]
        at_upper, at_lower = x[:, genes] >= encoding.upper[genes], x[:, genes] <= encoding.lower[genes]
        gradients[np.where(gradients > 0, at_upper, at_lower)] = 0
        gradients /= np.maximum(np.abs(gradients).max(axis=1, keepdims=True), 1e-300)
        # The second direction also moves the genes that matter little.
        directions = np.stack((gradients, np.cbrt(gradients)), axis=1) @ axes
        points = x[:, None, None] + _STEP_SIZES[:, None] * directions[:, :, None]
        origins = np.repeat(x, 2 * len(_STEP_SIZES), axis=0)
        return encoding.repair(points.reshape(-1, encoding.width), lambda: origins)
