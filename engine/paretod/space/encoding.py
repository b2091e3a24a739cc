"""Designs as algorithms see them: rows of genes, each a float with bounds and a kind."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from paretod.arrays import BoolArray, FloatArray, IntArray
from paretod.jit import jit, jit_no_refcount

REAL = 0
INTEGER = 1  # whole numbers whose order matters
CHOICE = 2  # whole numbers that are only labels
PERMUTATION = 3  # one position of a permutation

_MIXING_SWEEPS = 40  # each leaves at most two thirds of what the parts remember of their start


class Genes(NamedTuple):
    """An encoding as kernels take it."""

    lower: FloatArray
    upper: FloatArray
    kinds: IntArray
    permutations: IntArray


@dataclass(frozen=True, eq=False)
class Encoding:
    lower: FloatArray
    upper: FloatArray
    kinds: IntArray
    permutations: IntArray
    """One row for each permutation: its first column, and the column after its last."""
    mixtures: tuple[tuple[slice, float], ...] = ()
    """Each mixture's columns, and the sum that its genes have in a design."""
    redundant: bool = False
    """Whether rows that are far apart may stand for one design, as with inactive variables and mixtures."""

    @classmethod
    def of_reals(cls, lower: FloatArray, upper: FloatArray) -> Self:
        return cls(lower, upper, np.full(len(lower), REAL), np.empty((0, 2), np.int64))

    @cached_property
    def genes(self) -> Genes:
        return Genes(self.lower, self.upper, self.kinds, self.permutations)

    @cached_property
    def width(self) -> int:
        return len(self.kinds)

    @cached_property
    def free_genes(self) -> int:
        """How many genes are not constants."""
        return int(np.count_nonzero(self.upper > self.lower))

    @cached_property
    def numeric(self) -> BoolArray:
        return self.kinds <= INTEGER

    @cached_property
    def all_numeric(self) -> bool:
        return bool(self.numeric.all())

    def repair(self, x: FloatArray, others: Callable[[], FloatArray]) -> FloatArray:
        """Make designs of what arithmetic on genes gave. Numbers are rounded and clipped, and the genes that are no
        numbers come from `others`, which is called only if there are any."""
        designs = x.copy() if self.all_numeric else others().copy()
        _put_rows(np.ascontiguousarray(x), designs, self.genes)
        return designs

    def nearest(self, x: FloatArray) -> FloatArray:
        """The design nearest to each row: within bounds, rounded, and with a permutation's genes ranked."""
        designs = np.minimum(np.maximum(np.where(self.kinds == REAL, x, np.rint(x)), self.lower), self.upper)
        for start, stop in self.permutations:
            designs[:, start:stop] = x[:, start:stop].argsort(axis=1, kind="stable").argsort(axis=1)
        return designs

    def contains(self, x: FloatArray) -> BoolArray:
        """Which rows are within the bounds, and whole where they must be."""
        is_valid = (self.lower <= x) & (x <= self.upper) & ((self.kinds == REAL) | (x == np.rint(x)))
        return np.asarray(is_valid.all(axis=1))

    def is_near(self, x: FloatArray) -> BoolArray:
        """Which rows are within one range's width of the bounds, so that a model can still learn from them."""
        return np.asarray((np.abs(x - x.clip(self.lower, self.upper)) <= self.scales).all(axis=1))

    def widened(self, x: FloatArray, margin: FloatArray | float = 0) -> Self:
        """With bounds that hold these rows too, and lie at least a margin further out."""
        corners = np.vstack((x, self.lower - margin, self.upper + margin))
        return replace(self, lower=corners.min(axis=0), upper=corners.max(axis=0))

    def from_unit(self, unit: FloatArray) -> FloatArray:
        """Map points of [0, 1) in every column to designs, so that uniform points give uniform designs."""
        span = self.upper - self.lower
        x = self.lower + np.where(self.kinds == REAL, unit * span, np.floor(unit * (span + 1)))
        np.minimum(x, self.upper, out=x)
        for start, stop in self.permutations:
            x[:, start:stop] = np.argsort(unit[:, start:stop], axis=1)
        return x

    def sample(self, count: int, generator: np.random.Generator) -> FloatArray:
        return self._mixed(self.from_unit(generator.random((count, self.width))), generator)

    def fill(self, count: int, generator: np.random.Generator) -> FloatArray:
        """Designs that cover every gene's range evenly."""
        unit = np.ascontiguousarray(latin_hypercube(count, self.width, generator))
        return self._mixed(self.from_unit(unit), generator)

    def _mixed(self, x: FloatArray, generator: np.random.Generator) -> FloatArray:
        for columns, total in self.mixtures:
            x[:, columns] = _uniform_with_sum(len(x), columns.stop - columns.start, total, generator)
        return x

    def squared_distances(self, x: FloatArray) -> FloatArray:
        """Between all pairs of designs."""
        return _squared_distances(x, self.scales, self.kinds)

    @cached_property
    def scales(self) -> FloatArray:
        return np.where(self.upper > self.lower, self.upper - self.lower, 1)


def latin_hypercube(count: int, width: int, generator: np.random.Generator) -> FloatArray:
    """Points of the unit cube, with one in each of `count` equal slices of every axis."""
    slices = generator.permuted(np.tile(np.arange(count), (width, 1)), axis=1).T
    points: FloatArray = (slices + generator.random((count, width))) / count
    return points


def _uniform_with_sum(count: int, width: int, total: float, generator: np.random.Generator) -> FloatArray:
    """Uniform points of the unit cube with this sum, by Gibbs sampling: random pairs share out what they hold."""
    points, pairs = np.full((count, width), total / width), width // 2
    for _ in range(_MIXING_SWEEPS):
        a, b = generator.permutation(width)[: 2 * pairs].reshape(2, pairs)
        held = points[:, a] + points[:, b]
        points[:, a] = np.maximum(held - 1, 0) + generator.random(held.shape) * np.minimum(held, 2 - held)
        points[:, b] = held - points[:, a]
    return points.clip(0, 1)


@jit_no_refcount
def put_numbers(point: FloatArray, design: FloatArray, genes: Genes) -> None:
    """Overwrite a design's numeric genes with the nearest values to those of a point."""
    for gene in range(len(design)):
        if genes.kinds[gene] <= INTEGER:
            value = np.rint(point[gene]) if genes.kinds[gene] == INTEGER else point[gene]
            design[gene] = min(max(value, genes.lower[gene]), genes.upper[gene])


@jit_no_refcount
def _put_rows(points: FloatArray, designs: FloatArray, genes: Genes) -> None:
    for row in range(len(points)):
        put_numbers(points[row], designs[row], genes)


@jit_no_refcount
def squared_distance(a: FloatArray, b: FloatArray, scales: FloatArray, kinds: IntArray, limit: float) -> float:
    """With each gene scaled by its range, and unlike labels 1 apart. The sum stops once it has reached `limit`."""
    total = 0.0
    for gene in range(len(kinds)):
        gap = (a[gene] - b[gene]) / scales[gene]
        total += gap * gap if kinds[gene] <= INTEGER else 1.0 * (gap != 0)
        if total >= limit:
            break
    return total


@jit
def _squared_distances(x: FloatArray, scales: FloatArray, kinds: IntArray) -> FloatArray:
    distances = np.zeros((len(x), len(x)))
    for i in range(len(x)):
        for j in range(i):
            distances[i, j] = distances[j, i] = squared_distance(x[i], x[j], scales, kinds, np.inf)
    return distances
