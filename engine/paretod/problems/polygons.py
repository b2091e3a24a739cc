"""Distances in the plane to a regular polygon's corners (MaF8) or sides (MaF9). The polygon is the Pareto set."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray

from paretod.arrays import FloatArray
from paretod.problems.base import Problem, ProblemFactory
from paretod.problems.sampling import in_cube
from paretod.validation import MAX_OBJECTIVES, Model, Whole, whole

_Points = NDArray[np.complex128]
_BOUNDS = [-10_000] * 2, [10_000] * 2


class _Size(Model):
    objectives: Annotated[Whole, whole(3, MAX_OBJECTIVES)] = 3
    variables: Literal[2] = 2


def _as_points(x: FloatArray) -> _Points:
    return np.asarray(x @ [1, 1j], np.complex128)


def _directions(m: int, offset: float = 0) -> _Points:
    """Towards each corner, clockwise and ending at the top; or so many sides further on."""
    return 1j * np.exp(-2j * np.pi * (np.arange(1, m + 1) + offset) / m)


def _to_corners(m: int, z: _Points) -> FloatArray:
    return np.abs(z[..., None] - _directions(m))


def _within_sides(m: int, z: _Points) -> FloatArray:
    """The distance to each side's line, which is negative beyond it."""
    return np.asarray(np.cos(np.pi / m) - (z[..., None] / _directions(m, 0.5)).real)


def _to_sides(m: int, z: _Points) -> FloatArray:
    return np.abs(_within_sides(m, z))


def _trespass(m: int, z: _Points) -> FloatArray:
    """How deep a point is in a region that MaF9 forbids, as it would hold Pareto-optimal points too.

    Where the lines of two sides meet outside of the polygon, a region lies between the sides that they enclose
    and the mirror image of those through the meeting point.
    """
    depths = []
    for enclosed in range(1, (m - 3) // 2 + 1):
        axes, half = _directions(m, enclosed / 2), enclosed * np.pi / m
        meeting = np.cos(np.pi / m) / np.cos(half + np.pi / m)
        local = z[:, None] / axes - meeting
        in_rectangle = np.minimum(meeting - np.cos(half) - abs(local.real), np.sin(half) - abs(local.imag))
        in_image = _within_sides(m, 2 * meeting * axes - z[:, None]).min(axis=2)
        depths.append(np.minimum(in_rectangle, -in_image).max(axis=1))
    return np.asarray(np.minimum(np.max(depths, axis=0), -_within_sides(m, z).min(axis=1)))


def _front(distances: Callable[[int, _Points], FloatArray], m: int, points: int) -> FloatArray:
    """At the corners, and on a grid inside."""
    share = m * np.sin(2 * np.pi / m) / 8  # of the square around it
    grid = _as_points(2 * in_cube(2, max(4, int((points - m) / share))) - 1)
    inside = grid[_within_sides(m, grid).min(axis=1) > 1e-9]
    return distances(m, np.append(_directions(m), inside)[:points])


def _build(distances: Callable[[int, _Points], FloatArray], size: _Size) -> Problem:
    m = size.objectives
    is_constrained = distances is _to_sides and m > 4

    def evaluate(x: FloatArray) -> FloatArray | tuple[FloatArray, FloatArray]:
        z = _as_points(x)
        return (distances(m, z), _trespass(m, z)) if is_constrained else distances(m, z)

    return Problem(evaluate, *_BOUNDS, m, int(is_constrained), front=partial(_front, distances, m))


TO_CORNERS = ProblemFactory(_Size, partial(_build, _to_corners), "The distances to a polygon's corners.")
TO_SIDES = ProblemFactory(_Size, partial(_build, _to_sides), "The distances to the lines of a polygon's sides.")
