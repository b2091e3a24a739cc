"""What a noisy study knows of each design, and the front that this supports."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
import orjson

from paretod.arrays import BoolArray, FloatArray, IntArray
from paretod.noise.samples import Means, Samples
from paretod.population.dominance import nondominated
from paretod.space import Space

_MANY = 30  # designs, from which on there are models
_NEAREST = 3
_MAX_GENES, _MAX_MODELS = 100, 12
_REFIT_GROWTH = 1.25  # of the samples, after which hyperparameters are fitted again

Judge = Callable[[FloatArray], tuple[FloatArray, FloatArray]]
"""Turns rows of results into objectives and constraint values."""


@dataclass(frozen=True)
class Estimates:
    """A row for each design. `values` and `sems` have a column for each result, with the objectives first."""

    values: FloatArray
    sems: FloatArray
    """NaN while nothing shows how much a result varies."""
    counts: FloatArray
    f: FloatArray
    g: FloatArray
    g_sems: FloatArray
    noise: FloatArray
    """For each result, the standard deviation of one sample of a typical design; 0 while it is unknown."""
    luck: FloatArray
    """By how much one lucky sample could have improved each objective."""

    @cached_property
    def feasible(self) -> BoolArray:
        return np.asarray((self.g <= 0).all(axis=1))

    @cached_property
    def front(self) -> IntArray:
        """The rows of the feasible designs that no other dominates, once each is charged for its luck.

        Among many designs, the best near a threshold is mostly one that errs to the right side of it. So it must
        then be a standard error clear, if any is.
        """
        is_clear = np.asarray((self.g + np.nan_to_num(self.g_sems) <= 0).all(axis=1))
        return self._front_of(is_clear if len(self.f) >= _MANY and is_clear.any() else self.feasible)

    @cached_property
    def contenders(self) -> IntArray:
        """The front, and what would be on it but for that margin; or else the few that are nearest to feasible."""
        if not len(self.front):
            return np.argsort(self.g.clip(0).sum(axis=1), kind="stable")[:_NEAREST]
        return np.union1d(self.front, self._front_of(self.feasible))

    def _front_of(self, allowed: BoolArray) -> IntArray:
        rows = np.flatnonzero(allowed)
        rows = rows[nondominated(self.f[rows] + self.luck[rows])]
        return rows[nondominated(self.f[rows])]


class Estimator:
    """Its estimates depend only on the samples and their order, and not on when it was asked before."""

    def __init__(self, space: Space, results: int, judge: Judge) -> None:
        self.rows: dict[str, int] = {}
        """By design."""
        self._space, self._judge = space, judge
        self._samples, self._count = Samples(results), 0
        self._points = np.empty((0, space.encoding.width))
        self._refit_at = float(_MANY)
        self._to_fit: Samples | None = None
        self._hyperparameters: dict[int, FloatArray] = {}

    def add(self, design: str, values: FloatArray, sems: FloatArray) -> int:
        """Returns the design's row."""
        self._samples.add(row := self.rows.setdefault(design, len(self.rows)), values, sems)
        self._count += 1
        vars(self).pop("estimates", None)
        if self._count >= self._refit_at and len(self.rows) >= _MANY:
            self._refit_at, self._to_fit = _REFIT_GROWTH * self._count, copy.deepcopy(self._samples)
            self._hyperparameters = {}
        return row

    @cached_property
    def estimates(self) -> Estimates:
        means = self._samples.means()
        values, weights = means.values.copy(), np.ones_like(means.values)
        modelled = np.flatnonzero(means.noise > 0)[:_MAX_MODELS].tolist()
        if self._to_fit is None or not modelled or self._space.encoding.width > _MAX_GENES:
            return self._estimates_of(means, values, weights)
        from paretod.noise import smoothing  # SciPy takes a while, and most studies never need it
        from paretod.surrogate.gp import unit_points

        new = self._space.encode_all(map(orjson.loads, islice(self.rows, len(self._points), None)))
        points = self._points = np.concatenate((self._points, unit_points(new, self._space.encoding)))
        if unfitted := [k for k in modelled if k not in self._hyperparameters]:
            earlier = self._to_fit.means()
            rows = smoothing.neighbourhood(points[: len(earlier.counts)], self._anchors(earlier))
            self._hyperparameters |= {k: smoothing.fit(points[rows], earlier.of(rows), k) for k in unfitted}
        rows = smoothing.neighbourhood(points, self._anchors(means))
        for k in modelled:
            values[rows, k], weights[rows, k] = smoothing.shrink(
                self._hyperparameters[k], points[rows], means.of(rows), k
            )
        return self._estimates_of(means, values, weights)

    def _anchors(self, means: Means) -> IntArray:
        """The front by each design's own samples, with the most sampled first."""
        plain = self._estimates_of(means, means.values, np.ones_like(means.values))
        return plain.contenders[np.argsort(-means.counts[plain.contenders], kind="stable")]

    def _estimates_of(self, means: Means, values: FloatArray, weights: FloatArray) -> Estimates:
        """`weights` are those of each design's own samples in its values.

        The best of N samples lies about sqrt(2 ln N) deviations from its mean, and a design is often repeated for
        just such a first sample. That is its luck, of which a model that is trusted leaves next to nothing.
        """
        sems, noise, (f, g) = np.sqrt(weights * means.variances), np.sqrt(means.noise), self._judge(values)
        luck = math.sqrt(2 * math.log(len(f) or 1)) * noise * weights**2 / means.counts[:, None]
        g_sems = np.abs(self._judge(values + sems)[1] - g)
        return Estimates(values, sems, means.counts, f, g, g_sems, noise, luck[:, : f.shape[1]])


def covered(f: FloatArray, front: FloatArray) -> BoolArray:
    """Which points are no better in any objective than some one member of the front."""
    flags = np.zeros(len(f), np.bool_)
    for member in front:
        flags |= (f >= member).all(axis=1)
    return flags
