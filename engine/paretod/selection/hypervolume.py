"""Selection by how much hypervolume a solution accounts for."""

from collections.abc import Callable

import moocore
import numpy as np

from paretod.arrays import Flags, Floats, Integers, kernel, lean_kernel, place_of_least
from paretod.selection.scaling import normalise

_EXACT_OBJECTIVES = 3  # beyond these, exact contributions take seconds for each generation
_EXACT_REFERENCE = 101.0  # so far out that the extremes always stay


class Samples:
    """Random points below the reference, and who dominates each (Bader and Zitzler 2011, Algorithm 3)."""

    def __init__(self, f: Floats, count: int, generator: np.random.Generator) -> None:
        # The reference leaves the extremes a volume of their own, yet with any number of objectives a fair share
        # of the samples falls where the solutions differ.
        points = generator.random((count, f.shape[1])) * (1 + 2 / f.shape[1])
        dominated = _dominated_by(normalise(f), points)
        self._dominated = np.ascontiguousarray(dominated[:, dominated.any(axis=0)], np.float32)
        self._dominators = self._dominated.sum(axis=0).astype(np.int64)
        self._alive = len(f)

    def shared_volume(self, leaving: int) -> Floats:
        """HypE's fitness: each solution's share of the volume that is lost if it and `leaving - 1` others go."""
        counts = np.arange(1, leaving + 1)
        alpha = np.cumprod(np.append(1, (leaving - counts[:-1]) / (self._alive - counts[:-1])))
        share = np.zeros(self._alive + 1, np.float32)
        share[counts] = alpha / counts
        return np.asarray(self._dominated @ share[self._dominators], np.float64)

    def remove(self, row: int) -> None:
        self._dominators -= self._dominated[row].astype(np.int64)
        self._alive -= 1


def by_shared_volume(f: Floats, count: int, samples: int, generator: np.random.Generator) -> Integers:
    """The `count` rows of a front that HypE keeps."""
    return _thin_by_samples(f, count, Samples(f, samples, generator), lambda alive: alive - count)


def by_contribution(f: Floats, count: int, samples: int, generator: np.random.Generator) -> Integers:
    """The `count` rows of a front that are left when the one that alone dominates least goes, again and again."""
    rows = np.arange(len(f))
    if f.shape[1] == 1 or len(f) <= count:
        return rows[:count]
    if f.shape[1] > _EXACT_OBJECTIVES:
        return _thin_by_samples(f, count, Samples(f, samples, generator), lambda _: 1)
    points, reference = normalise(f), np.full(f.shape[1], _EXACT_REFERENCE)
    if f.shape[1] == 2:
        rows = np.lexsort(points.T[::-1])
        return np.sort(rows[_thin_staircase(points.take(rows, 0), count)])
    while len(rows) > count:
        rows = np.delete(rows, moocore.hv_contributions(points[rows], ref=reference).argmin())
    return rows


@kernel
def _thin_staircase(points: Floats, count: int) -> Flags:
    """In the plane, a point alone dominates the box between its neighbours, so only theirs change when it goes."""
    size = len(points)
    before, after = np.arange(-1, size - 1), np.arange(1, size + 1)
    area, staying = np.empty(size), np.ones(size, np.bool_)
    for row in range(size):
        area[row] = _step_area(points, before[row], row, after[row])
    for _ in range(size - count):
        leaver = place_of_least(area)
        area[leaver], staying[leaver], left, right = np.inf, False, before[leaver], after[leaver]
        if left >= 0:
            after[left], area[left] = right, _step_area(points, before[left], left, right)
        if right < size:
            before[right], area[right] = left, _step_area(points, left, right, after[right])
    return staying


@lean_kernel
def _step_area(points: Floats, left: int, row: int, right: int) -> float:
    width = (points[right, 0] if right < len(points) else _EXACT_REFERENCE) - points[row, 0]
    return float(width * ((points[left, 1] if left >= 0 else _EXACT_REFERENCE) - points[row, 1]))


def _thin_by_samples(f: Floats, count: int, samples: Samples, leaving: Callable[[int], int]) -> Integers:
    rows = np.arange(len(f))
    while len(rows) > count:
        worst = samples.shared_volume(leaving(len(rows)))[rows].argmin()
        samples.remove(rows[worst])
        rows = np.delete(rows, worst)
    return rows


@kernel
def _dominated_by(f: Floats, points: Floats) -> Flags:
    dominated = np.zeros((len(f), len(points)), np.bool_)
    for row in range(len(f)):
        for point in range(len(points)):
            covered = True
            for objective in range(f.shape[1]):
                covered &= f[row, objective] <= points[point, objective]
            dominated[row, point] = covered
    return dominated
