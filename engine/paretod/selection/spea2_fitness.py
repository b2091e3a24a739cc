"""SPEA2's fitness and truncation (Zitzler, Laumanns and Thiele 2001)."""

import math

import numpy as np

from paretod.arrays import BoolArray, FloatArray
from paretod.jit import jit, jit_no_refcount
from paretod.population import Population
from paretod.population.dominance import BETTER, WORSE, compare


@jit
def distances_between(points: FloatArray) -> FloatArray:
    distances = np.zeros((len(points), len(points)))
    for i in range(len(points)):
        for j in range(i):
            total = 0.0
            for axis in range(points.shape[1]):
                total += (points[i, axis] - points[j, axis]) ** 2
            distances[i, j] = distances[j, i] = np.sqrt(total)
    return distances


def strength_fitness(population: Population, distances: FloatArray) -> FloatArray:
    """Raw fitness plus density. Lower is better, and the non-dominated solutions score below 1."""
    k = min(math.isqrt(len(population)), len(population) - 1)  # the 0th nearest is the point itself
    density: FloatArray = 1 / (np.partition(distances, k)[:, k] + 2)
    return _raw_fitness(population.f, population.violation) + density


@jit
def _raw_fitness(f: FloatArray, violation: FloatArray) -> FloatArray:
    """The summed strengths of a solution's dominators, where a strength is the number of those dominated."""
    size = len(f)
    dominates, raw = np.zeros((size, size), np.bool_), np.zeros(size)
    for i in range(size):
        for j in range(i):
            relation = compare(f[i], violation[i], f[j], violation[j])
            dominates[i, j], dominates[j, i] = relation == BETTER, relation == WORSE
    for i in range(size):
        strength = 0
        for j in range(size):
            strength += dominates[i, j]
        for j in range(size if strength else 0):
            raw[j] += strength * dominates[i, j]
    return raw


@jit
def truncate(distances: FloatArray, keep: BoolArray, count: int) -> None:
    """Archive truncation: clear flags in `keep` until `count` are left, each time that of the most crowded point.

    That is the one nearest to another. Ties go to the second-nearest neighbour, and so on.
    """
    nearest, left = np.zeros(len(keep)), 0
    for point in range(len(keep)):
        if keep[point]:
            nearest[point], left = _next_distance(distances[point], keep, point, -1.0)[0], left + 1
    for _ in range(left - count):
        victim = -1
        for point in range(len(keep)):
            if not keep[point] or (victim >= 0 and nearest[point] > nearest[victim]):
                continue
            if victim < 0 or nearest[point] < nearest[victim] or _closer(distances, keep, point, victim):
                victim = point
        keep[victim] = False
        for point in range(len(keep)):
            if keep[point] and distances[victim, point] == nearest[point]:
                nearest[point] = _next_distance(distances[point], keep, point, -1.0)[0]


@jit_no_refcount
def _closer(distances: FloatArray, keep: BoolArray, a: int, b: int) -> bool:
    """Whether a's sorted distances come before b's. Only as many are looked for as it takes to tell."""
    reached = -1.0
    while distances[a, b] > 0 and reached < np.inf:
        reached_a, times_a = _next_distance(distances[a], keep, a, reached)
        reached, times_b = _next_distance(distances[b], keep, b, reached)
        if (reached_a, times_a) != (reached, times_b):
            return (reached_a, times_b) < (reached, times_a)
    return False


@jit_no_refcount
def _next_distance(distances: FloatArray, keep: BoolArray, own: int, beyond: float) -> tuple[float, int]:
    """The least distance to another kept point that is more than `beyond`, and how many lie at it."""
    least, times = np.inf, 0
    for other in range(len(distances)):
        if distances[other] <= least and distances[other] > beyond and keep[other] and other != own:
            least, times = distances[other], times + 1 if distances[other] == least else 1
    return least, times
