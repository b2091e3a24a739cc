"""Normalisation of objectives by their ideal and nadir points."""

import numpy as np

from paretod.arrays import FloatArray
from paretod.jit import jit
from paretod.population import Population

_RANGE_DECAY = 0.98
MAX_SCALED = 2.0**300  # of a scaled point, so that its square is finite


@jit
def extent(f: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each column's least and greatest value. NumPy is slow along the long side of a narrow matrix."""
    least, greatest = np.full(f.shape[1], np.inf), np.full(f.shape[1], -np.inf)
    for row in range(len(f)):
        for column in range(f.shape[1]):
            least[column] = min(least[column], f[row, column])
            greatest[column] = max(greatest[column], f[row, column])
    return least, greatest


def ranges(f: FloatArray, ideal: FloatArray, fallback: FloatArray | float = 1.0) -> FloatArray:
    """Each objective's range from `ideal` to the worst point, or `fallback` where that is not positive."""
    span = extent(f)[1] - ideal
    return np.where(span > 0, span, fallback)


@jit
def normalise(f: FloatArray) -> FloatArray:
    """Scale each objective to [0, 1] over the given points. A constant objective becomes 0."""
    (ideal, worst), unit = extent(f), np.empty(f.shape)
    for column in range(f.shape[1]):
        span = worst[column] - ideal[column]
        for row in range(len(f)):
            unit[row, column] = (f[row, column] - ideal[column]) / (span if span > 0 else 1.0)
    return unit


def front_ranges(
    front: FloatArray, f: FloatArray, ideal: FloatArray, fallback: FloatArray | float = 1.0
) -> FloatArray:
    """The ranges of the non-dominated points, which a wild result cannot stretch. If they have none, of all."""
    whole = ranges(f, ideal, fallback)
    return np.maximum(ranges(front, ideal, whole), whole / MAX_SCALED)


def best_ranges(population: Population, ideal: FloatArray, fallback: FloatArray | float = 1.0) -> FloatArray:
    return front_ranges(population.f[population.ranks == 0], population.f, ideal, fallback)


def normalise_by_best(population: Population) -> FloatArray:
    ideal, _ = extent(population.f)
    return (population.f - ideal) / best_ranges(population, ideal)


def smoothed_ranges(population: Population, ideal: FloatArray, last: FloatArray) -> FloatArray:
    """`best_ranges`, smoothed over generations for a method that steers by them. `last` is NaN at first.

    A front that narrows by chance would narrow the search, and then itself again. So the ranges start from the bulk
    of the first population, and shrink only slowly.
    """
    if np.isnan(last).any():
        last = np.quantile(population.f, 0.9, axis=0, method="lower") - ideal
    floor = np.maximum(_RANGE_DECAY * last, 0)
    return np.maximum(best_ranges(population, ideal, np.where(floor > 0, floor, 1)), floor)
