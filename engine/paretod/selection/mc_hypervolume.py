"""Monte Carlo estimates of hypervolume contributions (Bader and Zitzler 2011, Algorithm 3)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from paretod.arrays import BoolArray, FloatArray, IntArray, argmin
from paretod.jit import jit, jit_no_refcount
from paretod.population.scaling import normalise


class Samples(NamedTuple):
    """Random points below the reference, and who dominates each."""

    dominated: NDArray[np.uint8]
    """Flags, shape (samples, solutions)."""
    dominators: IntArray
    """Each sample's number of dominators."""
    tally: NDArray[np.int32]
    """At [k, solution]: the number of samples that the solution and k - 1 others dominate."""

    @classmethod
    def of(cls, f: FloatArray, count: int, generator: np.random.Generator, bound: float | None = None) -> "Samples":
        """With a `bound`, the box reaches from 0, or from a lower value, up to that."""
        if bound is None:
            # The reference leaves the extremes a volume of their own, yet with any number of objectives a fair part
            # of the samples falls where the solutions differ.
            unit, side = normalise(f), 1 + 2 / f.shape[1]
        else:
            least = f.min(axis=0, initial=0)
            unit, side = (np.minimum(f, bound) - least) / (bound - least), 1
        points = generator.random((count, f.shape[1])) * side
        return cls(*_count(np.ascontiguousarray(unit.T, np.float32), points.astype(np.float32)))


@jit
def _count(
    columns: NDArray[np.float32], points: NDArray[np.float32]
) -> tuple[NDArray[np.uint8], IntArray, NDArray[np.int32]]:
    size = columns.shape[1]
    dominated = np.ones((len(points), size), np.uint8)
    dominators, tally = np.zeros(len(points), np.int64), np.zeros((size + 1, size), np.int32)
    for sample in range(len(points)):
        flags = dominated[sample]
        for objective in range(len(columns)):
            column, limit = columns[objective], points[sample, objective]
            for row in range(size):
                flags[row] &= np.uint8(column[row] <= limit)
        dominators[sample] = flags.sum()
        _add(tally[dominators[sample]], flags, 1)
    return dominated, dominators, tally


@jit_no_refcount
def _add(counts: NDArray[np.int32], flags: NDArray[np.uint8], sign: int) -> None:
    for row in range(len(counts)):
        counts[row] += np.int32(sign) * np.int32(flags[row])


@jit
def shared_volume(samples: Samples, alive: int, leaving: int) -> FloatArray:
    """HypE's fitness: each solution's share of the volume that is lost if it and `leaving - 1` others go."""
    volume, alpha = np.zeros(samples.tally.shape[1]), 1.0
    for count in range(1, leaving + 1):
        for row in range(len(volume)):
            volume[row] += alpha / count * samples.tally[count, row]
        alpha *= (leaving - count) / max(alive - count, 1)
    return volume


@jit
def thin_by_samples(samples: Samples, count: int, together: bool) -> BoolArray:
    """Remove the least contributor until `count` are left. `together` uses HypE's fitness for all that must go."""
    dominated, dominators, tally = samples
    keep = np.ones(dominated.shape[1], np.bool_)
    for alive in range(len(keep), count, -1):
        volume = shared_volume(samples, alive, alive - count if together else 1)
        victim = argmin(np.where(keep, volume, np.inf))
        keep[victim] = False
        for sample in range(len(dominators)):
            if dominated[sample, victim] and dominators[sample] <= alive - count:  # others can never be lost
                _add(tally[dominators[sample]], dominated[sample], -1)
                dominators[sample] -= 1
                _add(tally[dominators[sample]], dominated[sample], 1)
    return keep
