"""DTLZ1 to 7: Deb, Thiele, Laumanns and Zitzler, Scalable Test Problems for Evolutionary Multiobjective
Optimization, 2005. Also two variants: DTLZ5(I, M) of Deb and Saxena, and Minus-DTLZ of Ishibuchi and others.

With m objectives, the first m - 1 variables place a design along the front, and the other k set its distance g.
The one setting of DTLZ1 to 4 is their sign.
"""

from collections.abc import Callable
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from paretod.arrays import FloatArray
from paretod.jit import jit, jit_no_refcount
from paretod.problems.base import Problem, ProblemFactory
from paretod.problems.compiled import CompiledProblem, Fill
from paretod.problems.sampling import in_cube, on_descents, on_plane, on_sphere
from paretod.problems.shapes import PLANE, SPHERE, fill_shape, points_at
from paretod.validation import MAX_OBJECTIVES, MAX_VARIABLES, Model, Whole, whole
from paretod_common.errors import unexpected

_Front = Callable[[int, int], FloatArray]


@jit_no_refcount
def dtlz1(x: FloatArray, f: FloatArray, settings: FloatArray) -> None:
    for row in range(len(x)):
        fill_shape(PLANE, x[row], settings[0] * 0.5 * (1 + _multimodal(x[row, f.shape[1] - 1 :])), f[row])


@jit_no_refcount
def dtlz2(x: FloatArray, f: FloatArray, settings: FloatArray) -> None:
    for row in range(len(x)):
        fill_shape(SPHERE, x[row], settings[0] * (1 + _unimodal(x[row, f.shape[1] - 1 :])), f[row])


@jit_no_refcount
def dtlz3(x: FloatArray, f: FloatArray, settings: FloatArray) -> None:
    for row in range(len(x)):
        fill_shape(SPHERE, x[row], settings[0] * (1 + _multimodal(x[row, f.shape[1] - 1 :])), f[row])


@jit
def dtlz4(x: FloatArray, f: FloatArray, settings: FloatArray) -> None:
    position = np.empty(f.shape[1] - 1)
    for row in range(len(x)):
        for i in range(len(position)):
            position[i] = x[row, i] ** 100
        fill_shape(SPHERE, position, settings[0] * (1 + _unimodal(x[row, len(position) :])), f[row])


@jit
def dtlz5(x: FloatArray, f: FloatArray, settings: FloatArray) -> None:
    dimensions, penalty = int(settings[0]), settings[1]
    for row in range(len(x)):
        g = _unimodal(x[row, f.shape[1] - 1 :])
        fill_shape(SPHERE, _tie(x[row, : f.shape[1] - 1], g, dimensions - 1), 1 + penalty * g, f[row])


@jit
def dtlz6(x: FloatArray, f: FloatArray, _: FloatArray) -> None:
    for row in range(len(x)):
        g = 0.0
        for value in x[row, f.shape[1] - 1 :]:
            g += value**0.1
        fill_shape(SPHERE, _tie(x[row, : f.shape[1] - 1], g, 1), 1 + g, f[row])


@jit_no_refcount
def dtlz7(x: FloatArray, f: FloatArray, _: FloatArray) -> None:
    last = f.shape[1] - 1
    for row in range(len(x)):
        g = 1.0
        for value in x[row, last:]:
            g += 9 * value / (x.shape[1] - last)
        f[row, last] = (last + 1) * (1 + g)
        for i in range(last):
            f[row, i] = x[row, i]
            f[row, last] += _ripple(x[row, i])


@jit_no_refcount
def _unimodal(distance: FloatArray) -> float:
    g = 0.0
    for value in distance:
        g += (value - 0.5) ** 2
    return g


@jit_no_refcount
def _multimodal(distance: FloatArray) -> float:
    g = 0.0
    for value in distance:
        g += 1 + (value - 0.5) ** 2 - np.cos(20 * np.pi * (value - 0.5))
    return 100 * g


@jit
def _tie(position: FloatArray, g: float, free: int) -> FloatArray:
    """All angles but the first `free` close in on 45 degrees as g falls, which takes dimensions from the front."""
    tied = position.copy()
    for i in range(free, len(tied)):
        tied[i] = (1 + 2 * g * tied[i]) / (2 * (1 + g))
    return tied


@jit_no_refcount
def _ripple(f: float) -> float:
    return float(-f * (1 + np.sin(3 * np.pi * f)))


def _half_plane(m: int, points: int) -> FloatArray:
    return on_plane(m, points) / 2


def _tied_sphere(m: int, points: int, dimensions: int = 2) -> FloatArray:
    """A sphere in fewer dimensions, whose first axis the tied angles share out among the first objectives."""
    free = on_sphere(dimensions, points)
    return np.hstack((free[:, :1] * points_at(SPHERE, np.full((1, m - dimensions), 0.5)), free[:, 1:]))


def _patches(m: int, points: int) -> FloatArray:
    position = on_descents(np.vectorize(_ripple), in_cube(m - 1, points))
    return CompiledProblem(dtlz7, m)(np.column_stack((position, np.zeros(len(position)))))


def _peak(g: Callable[[FloatArray], float]) -> float:
    """The most that one variable can add to g, found on grids that close in on it."""
    low, high = 0.5, 1.0
    for _ in range(4):
        grid = np.linspace(low, high, 1001)
        values = np.array([g(value) for value in grid[:, None].copy()])
        best = int(values.argmax())
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, 1000)]
    return float(values.max())


class Size(Model):
    objectives: Annotated[Whole, whole(2, MAX_OBJECTIVES)] = 3
    variables: Annotated[Whole, whole(2, MAX_VARIABLES)] | None = None

    def count(self, k: int) -> int:
        variables = self.variables or self.objectives - 1 + k
        if variables < self.objectives:
            raise unexpected(variables, f"at least as many as the {self.objectives} objectives", "variables")
        return variables


class Degeneracy(Size):
    dimensions: Annotated[Whole, whole(2, MAX_OBJECTIVES)] = Field(
        2, description="I: how many objectives conflict on the front."
    )
    # GrEA's Table V has IGDs of up to 85. With 1 + g, no design lies further than 3.5 from the origin.
    penalty: float = Field(100.0, gt=0, le=1e6, description="The objectives are scaled by 1 + penalty * g.")


def _factory(function: Fill, k: int, front: _Front, summary: str, *settings: float) -> ProblemFactory:
    def build(size: Size) -> Problem:
        m, n = size.objectives, size.count(k)
        compiled = CompiledProblem(function, m, *settings)
        return Problem(compiled, [0] * n, 1, m, name=function.__name__, front=partial(front, m))

    return ProblemFactory(Size, build, summary)


def _minus(function: Fill, k: int, front: _Front, g: Callable[[FloatArray], float]) -> ProblemFactory:
    def build(size: Size) -> Problem:
        m, n = size.objectives, size.count(k)

        def farthest(points: int) -> FloatArray:
            return -(1 + (n - m + 1) * _peak(g)) * front(m, points)

        compiled = CompiledProblem(function, m, -1)
        return Problem(compiled, [0] * n, 1, m, name=f"minus-{function.__name__}", front=farthest)

    return ProblemFactory(Size, build, f"{function.__name__.upper()} negated, which turns its front upside down.")


def _build_degenerate(options: Degeneracy) -> Problem:
    m, dimensions = options.objectives, options.dimensions
    if dimensions > m:
        raise unexpected(dimensions, f"at most the {m} objectives", "dimensions")
    function = CompiledProblem(dtlz5, m, dimensions, options.penalty)
    front = partial(_tied_sphere, m, dimensions=dimensions)
    return Problem(function, [0] * options.count(10), 1, m, name="dtlz5-im", front=front)


FACTORIES = {
    "dtlz1": _factory(dtlz1, 5, _half_plane, "A linear front behind many local ones.", 1),
    "dtlz2": _factory(dtlz2, 10, on_sphere, "A spherical front.", 1),
    "dtlz3": _factory(dtlz3, 10, on_sphere, "A spherical front behind many local ones.", 1),
    "dtlz4": _factory(dtlz4, 10, on_sphere, "A spherical front, with most designs near its edges.", 1),
    "dtlz5": _factory(dtlz5, 10, _tied_sphere, "A front that is a curve.", 2, 1),
    "dtlz6": _factory(dtlz6, 10, _tied_sphere, "A front that is a curve, with most designs far from it."),
    "dtlz7": _factory(dtlz7, 20, _patches, "A front in 2 ** (objectives - 1) pieces."),
    "dtlz5-im": ProblemFactory(Degeneracy, _build_degenerate, "DTLZ5(I, M): only I of the M objectives conflict."),
    "minus-dtlz1": _minus(dtlz1, 5, _half_plane, _multimodal),
    "minus-dtlz2": _minus(dtlz2, 10, on_sphere, _unimodal),
    "minus-dtlz3": _minus(dtlz3, 10, on_sphere, _multimodal),
    "minus-dtlz4": _minus(dtlz4, 10, on_sphere, _unimodal),
}
