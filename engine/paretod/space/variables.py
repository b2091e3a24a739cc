"""The four types of variable, and how each turns genes into a user's values and back."""

import json
import math
from abc import abstractmethod
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self, cast

from pydantic import BeforeValidator, Field, model_validator

from paretod.space.encoding import CHOICE, INTEGER, PERMUTATION, REAL
from paretod.space.rounding import is_rounded
from paretod.validation import (
    LARGEST_BOUND,
    LARGEST_WHOLE,
    MAX_VARIABLES,
    Model,
    Whole,
    as_keyword,
    as_whole,
    whole,
)
from paretod_common.errors import invalid, quote, suggest, unexpected, within

Scalar = bool | int | float | str | None
Value = Scalar | list[Any]

_DIGITS = 12  # of a float's range; later digits are rounding noise that no simulator should be run for
_MAX_NUMBER_BYTES = 24
_EXACT_POWERS = 22  # of ten, as floats
_MIN_FLOATS = 2**20  # a range with fewer could be used up unnoticed

Size = Annotated[Whole, whole(1, MAX_VARIABLES)]
Bound = Annotated[float, Field(ge=-LARGEST_BOUND, le=LARGEST_BOUND)]


class Gene(NamedTuple):
    """A kind of gene, whose range starts at 0."""

    kind: int
    upper: float


class Variable(Model):
    """A single value, or a list of `size` values of the same kind."""

    type: str
    size: Size | None = Field(None, description="Makes the variable a list of this length.")
    was: Any = Field(
        None,
        description="For a variable that a revision adds: its value in the trials before.",
        exclude_if=lambda value: value is None,
    )

    @property
    @abstractmethod
    def gene(self) -> Gene: ...

    @property
    @abstractmethod
    def levels(self) -> int | None:
        """How many values one element can take; None if it is continuous."""

    @abstractmethod
    def _value_at(self, index: int) -> Scalar: ...

    @abstractmethod
    def _decode_one(self, gene: float) -> Scalar: ...

    @abstractmethod
    def _encode_one(self, value: Any) -> float: ...

    @abstractmethod
    def _check_one(self, value: object) -> Scalar: ...

    @abstractmethod
    def _within(self, wider: Self) -> bool: ...

    @property
    def width(self) -> int:
        return self.size or 1

    @property
    def count(self) -> int | None:
        """How many different values the variable has; None if it is continuous."""
        return None if self.levels is None else int(self.levels**self.width)

    @property
    def max_json_bytes(self) -> int:
        """How many bytes one element may take in JSON."""
        return _MAX_NUMBER_BYTES

    @property
    def linear_map(self) -> tuple[float, float, float] | None:
        """For a plain real, decoded in bulk: its bounds, and the power of ten that makes its values whole."""
        return None

    def nth(self, index: int) -> Value:
        """One of the `count` values."""
        levels = self.levels or 1
        return self._pack([self._value_at(index // levels**digit % levels) for digit in range(self.width)])

    def decode(self, genes: Sequence[float]) -> Value:
        return self._pack([self._decode_one(gene) for gene in genes])

    def encode(self, value: Any) -> list[float]:
        return [self._encode_one(element) for element in (value if self.size else [value])]

    def check(self, value: object) -> Value:
        """Validate a user's value, and return it in canonical form."""
        if self.size is None:
            return self._check_one(value)
        if not isinstance(value, list) or len(value) != self.size:
            raise unexpected(value, f"a list of {self.size}")
        checked = []
        for index, element in enumerate(value):
            with within(index):
                checked.append(self._check_one(element))
        return checked

    def out_of_range(self, value: object) -> tuple[Value] | None:
        """An out-of-range value in canonical form, if a wider variable of this type could have it."""
        elements: Any = value if self.size else [value]
        if not isinstance(elements, list) or len(elements) != self.width or not all(map(self._has_type, elements)):
            return None
        return (self._pack([*map(self._canonical, elements)]),)

    def _has_type(self, value: object) -> bool:
        return False

    def _canonical(self, value: Any) -> Scalar:
        """The canonical form of an element, whether it came as 7 or as 7.0."""
        return cast(Scalar, as_whole(value) if _is_scalar(as_whole(value)) else value)

    def narrows(self, wider: "Variable") -> bool:
        """Whether every value of this variable is one of the other's too."""
        return isinstance(wider, type(self)) and self.size == wider.size and self._within(wider)

    def _pack(self, elements: list[Scalar]) -> Value:
        return elements if self.size else elements[0]


class Number(Variable):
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
        return int((_exact(self.high) - _exact(self.low)) / _exact(self.step)) + 1

    @cached_property
    def gene(self) -> Gene:
        if self.levels is None or (self.log and self.levels > 1):
            return Gene(REAL, 1)
        return Gene(INTEGER, self.levels - 1)

    @cached_property
    def _grid(self) -> tuple[Fraction, Fraction]:
        return _exact(self.low), _exact(self.step or 1)

    @cached_property
    def _ends(self) -> tuple[float, float]:
        """What a real gene's 0 and 1 stand for."""
        if not self.log:
            return self.low, self.high
        margin = (self.step or 0) / 2  # gives the end values as much room as the others
        return math.log(max(self.low - margin, self.low / 2)), math.log(self.high + margin)

    @cached_property
    def _decimals(self) -> int:
        return _DIGITS - math.ceil(math.log10(self.high - self.low))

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
        value = float(f"{math.exp(value):.{_DIGITS}g}") if self.log else round(value, self._decimals)
        return min(max(value, self.low), self.high) + 0.0  # adding 0.0 turns -0.0 into 0.0

    def _encode_one(self, value: Any) -> float:
        if self.gene.kind == INTEGER:
            return self._nearest_level(value)
        start, end = self._ends
        return min(max(((math.log(value) if self.log else value) - start) / (end - start), 0.0), 1.0)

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
        return isinstance(value, int | float) and not isinstance(value, bool) and _is_scalar(value)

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


class Choice(Variable):
    """One of several values that have no order."""

    type: Literal["choice"]
    values: list[Any] = Field(min_length=1, max_length=10_000, description="JSON scalars, returned as given.")

    @model_validator(mode="after")
    def _check_values(self) -> Self:
        for index, value in enumerate(self.values):
            if not _is_scalar(value):
                raise unexpected(value, "text, a finite number, true, false or null", "values", index)
        for index, value in enumerate(self.values):
            if self._indices[_identity(value)] != index:
                raise invalid(f"got {quote(value)} twice, expected each value once", "values")
        return self

    @cached_property
    def _indices(self) -> dict[tuple[bool, Scalar], int]:
        return {_identity(value): index for index, value in enumerate(self.values)}

    @property
    def levels(self) -> int:
        return len(self.values)

    @property
    def gene(self) -> Gene:
        return Gene(CHOICE, self.levels - 1)

    @property
    def max_json_bytes(self) -> int:
        return max(len(json.dumps(value)) for value in self.values)

    def _value_at(self, index: int) -> Scalar:
        value: Scalar = self.values[index]
        return value

    def _decode_one(self, gene: float) -> Scalar:
        return self._value_at(int(gene))

    def _encode_one(self, value: Any) -> float:
        return self._indices[_identity(value)]

    def _check_one(self, value: object) -> Scalar:
        if isinstance(value, Scalar) and _identity(value) in self._indices:
            return self._decode_one(self._encode_one(value))
        if isinstance(value, float):
            numbers = (each for each in self.values if type(each) in (int, float))
            if len(near := [each for each in numbers if is_rounded(value, each, abs(each), 1)]) == 1:
                return cast(Scalar, near[0])
        raise unexpected(value, f"one of {quote(self.values)}")

    def index_of(self, value: Scalar) -> float:
        """A value's index, or NaN if it is none of the values."""
        return self._indices.get(_identity(value), math.nan)

    def _has_type(self, value: object) -> bool:
        return _is_scalar(value)

    def _within(self, wider: Self) -> bool:
        return self._indices.keys() <= wider._indices.keys()


class Permutation(Variable):
    """The numbers from 0 to size - 1, in some order."""

    type: Literal["permutation"]
    size: Size

    @property
    def levels(self) -> int:
        return self.size

    @property
    def gene(self) -> Gene:
        return Gene(PERMUTATION, self.size - 1)

    @property
    def count(self) -> int:
        return math.factorial(self.size)

    def nth(self, index: int) -> Value:
        left, order = list(range(self.size)), []
        while left:
            index, digit = divmod(index, len(left))
            order.append(left.pop(digit))
        return order

    def check(self, value: object) -> Value:
        order: Any = super().check(value)
        if len(set(order)) < self.size:
            raise unexpected(value, f"each of 0 to {self.size - 1} once")
        return list(order)

    def _value_at(self, index: int) -> Scalar:
        return index

    def _decode_one(self, gene: float) -> Scalar:
        return int(gene)

    def _encode_one(self, value: Any) -> float:
        return float(value)

    def _check_one(self, value: object) -> Scalar:
        item = as_whole(value)
        if type(item) is not int or not 0 <= item < self.size:
            raise unexpected(value, f"a whole number from 0 to {self.size - 1}")
        return item

    def _within(self, wider: Self) -> bool:
        return True


_TYPES: dict[str, type[Variable]] = {"float": Float, "int": Int, "choice": Choice, "permutation": Permutation}


def _parse_by_type(given: object) -> Variable:
    if isinstance(given, Variable):
        return given
    if not isinstance(given, dict):
        raise unexpected(given, 'a table such as {"type": "float", "low": 0, "high": 1}')
    if "type" not in given:
        raise invalid(f"missing; expected one of {', '.join(_TYPES)}", "type")
    if not isinstance(name := as_keyword(given["type"]), str) or name not in _TYPES:
        raise invalid(f"unknown type {quote(given['type'])}; {suggest(str(name), _TYPES)}", "type")
    return _TYPES[name].parse(given | {"type": name})


AnyVariable = Annotated[Float | Int | Choice | Permutation, BeforeValidator(_parse_by_type)]


def _exact(number: float) -> Fraction:
    """The decimal number that a user wrote, not its nearest binary fraction."""
    return Fraction(Decimal(repr(number)))


def _identity(value: Scalar) -> tuple[bool, Scalar]:
    """A key that tells true from 1, which Python does not."""
    return isinstance(value, bool), value


def _is_scalar(value: object) -> bool:
    if isinstance(value, int):
        return abs(value) <= LARGEST_WHOLE
    return math.isfinite(value) if isinstance(value, float) else isinstance(value, Scalar)
