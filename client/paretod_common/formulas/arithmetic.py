"""The arithmetic of formulas. Each number carries a bound on its error, so that rounding decides no comparison.

This is running error analysis, to first order. A result that is within its error of 0 is 0.
"""

import ast
import math
import sys
from collections.abc import Callable, Sequence

Number = tuple[float, float]
"""A value, and how far it may be from the one that was meant."""

REL_TOL = 1e-14  # numbers this close, relative to their size, are equal: 0.1 + 0.2 is 0.3

_LARGEST_WHOLE = 2.0**53  # below which whole numbers are exact
_ROUNDING = sys.float_info.epsilon


def given(value: float) -> Number:
    """A constant or a variable's value."""
    size = abs(value)
    return value, 0.0 if value.is_integer() and size < _LARGEST_WHOLE else size * REL_TOL / 2


def _result(value: float, error: float) -> Number:
    """The outcome of an operation, given the error that it has from its operands."""
    size = abs(value)
    if size < error:
        return 0.0, 0.0
    is_exact = not error and value.is_integer() and size < _LARGEST_WHOLE
    return value, 0.0 if is_exact else error + size * _ROUNDING


def subtract(a: Number, b: Number) -> Number:
    return _result(a[0] - b[0], a[1] + b[1])


def _add(a: Number, b: Number) -> Number:
    return _result(a[0] + b[0], a[1] + b[1])


def _multiply(a: Number, b: Number) -> Number:
    return _result(a[0] * b[0], abs(a[0]) * b[1] + abs(b[0]) * a[1])


def _divide(a: Number, b: Number) -> Number:
    quotient = a[0] / b[0]
    return _result(quotient, (a[1] + abs(quotient) * b[1]) / abs(b[0]))


def _remainder(a: Number, b: Number) -> Number:
    rest, error = a[0] % b[0], a[1] + abs(a[0] // b[0]) * b[1]
    return _result(0.0 if abs(b[0] - rest) < error + b[1] else rest, error)


def _power(a: Number, b: Number) -> Number:
    (base, base_error), (exponent, exponent_error) = a, b
    if math.isfinite(exponent) and abs(exponent - round(exponent)) < exponent_error:
        exponent = round(exponent)  # a negative base has no other powers
    value = math.pow(base, exponent)
    share = abs(exponent * base_error / base) + abs(math.log(abs(base))) * exponent_error if base else 0.0
    return _result(value, abs(value) * share)


def _smooth(function: Callable[[float], float], slope: Callable[[float], float]) -> Callable[[Number], Number]:
    return lambda a: _result(function(a[0]), abs(slope(a[0])) * a[1] if a[1] else 0.0)


_sin, _cos = _smooth(math.sin, math.cos), _smooth(math.cos, math.sin)


def _tan(a: Number) -> Number:
    return _result(math.tan(a[0]), a[1] / _cos(a)[0] ** 2)


def _sum(numbers: Sequence[Number]) -> Number:
    values, errors = zip(*numbers, strict=True)
    return _result(math.fsum(values), sum(errors))


OPERATIONS: dict[type, Callable[[Number, Number], Number]] = {
    ast.Add: _add,
    ast.Sub: subtract,
    ast.Mult: _multiply,
    ast.Div: _divide,
    ast.Mod: _remainder,
    ast.Pow: _power,
}
FUNCTIONS: dict[str, Callable[[Number], Number]] = {
    "abs": lambda a: (abs(a[0]), a[1]),
    "sqrt": _smooth(math.sqrt, lambda x: 0.5 / math.sqrt(x)),
    "exp": _smooth(math.exp, math.exp),
    "log": _smooth(math.log, lambda x: 1 / x),
    "log10": _smooth(math.log10, lambda x: 1 / (x * math.log(10))),
    "sin": _sin,
    "cos": _cos,
    "tan": _tan,
}
REDUCTIONS: dict[str, Callable[[Sequence[Number]], Number]] = {"min": min, "max": max, "sum": _sum}
"""The functions that take a list."""
