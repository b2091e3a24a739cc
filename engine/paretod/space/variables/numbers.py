"""Real and whole numbers."""

import math
from fractions import Fraction
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from paretod.space.encoding import INTEGER, REAL
from paretod.space.rounding import is_rounded
from paretod.space.variables.base import (
    DIGITS,
    Elementwise,
    Gene,
    Scalar,
    as_written,
    is_number,
)
from paretod.validation import (
    LARGEST_BOUND,
    LARGEST_WHOLE,
    Whole,
    whole,
)
from paretod_common.errors import unexpected

_EXACT_POWERS = 22  # of ten, as floats
_MIN_FLOATS = 2**20  # a range with fewer could be used up unnoticed

Bound = Annotated[float, Field(ge=-LARGEST_BOUND, le=LARGEST_BOUND)]


class Number(Elementwise):
    """What floats and integers share. With a step, the values are low, low + step, ... up to high."""

    low: float
    high: float
    step: float | None = None
    log: bool = Field(False, description="Search evenly over orders of magnitude.")

    _cast: ClassVar[type[float] | type[int]]

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.high < self.low:
            raise unexpected(self.high, f"at least low, which is {self.low}", "high")
        if self.log and self.low <= 0:
            raise unexpected(self.low, "more than 0 on a log scale", "low")
        spacing = math.ulp(max(abs(self.low), abs(self.high)))
        if self.step is not None and self.step < spacing / 2:
            raise unexpected(self.step, "a step large enough to tell the values apart", "step")
        if self.step is None and 0 < self.high - self.low < spacing * _MIN_FLOATS:
            raise unexpected(self.high, "further from low, or equal to it for a constant", "high")
        return self

    @cached_property
    def levels(self) -> int | None:
        if self.step is None:
            return 1 if self.low == self.high else None
        return int((as_written(self.high) - as_written(self.low)) / as_written(self.step)) + 1

    @cached_property
    def gene(self) -> Gene:
        if self.levels is None or (self.log and self.levels > 1):
            return Gene(REAL, 1)
        return Gene(INTEGER, self.levels - 1)

    @cached_property
    def _grid(self) -> tuple[Fraction, Fraction]:
        return as_written(self.low), as_written(self.step or 1)

    @cached_property
    def _ends(self) -> tuple[float, float]:
        """What a real gene's 0 and 1 stand for."""
        if not self.log:
            return self.low, self.high
        margin = (self.step or 0) / 2  # gives the end values as much room as the others
        return math.log(max(self.low - margin, self.low / 2)), math.log(self.high + margin)

    @cached_property
    def _decimals(self) -> int:
        return DIGITS - math.ceil(math.log10(self.high - self.low))

    @property
    def linear_map(self) -> tuple[float, float, float] | None:
        if self.levels is not None or self.log or not 0 <= self._decimals <= _EXACT_POWERS:
            return None
        factor = 10.0**self._decimals
        return (self.low, self.high, factor) if max(-self.low, self.high) * factor < LARGEST_WHOLE else None

    def _value_at(self, index: int) -> Scalar:
        # Exact arithmetic, so that three steps of 0.1 make 0.3.
        return self._cast(self._grid[0] + index * self._grid[1])

    def _nearest_level(self, value: float) -> int:
        index = round((Fraction(value) - self._grid[0]) / self._grid[1])
        return min(max(index, 0), (self.levels or 1) - 1)

    def _decode_one(self, gene: float) -> Scalar:
        if self.gene.kind == INTEGER:
            return self._value_at(int(gene))
        start, end = self._ends
        value = start + gene * (end - start)
        if self.step is not None:
            return self._value_at(self._nearest_level(math.exp(value)))
        value = float(f"{math.exp(value):.{DIGITS}g}") if self.log else round(value, self._decimals)
        return min(max(value, self.low), self.high) + 0.0  # adding 0.0 turns -0.0 into 0.0

    def _encode_one(self, value: Any) -> float:
        if self.gene.kind == INTEGER:
            return self._nearest_level(value)
        return min(max(self._position(value), 0.0), 1.0)

    def _extrapolate(self, value: Any) -> list[float]:
        return [*map(self._position, value if self.size else [value])]

    def _position(self, value: float) -> float:
        """A number's gene, neither clipped nor rounded. A constant has no range, so its size stands in for one."""
        if self.levels == 1:
            return (value - self.low) / max(abs(self.low) or 1, self.step or 0)
        if self.gene.kind == INTEGER:
            return (value - self.low) / (self.step or 1)
        if self.log and value <= 0:
            return -math.inf
        start, end = self._ends
        return ((math.log(value) if self.log else value) - start) / (end - start)

    def _check_one(self, value: object) -> Scalar:
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise unexpected(value, f"a number from {self.low} to {self.high}")
        within_bounds = min(max(value, self.low), self.high)
        if within_bounds != value and not self._is_rounded(value, within_bounds):
            raise unexpected(value, f"a number from {self.low} to {self.high}")
        if self.step is None:
            return within_bounds + 0.0
        nearest: Any = self._value_at(self._nearest_level(within_bounds))
        if abs(nearest - value) > 1e-9 * self.step and not self._is_rounded(value, nearest):
            raise unexpected(value, f"{self.low} plus whole steps of {self.step}, such as {nearest}")
        return self._cast(nearest)

    def _is_rounded(self, value: float, exact: float) -> bool:
        return is_rounded(value, exact, max(-self.low, self.high), self.step or self.high - self.low or math.inf)

    def _has_type(self, value: object) -> bool:
        return is_number(value)

    def _within(self, wider: Self) -> bool:
        if self.low < wider.low or self.high > wider.high:
            return False
        if wider.step is None:
            return True
        origin, step = wider._grid
        same_steps = self.levels == 1 or (self.step is not None and self._grid[1] % step == 0)
        return same_steps and (self._grid[0] - origin) % step == 0


class Float(Number):
    """A real number."""

    type: Literal["float"]
    low: Bound
    high: Bound
    step: Annotated[float, Field(gt=0)] | None = None

    _cast = float


class Int(Number):
    """A whole number."""

    type: Literal["int"]
    low: Whole
    high: Whole
    step: Annotated[Whole, whole(1)] = 1

    _cast = int
