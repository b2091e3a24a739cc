"""Selection by how much hypervolume a solution accounts for."""

import moocore
import numpy as np

from paretod.arrays import BoolArray, FloatArray, IntArray, argmin
from paretod.jit import jit, jit_no_refcount
from paretod.population.scaling import normalise
from paretod.selection.mc_hypervolume import Samples, shared_volume, thin_by_samples

_EXACT_OBJECTIVES = 3  # beyond these, exact contributions take seconds for each generation
FAR_REFERENCE = 101.0  # so far out that the extremes always stay. Points are scaled to stand for any other


def contributions(f: FloatArray, samples: int, generator: np.random.Generator, reference: float) -> FloatArray:
    """What each point of a front alone dominates."""
    if f.shape[1] == 1:
        return np.zeros(len(f))
    if f.shape[1] > _EXACT_OBJECTIVES:
        return shared_volume(Samples.of(f, samples, generator), len(f), 1)
    return np.asarray(moocore.hv_contributions(normalise(f), ref=np.full(f.shape[1], reference)))


def by_shared_volume(f: FloatArray, count: int, samples: int, generator: np.random.Generator) -> IntArray:
    """The `count` rows of a front that HypE keeps."""
    return np.flatnonzero(thin_by_samples(Samples.of(f, samples, generator), count, True))


def by_contribution(
    f: FloatArray, count: int, samples: int, generator: np.random.Generator, reference: float = FAR_REFERENCE
) -> IntArray:
    """The `count` rows of a front that are left when the one that alone dominates least goes, again and again."""
    rows = np.arange(len(f))
    if f.shape[1] == 1 or len(f) <= count:
        return rows[:count]
    if f.shape[1] > _EXACT_OBJECTIVES:
        return np.flatnonzero(thin_by_samples(Samples.of(f, samples, generator), count, False))
    points = normalise(f) * (FAR_REFERENCE / reference)
    if f.shape[1] == 2:
        rows, thin = np.lexsort(points.T[::-1]), _thin_staircase
    else:
        rows, thin = np.argsort(points[:, 2], kind="stable"), _thin_solid
    return np.sort(rows[thin(points.take(rows, 0), count)])


@jit
def _thin_staircase(points: FloatArray, count: int) -> BoolArray:
    """In the plane, a point alone dominates the box between its neighbours, so only theirs change when it goes."""
    size = len(points)
    before, after = np.arange(-1, size - 1), np.arange(1, size + 1)
    area, staying = np.empty(size), np.ones(size, np.bool_)
    for row in range(size):
        area[row] = _step_area(points, before[row], row, after[row])
    for _ in range(size - count):
        leaver = argmin(area)
        area[leaver], staying[leaver], left, right = np.inf, False, before[leaver], after[leaver]
        if left >= 0:
            after[left], area[left] = right, _step_area(points, before[left], left, right)
        if right < size:
            before[right], area[right] = left, _step_area(points, left, right, after[right])
    return staying


@jit_no_refcount
def _step_area(points: FloatArray, left: int, row: int, right: int) -> float:
    width = (points[right, 0] if right < len(points) else FAR_REFERENCE) - points[row, 0]
    return float(width * ((points[left, 1] if left >= 0 else FAR_REFERENCE) - points[row, 1]))


@jit
def _thin_solid(points: FloatArray, count: int) -> BoolArray:
    """A contribution only grows when a point goes, so just the least ones need to be brought up to date."""
    size = len(points)
    volume, staying, steps = np.zeros(size), np.ones(size, np.bool_), np.empty((size, 2))
    measured_with = np.zeros(size, np.int64)
    for alive in range(size, count, -1):
        leaver = argmin(volume)
        while measured_with[leaver] != alive:
            volume[leaver], measured_with[leaver] = _volume_alone(points, staying, leaver, steps), alive
            leaver = argmin(volume)
        volume[leaver], staying[leaver] = np.inf, False
    return staying


@jit_no_refcount
def _volume_alone(points: FloatArray, staying: BoolArray, own: int, steps: FloatArray) -> float:
    """A plane rises through points that are sorted by height. In it, `steps` bound what `own` alone dominates."""
    x, y, height = points[own, 0], points[own, 1], points[own, 2]
    volume: float = 0.0
    area, used = _area_before(steps, 0, x, y), 0
    for row in range(len(points)):
        if row == own or not staying[row]:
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
    """Steps stay in order of x. Those that the new one covers go, and the number that remain is returned."""
    kept = 0
    for step in range(used):
        if steps[step, 0] < x or steps[step, 1] < y:
            steps[kept, 0], steps[kept, 1] = steps[step, 0], steps[step, 1]
            kept += 1
    place = kept
    while place > 0 and steps[place - 1, 0] > x:
        steps[place, 0], steps[place, 1] = steps[place - 1, 0], steps[place - 1, 1]
        place -= 1
    steps[place, 0], steps[place, 1] = x, y
    return kept + 1


@jit_no_refcount
def _area_before(steps: FloatArray, used: int, x: float, y: float) -> float:
    area, top = 0.0, FAR_REFERENCE
    for step in range(used):
        area += (steps[step, 0] - x) * (top - y)
        x, top = steps[step, 0], steps[step, 1]
    return area + (FAR_REFERENCE - x) * (top - y)
