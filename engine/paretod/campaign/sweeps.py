"""Parameter sweeps: an entry with lists of values becomes a labelled variant for each combination."""

import json
import math
from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any, Generic, NamedTuple, TypeVar

from paretod.campaign.spec import AlgorithmEntry, Entry, ProblemEntry
from paretod_common.errors import invalid, quote

_MAX_VARIANTS = 1000
_MAX_OPTIONS = 100
_Entry = TypeVar("_Entry", bound=Entry)


class Variant(NamedTuple, Generic[_Entry]):
    position: int
    entry: _Entry
    label: str
    options: dict[str, Any]

    @property
    def names(self) -> list[str]:
        """The names that it goes by, from the most general to the most particular."""
        return [self.entry.name, self.entry.title, self.label]


def expand(entries: Sequence[_Entry]) -> list[Variant[_Entry]]:
    """All variants. A label shows the swept options, and those that tell unlabelled namesakes apart."""
    variants: list[Variant[_Entry]] = []
    for position, entry in enumerate(entries):
        if len(entry.options) > _MAX_OPTIONS:
            raise invalid(f"got {len(entry.options)} options, expected at most {_MAX_OPTIONS}", position)
        choices = {name: each if isinstance(each, list) else [each] for name, each in entry.options.items()}
        for name in (name for name, values in choices.items() if not values):
            raise invalid("got an empty list, expected a value, or a list of values to try", position, name)
        if (count := len(variants) + math.prod(map(len, choices.values()))) > _MAX_VARIANTS:
            raise invalid(f"its lists of values make {count} in all, expected at most {_MAX_VARIANTS}", position)
        shown = [name for name in choices if _is_shown(name, entry, entries)]
        for values in product(*choices.values()):
            options = dict(zip(choices, values, strict=True))
            words = (f"{name}={_written(options[name])}" for name in shown)
            variants.append(Variant(position, entry, " ".join([entry.title, *words]), options))
    _check_distinct(variants)
    return variants


def stated_options(algorithm: Variant[AlgorithmEntry], problem: Variant[ProblemEntry]) -> dict[str, Any]:
    """The options that an algorithm's entry gives it on a problem."""
    options = dict(algorithm.options)
    for name in problem.names:
        options |= algorithm.entry.per_problem.get(name, {})
    return options


def _is_shown(option: str, entry: Entry, entries: Iterable[Entry]) -> bool:
    namesakes = [other for other in entries if other.name == entry.name and other.label is None]
    if isinstance(entry, ProblemEntry) and option == "population":  # it mostly follows from another option
        namesakes = [other for other in namesakes if other.options | {option: 0} == entry.options | {option: 0}]
    differs = entry.label is None and any(other.options.get(option) != entry.options[option] for other in namesakes)
    return differs or isinstance(entry.options[option], list)


def _written(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def _check_distinct(variants: Iterable[Variant[_Entry]]) -> None:
    seen = set[str]()
    for variant in variants:
        if variant.label in seen:
            message = f"is the second one called {quote(variant.label)}; give each its own label"
            raise invalid(message, variant.position)
        seen.add(variant.label)
