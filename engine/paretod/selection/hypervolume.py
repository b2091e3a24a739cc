"""Selection by hypervolume contribution."""

import moocore
import numpy as np

from paretod.arrays import BoolArray, FloatArray, IntArray, argmin
from paretod.jit import jit, jit_no_refcount
from paretod.population.scaling import normalise
from paretod.selection.mc_hypervolume import Samples, shared_volume, thin_by_samples

_MAX_EXACT_OBJECTIVES = 3  # beyond these, exact contributions take seconds for each generation
FAR_REFERENCE = 101.0  # so far out that the extremes always stay. Points are scaled to stand for any other


def contributions(f: FloatArray, samples: int, generator: np.random.Generator, reference: float) -> FloatArray:
    """Each point's exclusive hypervolume contribution to a front."""
    if f.shape[1] == 1:
        return np.zeros(len(f))
    if f.shape[1] > _MAX_EXACT_OBJECTIVES:
        return shared_volume(Samples.of(f, samples, generator), len(f), 1)
    return np.asarray(moocore.hv_contributions(normalise(f), ref=np.full(f.shape[1], reference)))


def by_shared_volume(
    f: FloatArray, count: int, samples: int, generator: np.random.Generator, bound: float | None = None
) -> IntArray:
    """The `count` rows of a front that HypE keeps. A far `bound` leaves most of them tied, so chance decides."""
    rows = np.arange(len(f)) if bound is None else generator.permutation(len(f))
    return np.sort(rows[thin_by_samples(Samples.of(f[rows], samples, generator, bound), count, True)])


def by_contribution(
    f: FloatArray, count: int, samples: int, generator: np.random.Generator, reference: float = FAR_REFERENCE
) -> IntArray:
    """The `count` rows of a front that are left after repeatedly removing the least contributor."""
    rows = np.arange(len(f))
    if f.shape[1] == 1 or len(f) <= count:
        return rows[:count]
    if f.shape[1] > _MAX_EXACT_OBJECTIVES:
        return np.flatnonzero(thin_by_samples(Samples.of(f, samples, generator), count, False))
    points = normalise(f) * (FAR_REFERENCE / reference)
    if f.shape[1] == 2:
        rows, reduce = np.lexsort(points.T[::-1]), _reduce_2d
    else:
        rows, reduce = np.argsort(points[:, 2], kind="stable"), _reduce_3d
    return np.sort(rows[reduce(points.take(rows, 0), count)])


@jit
def _reduce_2d(points: FloatArray, count: int) -> BoolArray:
    """Greedy removal in 2-D. A contribution is the box between two neighbours, so a removal changes only theirs."""
    size = len(points)
    before, after = np.arange(-1, size - 1), np.arange(1, size + 1)
    area, keep = np.empty(size), np.ones(size, np.bool_)
    for row in range(size):
        area[row] = _contribution_2d(points, before[row], row, after[row])
    for _ in range(size - count):
        victim = argmin(area)
        area[victim], keep[victim], left, right = np.inf, False, before[victim], after[victim]
        if left >= 0:
            after[left], area[left] = right, _contribution_2d(points, before[left], left, right)
        if right < size:
            before[right], area[right] = left, _contribution_2d(points, left, right, after[right])
    return keep


@jit_no_refcount
def _contribution_2d(points: FloatArray, left: int, row: int, right: int) -> float:
    width = (points[right, 0] if right < len(points) else FAR_REFERENCE) - points[row, 0]
    return float(width * ((points[left, 1] if left >= 0 else FAR_REFERENCE) - points[row, 1]))


@jit
def _reduce_3d(points: FloatArray, count: int) -> BoolArray:
    """Lazy greedy removal in 3-D. A removal only raises contributions, so just the least need updating."""
    size = len(points)
    volume, keep, steps = np.zeros(size), np.ones(size, np.bool_), np.empty((size, 2))
    measured_with = np.zeros(size, np.int64)
    for alive in range(size, count, -1):
        victim = argmin(volume)
        while measured_with[victim] != alive:
            volume[victim], measured_with[victim] = _contribution_3d(points, keep, victim, steps), alive
            victim = argmin(volume)
        volume[victim], keep[victim] = np.inf, False
    return keep


@jit_no_refcount
def _contribution_3d(points: FloatArray, keep: BoolArray, own: int, steps: FloatArray) -> float:
    """One point's contribution, by a sweep over points sorted by height. The staircase `steps` bounds it."""
    x, y, height = points[own, 0], points[own, 1], points[own, 2]
    volume: float = 0.0
    area, used = _area_before(steps, 0, x, y), 0
    for row in range(len(points)):
        if row == own or not keep[row]:
            continue
        step_x, step_y = max(points[row, 0], x), max(points[row, 1], y)
        if not _is_covered(steps, used, step_x, step_y):
            volume += area * max(points[row, 2] - height, 0.0)
            height = max(height, points[row, 2])
            used = _insert_step(steps, used, step_x, step_y)
            area = _area_before(steps, used, x, y)
            if area == 0:
                break
    volume += area * (FAR_REFERENCE - height)
    return float(volume)


@jit_no_refcount
def _is_covered(steps: FloatArray, used: int, x: float, y: float) -> bool:
    covered = False
    for step in range(used):
        covered |= (steps[step, 0] <= x) & (steps[step, 1] <= y)
    return covered


@jit_no_refcount
def _insert_step(steps: FloatArray, used: int, x: float, y: float) -> int:
    """Insert a step in order of x, drop those that it covers, and return the new number of steps."""
    kept = 0
    for step in range(used):
        if steps[step, 0] < x or steps[step, 1] < y:
            steps[kept, 0], steps[kept, 1] = steps[step, 0], steps[step, 1]
            kept += 1
    slot = kept
    while slot > 0 and steps[slot - 1, 0] > x:
        steps[slot, 0], steps[slot, 1] = steps[slot - 1, 0], steps[slot - 1, 1]
        slot -= 1
    steps[slot, 0], steps[slot, 1] = x, y
    return kept + 1


@jit_no_refcount
def _area_before(steps: FloatArray, used: int, x: float, y: float) -> float:
    area, top = 0.0, FAR_REFERENCE
    for step in range(used):
        area += (steps[step, 0] - x) * (top - y)
        x, top = steps[step, 0], steps[step, 1]
    return area + (FAR_REFERENCE - x) * (top - y)
