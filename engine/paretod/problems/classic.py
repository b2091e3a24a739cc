"""What the small problems of the early literature share: a fixed size, and a front given by its designs."""

from collections.abc import Callable, Sequence
from importlib.resources import files
from typing import Any, Literal

import numpy as np
from pydantic import create_model

from paretod.arrays import FloatArray
from paretod.problems.base import Problem, ProblemFactory
from paretod.problems.sampling import thin
from paretod.validation import Model

Designs = Callable[[int], FloatArray]
"""From the number of points wanted to feasible designs, among which the Pareto-optimal ones are well spread."""

_CANDIDATES = 50_000  # along each path


def fixed(
    function: Callable[[FloatArray], Any],
    bounds: Sequence[tuple[float, float]],
    summary: str,
    *,
    objectives: int = 2,
    constraints: int = 0,
    optimal: Designs | None = None,
) -> ProblemFactory:
    """A factory for a problem of one size. It still takes the size as options, as every problem does.

    Without `optimal`, the designs are those stored under the function's name.
    """
    sizes = {"objectives": objectives, "variables": len(bounds)}
    fields: dict[str, Any] = {name: (Literal[size], size) for name, size in sizes.items()}
    designs = optimal or stored(function.__name__)
    options = create_model("Size", __base__=Model, **fields)
    return ProblemFactory(options, lambda _: solved(function, bounds, designs, objectives, constraints), summary)


def solved(
    function: Callable[[FloatArray], Any],
    bounds: Sequence[tuple[float, float]],
    optimal: Designs | None,
    objectives: int = 2,
    constraints: int = 0,
) -> Problem:
    """A problem whose front is what its optimal designs evaluate to."""
    lower, upper = np.transpose(bounds)
    front = None if optimal is None else lambda points: thin(problem.evaluate(optimal(points))[0], points)
    problem: Problem = Problem(function, lower, upper, objectives, constraints, front=front)
    return problem


def stored(name: str) -> Designs:
    """The designs that benchmarks/make_fronts.py found, for a front that has no formula."""

    def read(_: int) -> FloatArray:
        text = (files("paretod.problems") / "optima" / f"{name}.csv").read_text("ascii")
        return np.loadtxt(text.splitlines(), delimiter=",")

    return read


def along(*paths: Callable[[FloatArray], tuple[FloatArray | float, ...]]) -> Designs:
    """Many designs on curves, each a function from 0..1 to the variables. Dominated stretches do no harm."""

    def trace(points: int) -> FloatArray:
        t = np.linspace(0, 1, max(_CANDIDATES, 4 * points))
        return np.concatenate([np.column_stack(np.broadcast_arrays(*path(t))) for path in paths])

    return trace
