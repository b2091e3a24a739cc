"""The types of variable."""

from typing import Annotated

from pydantic import BeforeValidator

from paretod.space.variables.base import Scalar, Value, Variable
from paretod.space.variables.choice import Choice
from paretod.space.variables.mixture import Mixture
from paretod.space.variables.numbers import Bound, Float, Int, Number
from paretod.space.variables.permutation import Permutation
from paretod.validation import as_keyword
from paretod_common.errors import invalid, quote, suggest, unexpected

__all__ = [
    "AnyVariable",
    "Bound",
    "Choice",
    "Float",
    "Int",
    "Mixture",
    "Number",
    "Permutation",
    "Scalar",
    "Value",
    "Variable",
]

_TYPES: dict[str, type[Variable]] = {
    "float": Float,
    "int": Int,
    "choice": Choice,
    "permutation": Permutation,
    "mixture": Mixture,
}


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


AnyVariable = Annotated[Float | Int | Choice | Permutation | Mixture, BeforeValidator(_parse_by_type)]
