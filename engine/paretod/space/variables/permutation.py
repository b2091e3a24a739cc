"""Orders of items."""

import math
from typing import Any, Literal, Self

from paretod.space.encoding import PERMUTATION
from paretod.space.variables.base import Elementwise, Gene, Scalar, Size, Value
from paretod.validation import (
    as_whole,
)
from paretod_common.errors import unexpected


class Permutation(Elementwise):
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

    @property
    def placeholder(self) -> Value:
        return self.nth(0)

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
