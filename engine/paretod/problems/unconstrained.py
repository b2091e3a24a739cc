"""Small problems without constraints, named for their authors."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from paretod.arrays import FloatArray
from paretod.problems.base import Problem, ProblemFactory
from paretod.problems.classic import along, fixed, solved, stored
from paretod.problems.sampling import on_plane
from paretod.validation import MAX_VARIABLES, Model, Whole, whole

Columns = tuple[FloatArray, ...]


def schaffer(x: FloatArray) -> Columns:
    return x**2, (x - 2) ** 2


def fonseca1(designs: FloatArray) -> Columns:
    x, y = designs.T
    return 1 - np.exp(-((x - 1) ** 2) - (y + 1) ** 2), 1 - np.exp(-((x + 1) ** 2) - (y - 1) ** 2)


def fonseca(x: FloatArray) -> Columns:
    centre = x.shape[1] ** -0.5
    return 1 - np.exp(-np.square(x - centre).sum(axis=1)), 1 - np.exp(-np.square(x + centre).sum(axis=1))


def kursawe(x: FloatArray) -> Columns:
    neighbours = np.hypot(x[:, :-1], x[:, 1:])
    return -10 * np.exp(-0.2 * neighbours).sum(axis=1), (np.abs(x) ** 0.8 + 5 * np.sin(x**3)).sum(axis=1)


def poloni(designs: FloatArray) -> Columns:
    def waves(x: FloatArray | float, y: FloatArray | float) -> FloatArray:
        a = 0.5 * np.sin(x) - 2 * np.cos(x) + np.sin(y) - 1.5 * np.cos(y)
        b = 1.5 * np.sin(x) - np.cos(x) + 2 * np.sin(y) - 0.5 * np.cos(y)
        return np.column_stack((a, b))

    x, y = designs.T
    return 1 + np.square(waves(1, 2) - waves(x, y)).sum(axis=1), (x + 3) ** 2 + (y + 1) ** 2


def viennet1(designs: FloatArray) -> Columns:
    x, y = designs.T
    return x**2 + (y - 1) ** 2, x**2 + (y + 1) ** 2 + 1, (x - 1) ** 2 + y**2 + 2


def viennet2(designs: FloatArray) -> Columns:
    x, y = designs.T
    return (
        (x - 2) ** 2 / 2 + (y + 1) ** 2 / 13 + 3,
        (x + y - 3) ** 2 / 36 + (y - x + 2) ** 2 / 8 - 17,
        (x + 2 * y - 1) ** 2 / 175 + (2 * y - x) ** 2 / 17 - 13,
    )


def viennet3(designs: FloatArray) -> Columns:
    x, y = designs.T
    r = x**2 + y**2
    return (
        r / 2 + np.sin(r),
        (3 * x - 2 * y + 4) ** 2 / 8 + (x - y + 1) ** 2 / 27 + 15,
        1 / (r + 1) - 1.1 * np.exp(-r),
    )


def _triangle(points: int) -> FloatArray:
    """Viennet 1 measures the distances to three points, so the designs between them are optimal."""
    return np.asarray(on_plane(3, points) @ np.array([[0.0, 1], [0, -1], [1, 0]]))


class Interval(Model):
    objectives: Literal[2] = 2
    variables: Literal[1] = 1
    bound: float = Field(1e5, ge=2, le=1e100, description="The variable runs from -bound to bound.")


class Size(Model):
    objectives: Literal[2] = 2
    variables: Annotated[Whole, whole(2, MAX_VARIABLES)] = 3


def _build_schaffer(options: Interval) -> Problem:
    return solved(schaffer, [(-options.bound, options.bound)], along(lambda t: (2 * t,)))


def _build_fonseca(size: Size) -> Problem:
    def front(points: int) -> FloatArray:
        """The optimal designs lie between two centres that are 2 apart, however many variables there are."""
        return np.column_stack(fonseca(np.linspace(1, -1, points)[:, None]))

    return Problem(fonseca, [-4] * size.variables, 4, front=front)


def _build_kursawe(size: Size) -> Problem:
    return solved(kursawe, [(-5, 5)] * size.variables, stored("kursawe") if size.variables == 3 else None)


FACTORIES = {
    "schaffer": ProblemFactory(Interval, _build_schaffer, "Two parabolas in one variable; a convex front."),
    "fonseca1": fixed(
        fonseca1, [(-4, 4)] * 2, "Two wells; a concave front.", optimal=along(lambda t: (1 - 2 * t, 2 * t - 1))
    ),
    "fonseca": ProblemFactory(Size, _build_fonseca, "Two wells in any number of variables; a concave front."),
    "kursawe": ProblemFactory(Size, _build_kursawe, "Multimodal, with a front of three pieces and a lone point."),
    "poloni": fixed(poloni, [(-np.pi, np.pi)] * 2, "A front in two pieces."),
    "viennet1": fixed(
        viennet1, [(-2, 2)] * 2, "Three paraboloids; a convex front.", objectives=3, optimal=_triangle
    ),
    "viennet2": fixed(viennet2, [(-4, 4)] * 2, "Three quadratic objectives; a convex front.", objectives=3),
    "viennet3": fixed(viennet3, [(-3, 3)] * 2, "Three objectives; a front of winding curves.", objectives=3),
}
