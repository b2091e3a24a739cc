"""The real-valued ZDT problems: Zitzler, Deb and Thiele, Evolutionary Computation 8(2), 2000."""

from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np

from paretod.arrays import FloatArray
from paretod.jit import jit_no_refcount
from paretod.problems.base import Problem, ProblemFactory
from paretod.problems.compiled import CompiledProblem, Fill
from paretod.problems.sampling import in_cube, on_descents
from paretod.validation import MAX_VARIABLES, Model, Whole, whole


@jit_no_refcount
def zdt1(x: FloatArray, f: FloatArray, _: FloatArray) -> None:
    for row in range(len(x)):
        f1, g = x[row, 0], 1 + 9 * _mean(x[row, 1:])
        f[row, 0], f[row, 1] = f1, g * (1 - np.sqrt(f1 / g))


@jit_no_refcount
def zdt2(x: FloatArray, f: FloatArray, _: FloatArray) -> None:
    for row in range(len(x)):
        f1, g = x[row, 0], 1 + 9 * _mean(x[row, 1:])
        f[row, 0], f[row, 1] = f1, g * (1 - (f1 / g) ** 2)


@jit_no_refcount
def zdt3(x: FloatArray, f: FloatArray, _: FloatArray) -> None:
    for row in range(len(x)):
        f1, g = x[row, 0], 1 + 9 * _mean(x[row, 1:])
        f[row, 0], f[row, 1] = f1, g * (1 - np.sqrt(f1 / g) - f1 / g * np.sin(10 * np.pi * f1))


@jit_no_refcount
def zdt4(x: FloatArray, f: FloatArray, _: FloatArray) -> None:
    for row in range(len(x)):
        f1, g = x[row, 0], 1.0
        for value in x[row, 1:]:
            g += 10 + value**2 - 10 * np.cos(4 * np.pi * value)
        f[row, 0], f[row, 1] = f1, g * (1 - np.sqrt(f1 / g))


@jit_no_refcount
def zdt6(x: FloatArray, f: FloatArray, _: FloatArray) -> None:
    for row in range(len(x)):
        f1 = 1 - np.exp(-4 * x[row, 0]) * np.sin(6 * np.pi * x[row, 0]) ** 6
        g = 1 + 9 * _mean(x[row, 1:]) ** 0.25
        f[row, 0], f[row, 1] = f1, g * (1 - (f1 / g) ** 2)


@jit_no_refcount
def _mean(values: FloatArray) -> float:
    total = 0.0
    for value in values:
        total += value
    return total / len(values)


def _convex(points: int) -> FloatArray:
    return _optimal(zdt1, in_cube(1, points))


def _concave(points: int) -> FloatArray:
    return _optimal(zdt2, in_cube(1, points))


def _pieces(points: int) -> FloatArray:
    return _optimal(zdt3, on_descents(lambda f1: _optimal(zdt3, f1)[:, 1], in_cube(1, points)))


def _shortened(points: int) -> FloatArray:
    lowest = _optimal(zdt6, np.arctan([9 * np.pi]) / (6 * np.pi))[0, 0]  # where f1's derivative first vanishes
    return _optimal(zdt2, np.linspace(lowest, 1, points))


def _optimal(function: Fill, first: FloatArray) -> FloatArray:
    """The objectives of designs with g = 1."""
    return CompiledProblem(function, 2)(np.column_stack((first, np.zeros(len(first)))))


class Size(Model):
    objectives: Literal[2] = 2
    variables: Annotated[Whole, whole(2, MAX_VARIABLES)] | None = None


def _factory(
    function: Fill,
    variables: int,
    front: Callable[[int], FloatArray],
    summary: str,
    low: float = 0,
    high: float = 1,
) -> ProblemFactory:
    def build(size: Size) -> Problem:
        rest = (size.variables or variables) - 1
        lower, upper = [0] + [low] * rest, [1] + [high] * rest
        return Problem(CompiledProblem(function, 2), lower, upper, name=function.__name__, front=front)

    return ProblemFactory(Size, build, summary)


FACTORIES = {
    "zdt1": _factory(zdt1, 30, _convex, "A convex front."),
    "zdt2": _factory(zdt2, 30, _concave, "A concave front."),
    "zdt3": _factory(zdt3, 30, _pieces, "A front in five pieces."),
    "zdt4": _factory(zdt4, 10, _convex, "A convex front behind many local ones.", -5, 5),
    "zdt6": _factory(zdt6, 10, _shortened, "A concave front, with most designs at one end and far from it."),
}
