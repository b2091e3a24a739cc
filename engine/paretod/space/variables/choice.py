"""Choices among listed values."""

import json
import math
from functools import cached_property
from typing import Any, Literal, Self, cast

from pydantic import Field, model_validator

from paretod.space.encoding import CHOICE, INTEGER
from paretod.space.rounding import is_rounded
from paretod.space.variables.base import Elementwise, Gene, Scalar, is_scalar
from paretod_common.errors import invalid, quote, unexpected


class Choice(Elementwise):
    """One of several values, which have no order unless it is `ordered`."""

    type: Literal["choice"]
    values: list[Any] = Field(min_length=1, max_length=10_000, description="JSON scalars, returned as given.")
    ordered: bool = Field(
        False,
        description="Neighbours in the list are alike, as the sizes in a catalogue are.",
        exclude_if=lambda value: not value,
    )

    @model_validator(mode="after")
    def _check_values(self) -> Self:
        for index, value in enumerate(self.values):
            if not is_scalar(value):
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
        return Gene(INTEGER if self.ordered else CHOICE, self.levels - 1)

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
        return is_scalar(value)

    def _within(self, wider: Self) -> bool:
        if not self._indices.keys() <= wider._indices.keys():
            return False
        places = [*map(wider.index_of, self.values)]
        return not (self.ordered and wider.ordered) or places == sorted(places)


def _identity(value: Scalar) -> tuple[bool, Scalar]:
    """A key that tells true from 1, which Python does not."""
    return isinstance(value, bool), value
