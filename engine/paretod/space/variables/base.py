"""What every type of variable does: turn genes into a user's values, and back."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Any, NamedTuple, Self, cast

from pydantic import Field

from paretod.space.encoding import REAL
from paretod.validation import (
    LARGEST_WHOLE,
    MAX_VARIABLES,
    Model,
    Whole,
    as_whole,
    whole,
)
from paretod_common.errors import InvalidInput, unexpected, within

Scalar = bool | int | float | str | None
Value = Scalar | list[Any]

DIGITS = 12  # of a float's range; later digits are rounding noise that no simulator should be run for
_MAX_NUMBER_BYTES = 24

Size = Annotated[Whole, whole(1, MAX_VARIABLES)]


class Gene(NamedTuple):
    """A kind of gene, whose range starts at 0."""

    kind: int
    upper: float


class Variable(Model):
    """A single value, or a list of `size` values of the same kind."""

    type: str
    size: Size | None = Field(None, description="Makes the variable a list of this length.")
    when: str | None = Field(
        None,
        max_length=2000,
        description='A condition on other variables, such as "ribs > 0". Where it fails, the variable is absent.',
        exclude_if=lambda value: value is None,
    )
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

    @abstractmethod
    def nth(self, index: int) -> Value:
        """One of the `count` values."""

    @abstractmethod
    def decode(self, genes: Sequence[float]) -> Value: ...

    @abstractmethod
    def encode(self, value: Any) -> list[float]: ...

    @abstractmethod
    def check(self, value: object) -> Value:
        """Validate a user's value, and return it in canonical form."""

    @property
    def placeholder(self) -> Value:
        """The value at whose genes the variable is pinned while it is inactive: the middle of its range."""
        kind, upper = self.gene
        return self.decode([upper / 2 if kind == REAL else upper // 2] * self.width)

    def locate(self, value: object) -> list[float] | None:
        """The genes of a value that may be none of this variable's, if it can be placed among them."""
        try:
            return self.encode(self.check(value))
        except InvalidInput:
            stray = self.out_of_range(value)
        genes = None if stray is None else self._extrapolate(stray[0])
        return genes if genes and all(map(math.isfinite, genes)) else None

    def _extrapolate(self, value: Any) -> list[float] | None:
        return None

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
        return cast(Scalar, as_whole(value) if is_scalar(as_whole(value)) else value)

    def narrows(self, wider: "Variable") -> bool:
        """Whether every value of this variable is one of the other's too. `Space.agrees_on` compares conditions."""
        return isinstance(wider, type(self)) and self.size == wider.size and self._within(wider)

    def _pack(self, elements: list[Scalar]) -> Value:
        return elements if self.size else elements[0]


class Elementwise(Variable):
    """A variable each of whose elements is read and written alone."""

    @abstractmethod
    def _value_at(self, index: int) -> Scalar: ...

    @abstractmethod
    def _decode_one(self, gene: float) -> Scalar: ...

    @abstractmethod
    def _encode_one(self, value: Any) -> float: ...

    @abstractmethod
    def _check_one(self, value: object) -> Scalar: ...

    def nth(self, index: int) -> Value:
        levels = self.levels or 1
        return self._pack([self._value_at(index // levels**digit % levels) for digit in range(self.width)])

    def decode(self, genes: Sequence[float]) -> Value:
        return self._pack([self._decode_one(gene) for gene in genes])

    def encode(self, value: Any) -> list[float]:
        return [self._encode_one(element) for element in (value if self.size else [value])]

    def check(self, value: object) -> Value:
        if self.size is None:
            return self._check_one(value)
        if not isinstance(value, list) or len(value) != self.size:
            raise unexpected(value, f"a list of {self.size}")
        checked = []
        for index, element in enumerate(value):
            with within(index):
                checked.append(self._check_one(element))
        return checked


def as_written(number: float) -> Fraction:
    """The decimal number that a user wrote, not its nearest binary fraction."""
    return Fraction(Decimal(repr(number)))


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and is_scalar(value)


def is_scalar(value: object) -> bool:
    if isinstance(value, int):
        return abs(value) <= LARGEST_WHOLE
    return math.isfinite(value) if isinstance(value, float) else isinstance(value, Scalar)
