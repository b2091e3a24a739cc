"""Unbiased estimates of how much of the unit cube some boxes cover. A row of `depths` is a box at the origin.

Where the boxes' volumes sum to more than the cube's, rays are sent through the cube. Otherwise most rays would miss
them, and points are drawn within the boxes. Either way no sample exceeds 1, nor n times the true share of n boxes.
So the relative error is bounded, however small the share is.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from paretod.arrays import FloatArray, IntArray
from paretod.jit import jit

_REPLICATES = 32


class Shares(NamedTuple):
    values: FloatArray
    standard_errors: FloatArray


def sampled_shares(depths: FloatArray, stops: IntArray, samples: int, seed: int = 0) -> Shares:
    """The share that `depths[:stop]` covers, for each of the ascending `stops`, in one pass.

    `samples` is a power of two.
    """
    volumes, objectives = depths.prod(axis=1).cumsum(), depths.shape[1]
    if not len(depths) or volumes[-1] == 0:
        return Shares(np.zeros(len(stops)), np.zeros(len(stops)))
    replicates = []
    for uniform in _replicates(objectives + 1, samples // _REPLICATES, seed):
        if volumes[-1] > 1:
            replicates.append(_by_rays(depths, uniform[1:].max(axis=0) / uniform[1:], stops))
        else:
            points = depths.T.take(volumes.searchsorted(uniform[0] * volumes[-1]), axis=1) * uniform[1:]
            replicates.append(volumes[-1] * _by_points(depths, points, stops))
    return Shares(np.mean(replicates, axis=0), np.std(replicates, axis=0, ddof=1) / np.sqrt(_REPLICATES))


def _replicates(dimensions: int, count: int, seed: int) -> Iterator[FloatArray]:
    """Independent sets of points in (0, 1], one to a column. Scrambling makes each point of a sequence uniform."""
    from scipy.stats import qmc  # slow to import

    generator = np.random.default_rng(seed)
    for _ in range(_REPLICATES):
        yield np.ascontiguousarray(1 - qmc.Sobol(dimensions, rng=generator).random(count).T)


@jit
def _by_rays(depths: FloatArray, inverses: FloatArray, stops: IntArray) -> FloatArray:
    """By how far the boxes reach along rays (Deng and Zhang 2019), each standing for an equal part of the cube.

    A column of `inverses` is one over the point where a ray leaves the cube.
    """
    objectives, count = inverses.shape
    farthest, reach, means, start = np.zeros(count), np.empty(count), np.zeros(len(stops)), 0
    for index, stop in enumerate(stops):
        for box in depths[start:stop]:
            reach.fill(1)
            for k in range(objectives):
                depth, inverse = box[k], inverses[k]
                for ray in range(count):
                    side = depth * inverse[ray]
                    reach[ray] = side if side < reach[ray] else reach[ray]
            for ray in range(count):
                farthest[ray] = max(farthest[ray], reach[ray])
        for ray in range(count):
            means[index] += farthest[ray] ** objectives / count
        start = stop
    return means


@jit
def _by_points(depths: FloatArray, points: FloatArray, stops: IntArray) -> FloatArray:
    """The union's part of the summed volumes: a point that k boxes hold counts 1/k (Karp and Luby 1983)."""
    objectives, count = points.shape
    holders, first, held = np.zeros(count), np.full(count, len(depths)), np.empty(count, np.bool_)
    for row, box in enumerate(depths):
        held.fill(True)
        for k in range(objectives):
            depth, coordinate = box[k], points[k]
            for point in range(count):
                held[point] &= coordinate[point] <= depth
        for point in range(count):
            holders[point] += held[point]
            first[point] = min(first[point], row if held[point] else len(depths))
    added = np.zeros(len(depths) + 1)
    for point in range(count):
        added[first[point] + 1] += 1 / (holders[point] * count)
    return added.cumsum()[stops]
