"""A function to minimise over a box."""

from collections.abc import Callable
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from paretod.arrays import FloatArray
from paretod.population.reading import real_numbers, unmasked
from paretod.problems.pymoo_function import PymooFunction
from paretod.space.encoding import Encoding
from paretod.validation import LARGEST_BOUND, MAX_OBJECTIVES, MAX_VARIABLES, Model, Whole, whole
from paretod_common.errors import invalid, unexpected

MAX_FRONT_POINTS = 100_000


class _Outputs(Model):
    objectives: Annotated[Whole, whole(1, MAX_OBJECTIVES)]
    constraints: Annotated[Whole, whole(0)]


class _Sample(Model):
    points: Annotated[Whole, whole(1, MAX_FRONT_POINTS)]


class Problem:
    """Objectives to minimise over real variables with bounds.

    `function` takes a matrix with one design in each row, and returns a matrix of objectives with as many
    rows. With `constraints`, it returns the pair `(f, g)`, and a design is feasible where every `g` is 0 or
    less. With `vectorized=False` it takes one design and returns that design's values instead.
    A tuple may hold the columns. A masked value fails its design, as NaN does, and a complex one is refused.
    `front`, if the true front is known, takes a number of points and returns at most that many rows of it.

    >>> schaffer = Problem(lambda x: np.hstack([x**2, (x - 2) ** 2]), [-10], [10], objectives=2)
    >>> schaffer.evaluate([[3]])[0]
    array([[9., 1.]])
    """

    def __init__(
        self,
        function: Callable[[FloatArray], Any],
        lower: ArrayLike,
        upper: ArrayLike,
        objectives: int = 2,
        constraints: int = 0,
        *,
        vectorized: bool = True,
        name: str | None = None,
        front: Callable[[int], ArrayLike | None] | None = None,
    ) -> None:
        outputs = _Outputs.parse({"objectives": objectives, "constraints": constraints})
        if front is not None and not callable(front):
            raise unexpected(front, "a function from a number of points to rows of objectives", "front")
        self.lower, self.upper = _box(lower, upper)
        self.variables = len(self.lower)
        self.objectives = outputs.objectives
        self.constraints = outputs.constraints
        self.name: str = name or str(getattr(function, "__name__", "problem"))
        self._function = function
        self._vectorized = vectorized
        self._front = front
        self._has_shown_layout = False
        self._encoding = Encoding.of_reals(self.lower, self.upper)

    @classmethod
    def from_pymoo(cls, problem: Any) -> Self:
        """A pymoo problem, with its bounds, constraints and kinds of variable.

        It has pymoo's front, unless pymoo would have to download that.
        """
        function = PymooFunction(problem)
        box, outputs = (function.encoding.lower, function.encoding.upper), (problem.n_obj, problem.n_constr)
        adapted = cls(function, *box, *outputs, name=type(problem).__name__, front=function.front)
        adapted._encoding = function.encoding
        return adapted

    def __repr__(self) -> str:
        return f"<Problem {self.name}: {self.variables} variables, {self.objectives} objectives>"

    def evaluate(self, x: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """The objectives and the constraint values of the designs in the rows of `x`."""
        designs = np.array(x, dtype=np.float64, ndmin=2, order="C")
        if designs.ndim != 2 or designs.shape[1] != self.variables:
            raise invalid(f"got the shape {designs.shape}, expected rows of {self.variables} variables", "x")
        rows = len(designs)
        if self._vectorized and (
            self._has_shown_layout or rows < 2 or rows not in (self.objectives, self.constraints)
        ):
            values = self._read(self._function(designs), rows)
            self._has_shown_layout |= rows > 1
            return values
        f, g = np.empty((rows, self.objectives)), np.empty((rows, self.constraints))
        if self._vectorized:  # a square matrix would not show whether it has the designs in its rows
            for part in (slice(1), slice(1, rows)):
                f[part], g[part] = self._read(self._function(designs[part]), len(f[part]))
            return f, g
        for row, design in enumerate(designs):
            returned = self._function(design)
            if not self.constraints and _is_plain(returned, self.objectives):
                f[row] = returned
            else:
                f[row], g[row] = self._read(returned, 1)
        return f, g

    def front(self, points: int = 1000) -> FloatArray | None:
        """At most `points` rows of objectives, spread over the true front; None where that is not known.

        >>> import paretod
        >>> paretod.problem("zdt2").front(3).tolist()
        [[0.0, 1.0], [0.5, 0.75], [1.0, 0.0]]
        """
        sample = _Sample.parse({"points": points})
        if self._front is None or (known := self._front(sample.points)) is None:
            return None
        rows = np.array(real_numbers(known), order="C")
        if rows.ndim != 2 or rows.shape[1] != self.objectives:
            raise invalid(f"got the shape {rows.shape}, expected rows of {self.objectives} objectives", "front")
        return rows

    def _read(self, returned: Any, rows: int) -> tuple[FloatArray, FloatArray]:
        if not self.constraints:
            return self._matrix(returned, rows, self.objectives, "objectives"), np.empty((rows, 0))
        if not isinstance(returned, tuple) or len(returned) != 2:
            raise invalid(f"{self.name} has constraints, so it must return the pair (objectives, constraints)")
        if np.asarray(unmasked(returned[1])).dtype == np.bool_:
            raise invalid(f"{self.name} returned constraints as true or false; return numbers, <= 0 if feasible")
        f = self._matrix(returned[0], rows, self.objectives, "objectives")
        return f, self._matrix(returned[1], rows, self.constraints, "constraints")

    def _matrix(self, values: Any, rows: int, columns: int, what: str) -> FloatArray:
        try:
            # A tuple holds one entry for each column. Read as rows, it would pass unnoticed when it is square.
            matrix = real_numbers(np.column_stack(unmasked(values)) if isinstance(values, tuple) else values)
        except (TypeError, ValueError) as error:
            raise invalid(f"{self.name} returned {what} that are not a matrix of numbers: {error}") from None
        flat = matrix.ndim < 2 and 1 in (rows, columns) and matrix.size == rows * columns
        if matrix.shape != (rows, columns) and not flat:
            hint = "; for a function of one design, pass vectorized=False" if self._vectorized else ""
            if self._vectorized and matrix.shape == (columns, rows):
                hint = "; return the columns as a tuple, or join them with np.column_stack"
            raise invalid(f"{self.name} returned {what} of shape {matrix.shape}, expected {(rows, columns)}{hint}")
        return np.ascontiguousarray(matrix).reshape(rows, columns)


class ProblemFactory(NamedTuple):
    """Builds the problems that share a name and differ in their options."""

    options: type[Model]
    build: Callable[[Any], Problem]
    summary: str


def _is_plain(values: Any, count: int) -> bool:
    """Whether they are so many floats, which need no closer look."""
    if type(values) is np.ndarray:
        return bool(values.shape == (count,) and values.dtype == np.float64)
    return type(values) in (list, tuple) and len(values) == count and {*map(type, values)} <= {float, np.float64}


def _box(lower: ArrayLike, upper: ArrayLike) -> tuple[FloatArray, FloatArray]:
    try:
        low, high = np.array(np.broadcast_arrays(np.atleast_1d(lower), upper), dtype=np.float64)
    except (TypeError, ValueError):
        raise unexpected([lower, upper], "two lists of numbers of the same length", "bounds") from None
    if low.ndim != 1 or not 1 <= len(low) <= MAX_VARIABLES:
        raise invalid(f"got the shape {low.shape}, expected a list of 1 to {MAX_VARIABLES} numbers", "bounds")
    valid = (low >= -LARGEST_BOUND) & (low <= high) & (high <= LARGEST_BOUND)
    if not valid.all():
        wrong = int(valid.argmin())
        raise unexpected([low[wrong], high[wrong]], "finite bounds with lower <= upper", "bounds", wrong)
    return low, high
