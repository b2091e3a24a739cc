"""Shares of a hypervolume that is estimated from random points (Bader and Zitzler 2011, Algorithm 3)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from paretod.arrays import BoolArray, FloatArray, IntArray, argmin
from paretod.jit import jit, jit_no_refcount
from paretod.population.scaling import normalise


class Samples(NamedTuple):
    """Random points below the reference, and who dominates each."""

    dominated: NDArray[np.uint8]
    """By sample and solution."""
    dominators: IntArray
    """How many each sample has."""
    tally: NDArray[np.int32]
    """By a number of dominators and a solution: the samples with that many, of which it is one."""

    @classmethod
    def of(cls, f: FloatArray, count: int, generator: np.random.Generator) -> "Samples":
        # The reference leaves the extremes a volume of their own, yet with any number of objectives a fair share
        # of the samples falls where the solutions differ.
        points = generator.random((count, f.shape[1])) * (1 + 2 / f.shape[1])
        return cls(*_count(np.ascontiguousarray(normalise(f).T, np.float32), points.astype(np.float32)))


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
    """The solution with the least share goes, until `count` stay. HypE counts all that are to go `together`."""
    dominated, dominators, tally = samples
    staying = np.ones(dominated.shape[1], np.bool_)
    for alive in range(len(staying), count, -1):
        volume = shared_volume(samples, alive, alive - count if together else 1)
        leaver = argmin(np.where(staying, volume, np.inf))
        staying[leaver] = False
        for sample in range(len(dominators)):
            if dominated[sample, leaver] and dominators[sample] <= alive - count:  # others can never be lost
                _add(tally[dominators[sample]], dominated[sample], -1)
                dominators[sample] -= 1
                _add(tally[dominators[sample]], dominated[sample], 1)
    return staying
