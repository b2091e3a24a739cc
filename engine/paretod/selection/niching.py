"""NSGA-III's normalisation, association and niching (Deb and Jain 2014, Algorithms 2 to 4)."""

import numpy as np

from paretod.arrays import FloatArray, IntArray
from paretod.jit import jit
from paretod.population.scaling import MAX_SCALED, extent, normalise
from paretod.rng import RngState, rng_state_of, shuffle, uniform

_OFF_AXIS_WEIGHT = 1e6
_NEGLIGIBLE = 1e-3  # of a range: this near to the ideal point, an objective counts as at it


@jit
def extreme_points(translated: FloatArray, negligible: float = _NEGLIGIBLE) -> IntArray:
    """For each axis, the row that minimises the achievement scalarising function along it."""
    axes = translated.shape[1]
    rows, least = np.zeros(axes, np.int64), np.full(axes, np.inf)
    for row in range(len(translated)):
        for axis in range(axes):
            worst = 0.0
            for k in range(axes):
                # Without the threshold, a poor design that lies right on the axis beats a good one next to it.
                gap = translated[row, k] if translated[row, k] >= negligible else 0.0
                worst = max(worst, gap if k == axis else gap * _OFF_AXIS_WEIGHT)
            if worst < least[axis]:
                rows[axis], least[axis] = row, worst
    return rows


def intercepts(extremes: FloatArray, fallback: FloatArray) -> FloatArray:
    """Where the hyperplane through the extreme points cuts the axes, unless it is degenerate."""
    try:
        plane = np.linalg.solve(extremes, np.ones(len(extremes)))
    except np.linalg.LinAlgError:
        return fallback
    sound = np.isfinite(plane).all() and (plane > 1e-300).all() and (plane * fallback < _OFF_AXIS_WEIGHT).all()
    return 1 / plane if sound else fallback


def by_own_plane(f: FloatArray) -> FloatArray:
    """Scale points as the evolution path's authors do: with no memory, and by their ranges if the plane fails.

    It passes through the untranslated extremes, so with negative objectives it always fails.
    """
    ideal, worst = extent(f)
    rows = extreme_points(f - ideal, 0.0)
    cuts = intercepts(f[rows], worst) if len(set(rows)) == len(rows) else worst
    return (
        np.asarray(np.minimum((f - ideal) / (cuts - ideal), MAX_SCALED)) if (cuts > ideal).all() else normalise(f)
    )


def associate(points: FloatArray, directions: FloatArray) -> tuple[IntArray, FloatArray]:
    """Each point's nearest direction, and its squared distance from that line. The directions have length 1."""
    return _associate(np.ascontiguousarray(points.T), directions)


@jit
def _associate(columns: FloatArray, directions: FloatArray) -> tuple[IntArray, FloatArray]:
    """The points are columns, so that the innermost loops run over them and are vectorised."""
    axes, count = columns.shape
    nearest, longest, along = np.zeros(count, np.int64), np.zeros(count), np.zeros(count)
    for direction in range(len(directions)):
        for axis in range(axes):
            weight = directions[direction, axis]
            if weight != 0:
                for point in range(count):
                    along[point] += weight * columns[axis, point]
        for point in range(count):
            square, along[point] = along[point] ** 2, 0
            nearest[point] = direction if square > longest[point] else nearest[point]
            longest[point] = max(square, longest[point])
    # By Pythagoras, all distances below 1e-8 would be rounding noise, and a design on an axis would never converge.
    distance = np.zeros(count)
    for point in range(count):
        line, length = directions[nearest[point]], 0.0
        for axis in range(axes):
            length += line[axis] * columns[axis, point]
        for axis in range(axes):
            distance[point] += (columns[axis, point] - length * line[axis]) ** 2
    return nearest, distance


def fill_niches(
    counts: IntArray, niche: IntArray, distance: FloatArray, wanted: int, generator: np.random.Generator
) -> IntArray:
    """Niching: pick one by one from a least crowded niche, its nearest candidate if it is empty and else any."""
    return np.argsort(_pick_order(counts.copy(), niche, distance, rng_state_of(generator)))[:wanted]


@jit
def _pick_order(counts: IntArray, niche: IntArray, distance: FloatArray, rng: RngState) -> FloatArray:
    """Sort keys: the count of a candidate's niche when it is picked, plus a random fraction to break ties."""
    queue, nearest, turns = np.arange(len(niche)), np.full(len(counts), -1), np.zeros(len(niche))
    shuffle(queue, len(queue), rng)
    for candidate in queue:
        own = niche[candidate]
        if counts[own] == 0 and (nearest[own] < 0 or distance[candidate] < distance[nearest[own]]):
            nearest[own] = candidate
    for candidate in queue:
        own = niche[candidate]
        if candidate != nearest[own]:
            turns[candidate] = counts[own] + (nearest[own] >= 0)
            counts[own] += 1
        turns[candidate] += uniform(rng)
    return turns


@jit
def leaders(niche: IntArray, rank: IntArray, distance: FloatArray, niches: int) -> IntArray:
    """Each niche's member of the best front that lies nearest to its vector, or -1."""
    leading = np.full(niches, -1)
    for member, own in enumerate(niche):
        if leading[own] < 0 or (rank[member], distance[member]) < (rank[leading[own]], distance[leading[own]]):
            leading[own] = member
    return leading


@jit
def members_near(niche: IntArray, nearest: IntArray, gaps: FloatArray, fewest: int) -> tuple[IntArray, IntArray]:
    """For each vector, a row that starts with its members and those of the nearest others; and their number.

    Vectors join in the order of `nearest` until there are `fewest` members, and those equally near join together.
    """
    first, following = np.full(len(gaps), -1), np.empty(len(niche), np.int64)
    for member, own in enumerate(niche):
        first[own], following[member] = member, first[own]
    pools, sizes = np.empty((len(gaps), len(niche)), np.int64), np.zeros(len(gaps), np.int64)
    for own in range(len(gaps)):
        reached = 0.0
        for vector in nearest[own]:
            if first[own] < 0 or (sizes[own] >= fewest and gaps[own, vector] > reached):
                break
            reached, member = gaps[own, vector], first[vector]
            while member >= 0:
                pools[own, sizes[own]], member = member, following[member]
                sizes[own] += 1
    return pools, sizes
