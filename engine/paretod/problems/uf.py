"""UF1 to 10: Zhang, Zhou, Zhao, Suganthan, Liu and Tiwari, Multiobjective Optimization Test Instances for the
CEC 2009 Special Session and Competition.

The first m - 1 variables place a design along the front. Each other one, x_j, lies y_j off a winding Pareto set,
and adds to one objective: to the first if j is 1 more than a multiple of m, to the second if 2 more, and so on.
"""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import create_model

from paretod.arrays import FloatArray, IntArray
from paretod.problems.base import Problem, ProblemFactory
from paretod.problems.sampling import in_cube, on_plane, on_sphere
from paretod.problems.shapes import SPHERE, points_at
from paretod.validation import MAX_VARIABLES, Model, Whole, whole

_Shape = Callable[[FloatArray], FloatArray]
_ParetoSet = Callable[[FloatArray, IntArray], FloatArray]
"""From designs and the numbers j of variables, counted from 1, to those variables' optimal values."""
_Distance = Callable[[FloatArray, IntArray], FloatArray]
"""From the y and the j of an objective's variables to terms, twice whose mean is added to it."""


def _wave(x: FloatArray, j: IntArray) -> FloatArray:
    return np.asarray(np.sin(6 * np.pi * x[:, :1] + j * np.pi / x.shape[1]))


def _coil(x: FloatArray, j: IntArray) -> FloatArray:
    first, phase = x[:, :1], 6 * np.pi * x[:, :1] + j * np.pi / x.shape[1]
    radius = 0.3 * first**2 * np.cos(4 * phase) + 0.6 * first
    return np.asarray(radius * np.where(j % 2, np.cos(phase), np.sin(phase)))


def _powers(x: FloatArray, j: IntArray) -> FloatArray:
    return np.asarray(x[:, :1] ** (0.5 + 1.5 * (j - 2) / (x.shape[1] - 2)))


def sheet(x: FloatArray, j: IntArray) -> FloatArray:
    return np.asarray(2 * x[:, 1:2] * np.sin(2 * np.pi * x[:, :1] + j * np.pi / x.shape[1]))


def _squares(y: FloatArray, _: IntArray) -> FloatArray:
    return y**2


def _griewank(y: FloatArray, j: IntArray) -> FloatArray:
    return np.asarray(4 * y**2 + 2 * (1 - np.cos(20 * np.pi * y / np.sqrt(j)).prod(axis=1, keepdims=True)) / len(j))


def _deceptive(y: FloatArray, _: IntArray) -> FloatArray:
    return np.asarray(abs(y) / (1 + np.exp(2 * abs(y))))


def _rastrigin(scale: int, y: FloatArray, _: IntArray) -> FloatArray:
    return scale * y**2 - np.cos(2 * scale * np.pi * y) + 1


def _convex(x: FloatArray) -> FloatArray:
    return np.hstack((x, 1 - np.sqrt(x)))


def _concave(x: FloatArray) -> FloatArray:
    return np.hstack((x, 1 - x**2))


def _line(x: FloatArray) -> FloatArray:
    return np.hstack((x, 1 - x))


def _dotted_line(x: FloatArray) -> FloatArray:
    return np.asarray(_line(x) + 0.15 * abs(np.sin(20 * np.pi * x)))


def _broken_line(x: FloatArray) -> FloatArray:
    return _line(x) + np.maximum(0, 0.7 * np.sin(4 * np.pi * x))


def _split_plane(x: FloatArray) -> FloatArray:
    across, along = x.T
    ridge = np.maximum(0, 0.55 * (1 - 4 * (2 * across - 1) ** 2))
    return np.column_stack(((ridge + across) * along, (ridge + 1 - across) * along, 1 - along))


def _on_dots(points: int) -> FloatArray:
    return _line(np.rint(20 * in_cube(1, min(points, 21))) / 20)


def _on_pieces(points: int) -> FloatArray:
    """UF6's front: the point 0, and 1/4 to 1/2 and 3/4 to 1."""
    along = in_cube(1, points - 1) / 2
    return _line(np.vstack(([0], along + np.where(along <= 0.25, 0.25, 0.5))))


def _on_split_plane(points: int) -> FloatArray:
    """UF9's front: the plane, with each half squeezed into its outer quarter."""
    f = on_plane(3, points)
    moved = np.where(f[:, 0] <= f[:, 1], -f[:, 0], f[:, 1]) / 2
    return f + np.outer(moved, [1, -1, 0])


def distances(x: FloatArray, m: int, optimal: _ParetoSet, distance: _Distance = _squares) -> FloatArray:
    """What the variables add to each of m objectives."""
    groups = (np.arange(m + k % m, x.shape[1] + 1, m) for k in range(1, m + 1))
    return np.column_stack([2 * distance(x[:, j - 1] - optimal(x, j), j).mean(axis=1) for j in groups])


class _Definition(NamedTuple):
    summary: str
    shape: _Shape
    optimal: _ParetoSet = _wave
    distance: _Distance = _squares
    bounds: tuple[int, int] = (-1, 1)
    front: Callable[[int], FloatArray] | None = None
    """Unless even steps of the first variable give it."""


def _factory(name: str, uf: _Definition) -> ProblemFactory:
    m = 3 if uf.optimal is sheet else 2
    variables = Annotated[Whole, whole(2 * m - 1, MAX_VARIABLES)]
    fields: dict[str, Any] = {"objectives": (Literal[m], m), "variables": (variables, 30)}

    def evaluate(x: FloatArray) -> FloatArray:
        return uf.shape(x[:, : m - 1]) + distances(x, m, uf.optimal, uf.distance)

    def build(size: Any) -> Problem:
        lower, upper = np.transpose([(0, 1)] * (m - 1) + [uf.bounds] * (size.variables - m + 1))
        return Problem(evaluate, lower, upper, m, name=name, front=uf.front or (lambda n: uf.shape(in_cube(1, n))))

    return ProblemFactory(create_model("Size", __base__=Model, **fields), build, uf.summary)


_UF8 = _Definition(
    "A spherical front.", partial(points_at, SPHERE), sheet, _squares, (-2, 2), partial(on_sphere, 3)
)
_DEFINITIONS = [
    _Definition("A convex front, whose designs lie on a wave.", _convex),
    _Definition("A convex front, whose designs lie on a coil.", _convex, _coil),
    _Definition("A convex front behind many local ones.", _convex, _powers, _griewank, (0, 1)),
    _Definition("A concave front with deceptive variables.", _concave, distance=_deceptive, bounds=(-2, 2)),
    _Definition("A front of 21 points.", _dotted_line, distance=partial(_rastrigin, 2), front=_on_dots),
    _Definition("A front of a point and two lines.", _broken_line, distance=_griewank, front=_on_pieces),
    _Definition("A linear front, unevenly reached.", lambda x: _line(x**0.2), front=partial(on_plane, 2)),
    _UF8,
    _UF8._replace(summary="A linear front in two pieces.", shape=_split_plane, front=_on_split_plane),
    _UF8._replace(summary="A spherical front behind many local ones.", distance=partial(_rastrigin, 4)),
]
FACTORIES = {f"uf{number}": _factory(f"uf{number}", uf) for number, uf in enumerate(_DEFINITIONS, 1)}
