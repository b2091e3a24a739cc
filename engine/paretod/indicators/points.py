"""Sets of points as the indicators take them. moocore may crash on an infinity, and miscounts NaN silently."""

import numpy as np
from numpy.typing import ArrayLike

from paretod.arrays import FloatArray
from paretod.population.reading import real_numbers
from paretod.population.scaling import ranges
from paretod.validation import MAX_OBJECTIVES
from paretod_common.errors import invalid, unexpected


def read_numbers(given: ArrayLike | None, *field: str | int) -> FloatArray:
    if given is None:  # NumPy would read it as NaN
        raise unexpected(given, "numbers", *field)
    try:
        numbers = np.array(real_numbers(given), order="C")
    except (TypeError, ValueError, OverflowError):
        raise unexpected(given, "real numbers, in rows of equal length", *field) from None
    if not (finite := np.isfinite(numbers)).all():
        index = np.argwhere(~finite)[0].tolist()
        raise unexpected(numbers[tuple(index)], "a finite number", *field, *index)
    return numbers


def read_points(given: ArrayLike | None, *field: str | int, objectives: int | None = None) -> FloatArray:
    points = read_numbers(given, *field)
    if points.shape == (0,):
        return np.empty((0, objectives or 1))
    allowed = [objectives] if objectives else range(1, MAX_OBJECTIVES + 1)
    if points.ndim != 2 or points.shape[1] not in allowed:
        expected = objectives or f"1 to {MAX_OBJECTIVES}"
        raise invalid(f"got the shape {points.shape}, expected rows of {expected} objectives", *field)
    return points


def read_with_front(f: ArrayLike, front: ArrayLike | None) -> tuple[FloatArray, FloatArray]:
    reference = read_points(front, "front")
    if not len(reference):
        raise invalid("got no points, expected at least one", "front")
    return read_points(f, "f", objectives=reference.shape[1]), reference


def normalise(f: ArrayLike, front: ArrayLike) -> FloatArray:
    """Scale `f` so that `front` would span 0 to 1 in each objective. Where the front is constant, only shift it.

    >>> normalise([[15, 3]], front=[[10, 4], [20, 0]]).tolist()
    [[0.5, 0.75]]
    """
    points, reference = read_with_front(f, front)
    ideal: FloatArray = reference.min(axis=0)
    return (points - ideal) / ranges(reference, ideal)
