"""Variables from what an Optuna objective has suggested, which is all that is ever known of its space."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from optuna.distributions import BaseDistribution, FloatDistribution, IntDistribution

from paretod.space.variables.base import as_written

Declared = dict[str, Any]
"""A variable as a study file has it."""

_KINDS = ("choice", "int", "float")  # in the order in which they are likely to decide on another variable


def declared(distribution: BaseDistribution) -> Declared:
    """A choice's values are the places of Optuna's, which may be any objects."""
    if isinstance(distribution, FloatDistribution | IntDistribution):
        kind = "int" if isinstance(distribution, IntDistribution) else "float"
        return {"type": kind} | {field: getattr(distribution, field) for field in ("low", "high", "step", "log")}
    return {"type": "choice", "values": [*range(len(distribution.choices))]}  # type: ignore[attr-defined]


def value_of(value: Any, distribution: BaseDistribution) -> float:
    """A parameter as its `declared` variable has it."""
    number = distribution.to_internal_repr(value)
    return number if isinstance(distribution, FloatDistribution) else int(number)


def widest(distributions: Iterable[BaseDistribution]) -> Declared:
    """A variable that has the values of them all."""
    first, *others = map(declared, dict.fromkeys(distributions))
    for other in others if first["type"] != "choice" else ():
        offset = as_written(other["low"]) - as_written(first["low"])
        if first["step"] and (other["step"] != first["step"] or offset % as_written(first["step"])):
            first["step"] = 1 if first["type"] == "int" else None
        first |= {"low": min(first["low"], other["low"]), "high": max(first["high"], other["high"])}
    return first


class _Clause(NamedTuple):
    text: str
    rules_out: set[int]
    """Some of the designs that lack a variable."""


def with_conditions(variables: Mapping[str, Declared], designs: Sequence[Mapping[str, Any]]) -> dict[str, Declared]:
    """Give a `when` to each variable that some designs lack, if the variables before it can tell which."""
    found: dict[str, Declared] = {}
    for name, variable in variables.items():
        having, lacking = ([each for each in designs if (name in each) == has] for has in (True, False))
        deciding = sorted(found, key=lambda each: _KINDS.index(found[each]["type"])) if lacking else []
        clauses = [clause for each in deciding for clause in _clauses(each, found[each], having, lacking)]
        when = _fewest(clauses, set(range(len(lacking))))
        found[name] = variable | {"when": when} if when else variable
    return found


def _fewest(clauses: list[_Clause], lacking: set[int]) -> str | None:
    """By a greedy cover."""
    chosen = []
    while lacking:
        best = max(clauses, key=lambda clause: len(clause.rules_out & lacking), default=None)
        if best is None or best.rules_out.isdisjoint(lacking):
            return None
        chosen.append(best.text)
        lacking = lacking - best.rules_out
    return " and ".join(chosen)


def _clauses(
    name: str, variable: Declared, having: Sequence[Mapping[str, Any]], lacking: Sequence[Mapping[str, Any]]
) -> Iterator[_Clause]:
    """The narrowest conditions on one variable that hold in all of `having`."""
    if "`" in name or not all(name in each for each in having):
        return
    seen, absent = [each[name] for each in having], {at for at, each in enumerate(lacking) if name not in each}
    others = [(at, each[name]) for at, each in enumerate(lacking) if name in each]
    if variable["type"] != "choice":
        low, high = min(seen), max(seen)
        yield _Clause(f"`{name}` >= {low!r}", absent | {at for at, value in others if value < low})
        yield _Clause(f"`{name}` <= {high!r}", absent | {at for at, value in others if value > high})
    elif all(literals := dict.fromkeys(map(_literal, seen))):
        ruled_out = absent | {at for at, value in others if _literal(value) not in literals}
        yield _Clause(f"`{name}` in [{', '.join(sorted(literals))}]", ruled_out)


def _literal(value: object) -> str:
    """Empty for text that no condition can spell."""
    if not isinstance(value, str):
        return json.dumps(value)
    return next((f"{mark}{value}{mark}" for mark in "'\"" if mark not in value), "")
