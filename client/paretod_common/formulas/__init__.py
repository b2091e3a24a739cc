"""The language of rules, templates and derived results. Only what is listed here has a meaning; no code is run."""

import ast
import math
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from paretod_common.errors import InvalidInput, unexpected
from paretod_common.formulas.arithmetic import FUNCTIONS, OPERATIONS, REDUCTIONS, Number, given
from paretod_common.formulas.syntax import Reference, parse

Values = Mapping[str, Any]
Term = Callable[[Values], Any]
Sizes = Mapping[str, int | None]
"""For each name, the length of its list, or None if it is a single value."""


def sizes_of(values: Values) -> Sizes:
    return {name: len(value) if isinstance(value, list) else None for name, value in values.items()}


@dataclass(frozen=True)
class Compiler:
    """Turns a formula's tree into a function of named values."""

    text: str
    sizes: Sizes

    _expected: ClassVar[str] = "numbers on both sides of a comparison, and the right arguments for a function"

    def number(self, node: ast.expr) -> Callable[[Values], Number]:
        match node:
            case ast.Constant(float() as value):
                constant = given(value)
                return lambda _: constant
            case ast.UnaryOp(ast.UAdd(), operand):
                return self.number(operand)
            case ast.UnaryOp(ast.USub(), operand):
                return self.number(ast.BinOp(ast.Constant(0.0), ast.Sub(), operand))
            case ast.BinOp(left, sign, right) if type(sign) in OPERATIONS:
                apply, a, b = OPERATIONS[type(sign)], self.number(left), self.number(right)
                return lambda values: apply(a(values), b(values))
            case ast.Call(ast.Name(name), [argument], []) if name not in REDUCTIONS:
                function, term = FUNCTIONS[name], self.number(argument)
                return lambda values: function(term(values))
            case ast.Call(ast.Name(name), [_, *_] as arguments, []) if name in REDUCTIONS:
                combine, terms = REDUCTIONS[name], [self.number(each) for each in self._flatten(arguments)]
                return lambda values: combine([term(values) for term in terms])
        read = self._operand(node)
        return lambda values: given(float(read(values)))

    def _operand(self, node: ast.expr) -> Term:
        return self._element(node)

    def _flatten(self, arguments: Sequence[ast.expr]) -> Iterator[ast.expr]:
        """The arguments, with each variable that is a list replaced by its elements."""
        for argument in arguments:
            if isinstance(argument, Reference) and (size := self.sizes[argument.name]):
                yield from (ast.Subscript(argument, ast.Constant(float(index))) for index in range(size))
            else:
                yield argument

    def _element(self, node: ast.expr) -> Term:
        match node:
            case Reference(name) if self.sizes[name] is None:
                return operator.itemgetter(name)
            case ast.Subscript(Reference(name), ast.Constant(float() as at)) if size := self.sizes[name]:
                if at.is_integer() and (index := int(at)) < size:
                    return lambda values: values[name][index]
                raise self._not_an_element(name)
            case Reference(name) | ast.Subscript(Reference(name)):
                raise self._not_an_element(name)
        raise unexpected(self.text, self._expected)

    def _not_an_element(self, name: str) -> InvalidInput:
        size = self.sizes[name]
        expected = f"one of {name}[0] to {name}[{size - 1}], or sum, min or max of it" if size else f"{name} alone"
        return unexpected(self.text, f"{expected}, since it is {'a' if size else 'no'} list")


class _Arithmetic(Compiler):
    _expected = "arithmetic on numbers, and the right arguments for a function"


class Undefined(ArithmeticError):
    """A formula has no finite value for these values."""


class Formula:
    """Arithmetic on named values, such as `width / 2`."""

    def __init__(self, text: str, sizes: Sizes) -> None:
        tree = parse(text, sizes, 'arithmetic such as "width / 2"')
        self.text = text
        self.names = {node.name for node in ast.walk(tree) if isinstance(node, Reference)}
        self._number = _Arithmetic(text, sizes).number(tree)

    def __call__(self, values: Values) -> float:
        """Its value, without the noise of rounding: 3 * 0.1 is 0.3."""
        try:
            value, error = self._number(values)
        except ZeroDivisionError:
            raise Undefined("it divides by zero") from None
        except OverflowError:
            value = math.inf
        except (ValueError, TypeError):
            raise Undefined("it has no real value") from None
        if not math.isfinite(value):
            raise Undefined("it is too large")
        short = float(f"{value:.12g}")
        return short if abs(short - value) <= error else value
