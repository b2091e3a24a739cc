"""Parts that sum to a total, as in a recipe."""

import math
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from paretod.space.encoding import REAL
from paretod.space.variables.base import DIGITS, Gene, Value, Variable, as_written, is_number
from paretod.validation import LARGEST_BOUND, MAX_VARIABLES, Whole, whole
from paretod_common.errors import invalid, quote, unexpected

_MIN_TOTAL = 1e-100  # so that a float holds its last digit

# Shares of the total.
_MIN_RANGE = 1e-6  # of a part; with less, the mixture is a constant
_ARITHMETIC = 1e-6  # the error of single precision
_MAX_SUM_ERROR, _MAX_BOUND_ERROR = 0.02, 0.005  # that is put down to parts written with few digits


class _Grid(NamedTuple):
    """Parts are whole numbers of a decimal unit, so that they print shortly and add up exactly."""

    unit: Fraction
    total: int
    least: int
    most: int


class Mixture(Variable):
    """A list of parts that sum to `total`, each from `low` to `high`."""

    # A part's gene is its place between the least and the most that it can be. Genes with another sum stand for the
    # nearest mixture, which is how a search reaches the edges.

    type: Literal["mixture"]
    size: Annotated[Whole, whole(2, MAX_VARIABLES)]
    total: float = Field(1.0, ge=_MIN_TOTAL, le=LARGEST_BOUND)
    low: float = 0.0
    high: float | None = Field(None, description="By default the total.")

    @model_validator(mode="after")
    def _check_possible(self) -> Self:
        even, slack = self.total / self.size, self.total / self.size * 10**-DIGITS
        why = f"{even:.{DIGITS}g}, or {self.size} parts cannot sum to {self.total}"
        if self.low < 0:
            raise unexpected(self.low, "at least 0", "low")
        if self.low > even + slack:
            raise unexpected(self.low, f"at most {why}", "low")
        if self._high < even - slack:
            raise unexpected(self.high, f"at least {why}", "high")
        return self

    @property
    def _high(self) -> float:
        return self.total if self.high is None else self.high

    @cached_property
    def _grid(self) -> _Grid:
        unit, others = Fraction(10) ** (math.ceil(math.log10(self.total)) - DIGITS), self.size - 1
        total = round(as_written(self.total) / unit)
        low, high = math.ceil(as_written(self.low) / unit), math.floor(as_written(self._high) / unit)
        least, most = max(low, total - others * high), min(high, total - others * low)
        if most - least < _MIN_RANGE * total:
            return _Grid(as_written(self.total) / self.size, self.size, 1, 1)
        return _Grid(unit, total, least, most)

    @property
    def levels(self) -> int | None:
        return 1 if self._grid.least == self._grid.most else None

    @property
    def gene(self) -> Gene:
        return Gene(REAL, 0 if self.levels else 1)

    @property
    def gene_sum(self) -> float:
        """What the genes of every mixture add up to."""
        _, total, least, most = self._grid
        return (total - self.size * least) / (most - least or 1)

    def nth(self, index: int) -> Value:
        return [float(self._grid.unit)] * self.size

    def decode(self, genes: Sequence[float]) -> Value:
        _, _, least, most = self._grid
        return self._settle([least + round(gene * (most - least)) for gene in _project(genes, self.gene_sum)])

    def encode(self, value: Any) -> list[float]:
        _, _, least, most = self._grid
        return [(units - least) / (most - least or 1) for units in self._units(value)]

    def check(self, value: object) -> Value:
        """Parts that were rounded are accepted, and the largest makes up the difference."""
        if not isinstance(value, list) or len(value) != self.size or not all(map(is_number, value)):
            raise unexpected(value, f"a list of {self.size} numbers that sum to {self.total}")
        errors, noise = _rounding_errors(value), _ARITHMETIC * self.total
        for index, (part, error) in enumerate(zip(value, errors, strict=True)):
            slack = noise + min(0.99 * error, _MAX_BOUND_ERROR * self.total)
            if not self.low - slack <= part <= self._high + slack:
                raise unexpected(part, f"a number from {self.low} to {self._high}", index)
        if abs((found := sum(value)) - self.total) > noise + min(sum(errors), _MAX_SUM_ERROR * self.total):
            raise invalid(f"got {quote(value)}, which sums to {found:.{DIGITS}g}, expected {self.total}")
        return self._settle(self._units(value))

    def _units(self, parts: Sequence[float]) -> list[int]:
        unit = float(self._grid.unit)
        return [round(part / unit) for part in parts]

    def _settle(self, parts: list[int]) -> list[float]:
        """The values of parts whose sum is nearly right. Those at a bound are the last to be moved."""
        unit, total, least, most = self._grid
        parts = [min(max(part, least), most) for part in parts]
        missing = total - sum(parts)
        for index in sorted(range(self.size), key=lambda at: (parts[at] in (least, most), -parts[at])):
            moved = min(max(missing, least - parts[index]), most - parts[index])
            parts[index] += moved
            missing -= moved
        return [part * unit.numerator / unit.denominator for part in parts]

    def _has_type(self, value: object) -> bool:
        return is_number(value)

    def _extrapolate(self, value: Any) -> list[float] | None:
        is_near = max(map(abs, value)) <= 2 * self.total
        return self.encode(value) if is_near and abs(sum(value) / self.total - 1) <= _MAX_SUM_ERROR else None

    def _within(self, wider: Self) -> bool:
        ours, theirs = self._grid, wider._grid
        return (
            self.total == wider.total
            and theirs.least * theirs.unit <= ours.least * ours.unit
            and ours.most * ours.unit <= theirs.most * theirs.unit
        )


def _project(point: Sequence[float], total: float) -> list[float]:
    """The nearest point of the unit cube with this sum: all coordinates less one shift, and then clipped."""
    # As the shift grows, a coordinate starts to fall from 1 at one kink, and comes to rest on 0 at the next.
    kinks = sorted([(each - 1, 1) for each in point] + [(each, -1) for each in point])
    shift, surplus, falling = kinks[0][0], len(point) - total, 0
    for kink, change in kinks:
        if falling * (kink - shift) >= surplus:
            shift += surplus / falling
            break
        shift, surplus, falling = kink, surplus - falling * (kink - shift), falling + change
    return [min(max(each - shift, 0.0), 1.0) for each in point]


def _rounding_errors(parts: Sequence[float]) -> list[float]:
    """How far off each part may be, if all were written with so many decimals, or so many significant digits."""
    written = [Decimal(repr(part)).normalize() for part in parts]
    digits = max(len(each.as_tuple().digits) for each in written)
    last = min(int(each.as_tuple().exponent) for each in written)
    return [10.0 ** (max(last, each.adjusted() + 1 - digits) if each else last) / 2 for each in written]
