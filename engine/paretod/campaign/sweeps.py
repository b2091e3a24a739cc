"""A spec's entries with their lists of values spelled out, each under a label of its own."""

import json
import math
from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any, Generic, NamedTuple, TypeVar

from paretod.campaign.spec import Entry
from paretod.errors import invalid, quote

MOST_VARIANTS = 1000

_MOST_OPTIONS = 100
_Entry = TypeVar("_Entry", bound=Entry)


class Variant(NamedTuple, Generic[_Entry]):
    place: int
    entry: _Entry
    label: str
    options: dict[str, Any]


def expand(entries: Sequence[_Entry]) -> list[Variant[_Entry]]:
    """A label shows the options that are swept, and those that tell unlabelled entries of one name apart."""
    variants: list[Variant[_Entry]] = []
    for place, entry in enumerate(entries):
        if len(entry.options) > _MOST_OPTIONS:
            raise invalid(f"got {len(entry.options)} options, expected at most {_MOST_OPTIONS}", place)
        choices = {name: each if isinstance(each, list) else [each] for name, each in entry.options.items()}
        for name in (name for name, values in choices.items() if not values):
            raise invalid("got an empty list, expected a value, or a list of values to try", place, name)
        if (count := len(variants) + math.prod(map(len, choices.values()))) > MOST_VARIANTS:
            raise invalid(f"its lists of values make {count} in all, expected at most {MOST_VARIANTS}", place)
        shown = [
            name for name in choices if isinstance(entry.options[name], list) or _differs(name, entry, entries)
        ]
        for values in product(*choices.values()):
            options = dict(zip(choices, values, strict=True))
            words = (f"{name}={_written(options[name])}" for name in shown)
            variants.append(Variant(place, entry, " ".join([entry.label or entry.name, *words]), options))
    _check_distinct(variants)
    return variants


def _differs(option: str, entry: Entry, entries: Iterable[Entry]) -> bool:
    namesakes = (other for other in entries if other.name == entry.name and other.label is None)
    return entry.label is None and any(other.options.get(option) != entry.options[option] for other in namesakes)


def _written(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def _check_distinct(variants: Iterable[Variant[_Entry]]) -> None:
    seen = set[str]()
    for variant in variants:
        if variant.label in seen:
            raise invalid(
                f"is the second one called {quote(variant.label)}; give each its own label", variant.place
            )
        seen.add(variant.label)
