"""Small problems with constraints, named for their authors. Each constraint is its excess over the limit."""

from functools import partial, update_wrapper
from typing import Literal

import numpy as np
from pydantic import Field

from paretod.arrays import FloatArray
from paretod.problems.base import Problem, ProblemFactory
from paretod.problems.classic import along, fixed, solved
from paretod.validation import Model

Outputs = tuple[tuple[FloatArray, ...], tuple[FloatArray, ...]]


def belegundu(designs: FloatArray) -> Outputs:
    x, y = designs.T
    return (y - 2 * x, y + 2 * x), (y - x - 1, x + y - 7)


def binh(designs: FloatArray) -> Outputs:
    x, y = designs.T
    f = 4 * x**2 + 4 * y**2, (x - 5) ** 2 + (y - 5) ** 2
    return f, ((x - 5) ** 2 + y**2 - 25, 7.7 - (x - 8) ** 2 - (y + 3) ** 2)


def constrex(designs: FloatArray) -> Outputs:
    x, y = designs.T
    return (x, (1 + y) / x), (6 - 9 * x - y, 1 - 9 * x + y)


def srinivas(designs: FloatArray) -> Outputs:
    x, y = designs.T
    return (2 + (x - 2) ** 2 + (y - 1) ** 2, 9 * x - (y - 1) ** 2), (x**2 + y**2 - 225, x - 3 * y + 10)


def tanaka(designs: FloatArray, constraints: int) -> Outputs:
    x, y = designs.T
    g = 1 + 0.1 * np.cos(16 * np.arctan2(x, y)) - x**2 - y**2, (x - 0.5) ** 2 + (y - 0.5) ** 2 - 0.5
    return (x, y), g[:constraints]


def viennet4(designs: FloatArray) -> Outputs:
    x, y = designs.T
    f = (
        (x - 2) ** 2 / 2 + (y + 1) ** 2 / 13 + 3,
        (x + y - 3) ** 2 / 175 + (2 * y - x) ** 2 / 17 - 13,
        (3 * x - 2 * y + 4) ** 2 / 8 + (x - y + 1) ** 2 / 27 + 15,
    )
    return f, (4 * x + y - 4, -1 - x, x - y - 2)


def osyczka2(designs: FloatArray) -> Outputs:
    a, b, c, d, e, f = designs.T
    first = -(25 * (a - 2) ** 2 + (b - 2) ** 2 + (c - 1) ** 2 + (d - 4) ** 2 + (e - 1) ** 2)
    g = 2 - a - b, a + b - 6, b - a - 2, a - 3 * b - 2, (c - 3) ** 2 + d - 4, 4 - (e - 3) ** 2 - f
    return (first, np.square(designs).sum(axis=1)), g


class _InThePlane(Model):
    objectives: Literal[2] = 2
    variables: Literal[2] = 2


class BinhOptions(_InThePlane):
    bound: float = Field(3.0, ge=1, le=5, description="The second variable runs from 0 to this.")


class TanakaOptions(_InThePlane):
    constraints: Literal[1, 2] = Field(2, description="1 leaves out the disc, and so lengthens the front.")


def _build_binh(options: BinhOptions) -> Problem:
    optimal = along(lambda t: (5 * t, np.minimum(5 * t, options.bound)))
    return solved(binh, [(0, 5), (0, options.bound)], optimal, constraints=2)


def _build_tanaka(options: TanakaOptions) -> Problem:
    def edge(t: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The first constraint's boundary, as far as it lies within the second's and the bounds."""
        angle = t * (np.pi / 2)
        radius = np.sqrt(1 + 0.1 * np.cos(16 * angle))
        x, y = radius * np.sin(angle), radius * np.cos(angle)
        inside = radius <= np.sin(angle) + np.cos(angle) if options.constraints == 2 else np.minimum(x, y) >= 1e-4
        return x[inside], y[inside]

    function = update_wrapper(partial(tanaka, constraints=options.constraints), tanaka)
    return solved(function, [(1e-4, np.pi)] * 2, along(edge), constraints=options.constraints)


_CONSTREX_OPTIMA = along(lambda t: ((7 + 11 * t) / 18, np.maximum(2.5 - 5.5 * t, 0)))

# The line x = -2.5, and beyond each of its ends the constraint that stops it.
_SRINIVAS_OPTIMA = along(
    lambda t: (1.1 - 3.6 * t, 3.7 - 1.2 * t),
    lambda t: (-2.5, 2.5 + t * (np.sqrt(225 - 2.5**2) - 2.5)),
    lambda t: (-2.5 - 3 * t, np.sqrt(225 - (2.5 + 3 * t) ** 2)),
)

# Five edges of the feasible region.
_OSYCZKA_OPTIMA = along(
    lambda t: (5, 1, 1 + 4 * t, 0, 5, 0),
    lambda t: (5, 1, 1 + 4 * t, 0, 1, 0),
    lambda t: (2 + 3 * t, t, 1, 0, 1, 0),
    lambda t: (0, 2, 1 + 4 * t, 0, 1, 0),
    lambda t: (t, 2 - t, 1, 0, 1, 0),
)

FACTORIES = {
    "belegundu": fixed(
        belegundu, [(0, 5), (0, 3)], "Linear throughout.", constraints=2, optimal=along(lambda t: (5 * t, 0))
    ),
    "binh": ProblemFactory(BinhOptions, _build_binh, "Binh and Korn's problem; a convex front."),
    "constrex": fixed(
        constrex, [(0.1, 1), (0, 5)], "A front partly on a constraint.", constraints=2, optimal=_CONSTREX_OPTIMA
    ),
    "srinivas": fixed(
        srinivas,
        [(-20, 20)] * 2,
        "A front that is linear between its ends.",
        constraints=2,
        optimal=_SRINIVAS_OPTIMA,
    ),
    "tanaka": ProblemFactory(TanakaOptions, _build_tanaka, "A front in pieces on a wavy constraint."),
    "viennet4": fixed(
        viennet4, [(-4, 4)] * 2, "Three quadratic objectives under linear constraints.", objectives=3, constraints=3
    ),
    "osyczka2": fixed(
        osyczka2,
        [(0, 10), (0, 10), (1, 5), (0, 6), (1, 5), (0, 10)],
        "A front of five stretches, each on other constraints.",
        constraints=6,
        optimal=_OSYCZKA_OPTIMA,
    ),
}
