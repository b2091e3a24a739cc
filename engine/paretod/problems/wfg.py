"""WFG1 to 9: Huband, Hingston, Barone and While, IEEE Transactions on Evolutionary Computation 10(5), 2006.

A problem scales its variables to [0, 1], transforms them, and reduces them to m values t: the first k variables
give m - 1 positions along the front, and the others give the distance from it. A shape turns t into objectives.
"""

from collections.abc import Callable
from typing import Annotated

import numpy as np
from pydantic import Field

from paretod.arrays import FloatArray
from paretod.jit import jit, jit_no_refcount
from paretod.problems.base import Problem, ProblemFactory
from paretod.problems.compiled import CompiledProblem
from paretod.problems.sampling import in_cube, on_descents, on_plane, on_sphere
from paretod.problems.shapes import CONCAVE, CONVEX, PLANE, fill_shape, points_at
from paretod.validation import MAX_OBJECTIVES, MAX_VARIABLES, Model, Whole, whole
from paretod_common.errors import unexpected

_OPTIMUM = 0.35  # of every distance variable, once its bias is undone
_DISTANCE_VARIABLES = 20
_FEW = 64

_Front = Callable[[int, int], FloatArray]
"""From the numbers of objectives and of points to points of the front, before its objectives are scaled."""


@jit
def wfg(x: FloatArray, f: FloatArray, settings: FloatArray) -> None:
    number, k, m = int(settings[0]), int(settings[1]), f.shape[1]
    y, t = np.empty(x.shape[1]), np.empty(m)
    for row in range(len(x)):
        for i in range(len(y)):
            y[i] = _in_single_precision(x[row, i], 2 * (i + 1)) if settings[2] else x[row, i] / (2 * (i + 1))
        _bias_by_others(number, y, k)
        for i in range(len(y)):
            y[i] = _shifted(number, y[i], i >= k)
        for i in range(m):
            start = i * (k // (m - 1))
            stop = start + k // (m - 1) if i < m - 1 else len(y)
            t[i] = min(max(_reduced(number, y[start:stop], start, i == m - 1), 0.0), 1.0)
        _shape(number, t, f[row])
        for i in range(m):
            f[row, i] = t[-1] + 2 * (i + 1) * f[row, i]


@jit_no_refcount
def _in_single_precision(x: float, upper: int) -> float:
    y = np.float32(x) / np.float32(upper)
    return _OPTIMUM if y == np.float32(_OPTIMUM) else float(np.float64(y))


@jit_no_refcount
def _bias_by_others(number: int, y: FloatArray, k: int) -> None:
    """WFG8 biases each distance variable by the mean of those before it, and WFG7 and 9 some by those after."""
    if number < 7:
        return
    total = 0.0
    for seen in range(len(y)):
        i = seen if number == 8 else len(y) - 1 - seen
        value = y[i]
        if seen and (number == 9 or (i >= k) == (number == 8)):
            mean = total / seen
            y[i] = value ** (_line(mean, 0.0, 0.02, 0.5, 1.0) if mean < 0.5 else _line(mean, 0.5, 1.0, 1.0, 50.0))
        total += value


@jit_no_refcount
def _shifted(number: int, y: float, is_distance: bool) -> float:
    if number == 1:
        return float((_flat_bias(_linear_shift(y)) if is_distance else y) ** 0.02)
    if number == 4:
        return _multimodal_shift(y, 10.0)
    if number == 5:
        return _deceptive_shift(y)
    if number == 9:
        return _multimodal_shift(y, 95.0) if is_distance else _deceptive_shift(y)
    return _linear_shift(y) if is_distance else y


@jit
def _reduced(number: int, group: FloatArray, start: int, is_distance: bool) -> float:
    if number == 6 or number == 9:
        return _non_separable(group)
    total = weights = 0.0
    if (number == 2 or number == 3) and is_distance:
        for i in range(0, len(group), 2):
            total, weights = total + _non_separable(group[i : i + 2]), weights + 1
    else:
        for i in range(len(group)):
            weight = start + i + 1 if number == 1 else 1
            total, weights = total + weight * group[i], weights + weight
    return total / weights


@jit_no_refcount
def _shape(number: int, t: FloatArray, h: FloatArray) -> None:
    if number == 3:
        for i in range(1, len(t) - 1):
            t[i] = 0.5 + t[-1] * (t[i] - 0.5)  # at distance 0 only the first position is free
    fill_shape(CONVEX if number <= 2 else PLANE if number == 3 else CONCAVE, t, 1.0, h)
    if number <= 2:
        h[-1] = _mixed(t[0]) if number == 1 else _disconnected(t[0])


# The paper writes its piecewise linear transformations with floors. Here they are given by their corners.


@jit_no_refcount
def _line(y: float, from_y: float, start: float, to_y: float, end: float) -> float:
    return start + (end - start) * ((y - from_y) / (to_y - from_y))


@jit_no_refcount
def _linear_shift(y: float) -> float:
    return _line(y, _OPTIMUM, 0.0, 0.0 if y < _OPTIMUM else 1.0, 1.0)


@jit_no_refcount
def _deceptive_shift(y: float) -> float:
    rim, end = (_OPTIMUM - 0.001, 0.0) if y < _OPTIMUM else (_OPTIMUM + 0.001, 1.0)
    return _line(y, _OPTIMUM, 0.0, rim, 1.0) if abs(y - _OPTIMUM) < 0.001 else _line(y, end, 0.05, rim, 1.0)


@jit_no_refcount
def _multimodal_shift(y: float, hill_size: float) -> float:
    away, minima = _linear_shift(y), 30
    return float((1 + np.cos((2 * minima + 1) * np.pi * (1 - away)) + hill_size * away**2) / (hill_size + 2))


@jit_no_refcount
def _flat_bias(y: float) -> float:
    return _line(y, 0.0, 0.0, 0.75, 0.8) if y < 0.75 else _line(max(y, 0.85), 0.85, 0.8, 1.0, 1.0)


@jit
def _non_separable(group: FloatArray) -> float:
    """The paper's r_nonsep over a whole group: its sum and the gaps of all ordered pairs, found by sorting."""
    size, half, total = len(group), (len(group) + 1) // 2, 0.0
    _sort(group)
    for i, value in enumerate(group):
        total += value * (1 + 2 * (2 * i + 1 - size))
    return total / (half * (1 + 2 * size - 2 * half))


@jit
def _sort(values: FloatArray) -> None:
    """In place. For a few values, exchanges without branches are several times as fast as Numba's quicksort."""
    if len(values) > _FEW:
        values.sort()
        return
    for last in range(1, len(values)):
        carried = values[last]
        for i in range(last):
            values[i], carried = min(values[i], carried), max(values[i], carried)
        values[last] = carried


@jit_no_refcount
def _mixed(first: float) -> float:
    return float(1 - first + np.sin(10 * np.pi * first) / (10 * np.pi))


@jit_no_refcount
def _disconnected(first: float) -> float:
    return float(1 - first * np.cos(5 * np.pi * first) ** 2)


def _degenerate(m: int, points: int) -> FloatArray:
    return points_at(PLANE, np.hstack((in_cube(1, points), np.full((points, m - 2), 0.5))))


def _convex(last_objective: Callable[[float], float]) -> _Front:
    def sample(m: int, points: int) -> FloatArray:
        position, last = _convex_positions(on_plane(m, points)), np.vectorize(last_objective)
        position[:, 0] = on_descents(last, position[:, 0])
        return np.column_stack((points_at(CONVEX, position)[:, :-1], last(position[:, 0])))

    return sample


def _convex_positions(directions: FloatArray) -> FloatArray:
    """Where each direction meets the convex shape. Evenly spaced positions would crowd along one edge."""
    position = np.empty((len(directions), directions.shape[1] - 1))
    a = directions[:, 0]
    for i, b in enumerate(directions.T[1:], 1):
        root = np.sqrt(2 * a * b)  # (1 - cos, 1 - sin) = (a, b) / (a + b + root)
        position[:, -i] = np.arctan2(a + root, b + root) / (np.pi / 2)
        a = a + b + root
    return position


class Size(Model):
    objectives: Annotated[Whole, whole(2, MAX_OBJECTIVES)] = 3
    variables: Annotated[Whole, whole(2, MAX_VARIABLES)] | None = Field(
        None, description=f"Position and distance variables together; position + {_DISTANCE_VARIABLES} by default."
    )
    position: Annotated[Whole, whole(1, MAX_VARIABLES - _DISTANCE_VARIABLES)] | None = Field(
        None, description="Position variables, a multiple of objectives - 1; twice that by default."
    )
    single_precision: bool = Field(
        False,
        description="Round the variables to 32 bits, as jMetal does. WFG1's optimum is then far easier to hit.",
    )


def _factory(number: int, front: _Front, summary: str, *, paired: bool = False) -> ProblemFactory:
    def build(size: Size) -> Problem:
        m = size.objectives
        k = size.position or 2 * (m - 1)
        n = size.variables or k + _DISTANCE_VARIABLES
        if k % (m - 1):
            raise unexpected(k, f"a multiple of {m - 1}, which is objectives - 1", "position")
        if n <= k:
            raise unexpected(n, f"more than the {k} position variables", "variables")
        if paired and (n - k) % 2:
            raise unexpected(n, f"the {k} position variables and an even number more", "variables")
        upper, scales = 2.0 * np.arange(1, n + 1), 2.0 * np.arange(1, m + 1)
        function = CompiledProblem(wfg, m, number, k, size.single_precision)
        return Problem(function, 0, upper, m, name=f"wfg{number}", front=lambda points: scales * front(m, points))

    return ProblemFactory(Size, build, summary)


FACTORIES = {
    "wfg1": _factory(1, _convex(_mixed), "A partly convex front behind a strong bias and flat regions."),
    "wfg2": _factory(2, _convex(_disconnected), "A convex front in pieces; not separable.", paired=True),
    "wfg3": _factory(3, _degenerate, "A linear, degenerate front; not separable.", paired=True),
    "wfg4": _factory(4, on_sphere, "A concave front behind many local ones."),
    "wfg5": _factory(5, on_sphere, "A concave front with deceptive variables."),
    "wfg6": _factory(6, on_sphere, "A concave front; not separable."),
    "wfg7": _factory(7, on_sphere, "A concave front; each position variable is biased by the later ones."),
    "wfg8": _factory(8, on_sphere, "A concave front; each distance variable is biased by the earlier ones."),
    "wfg9": _factory(9, on_sphere, "A concave front; biased, deceptive, multimodal and not separable."),
}
