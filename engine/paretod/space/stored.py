"""A variable's stored form, which is read without the checks that a request gets."""

from typing import Any

from paretod.space.variables import Choice, Float, Int, Mixture, Permutation, Variable

# A key that is added must be optional, with the earlier behaviour as its field's default.
_ANY = ("when",)
_NUMBER = ("type", "size", "low", "high", "step", "log")
_STORED: dict[str, tuple[type[Variable], tuple[str, ...]]] = {
    "float": (Float, _NUMBER),
    "int": (Int, _NUMBER),
    "choice": (Choice, ("type", "size", "values", "ordered")),
    "permutation": (Permutation, ("type", "size")),
    "mixture": (Mixture, ("type", "size", "total", "low", "high")),
}


def stored_variable(variable: Variable) -> dict[str, Any]:
    return variable.model_dump(include={*_STORED[variable.type][1], *_ANY})


def read_variable(stored: dict[str, Any]) -> Variable:
    kind, keys = _STORED[stored["type"]]
    return kind.model_construct(**{key: stored[key] for key in (*keys, *_ANY) if key in stored})
