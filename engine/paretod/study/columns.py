"""A study as a table has it: a column for each value, and each value as text."""

import json
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from paretod.space.variables import Scalar, Variable
from paretod.study.spec import StudySpec
from paretod_common.errors import invalid, quote


class Column(NamedTuple):
    """A variable, or one element of it."""

    name: str
    variable: Variable
    place: int | None


def variable_columns(spec: StudySpec) -> dict[str, Column]:
    return {
        name if place is None else f"{name}[{place}]": Column(name, variable, place)
        for name, variable in spec.variables.items()
        for place in (range(variable.size) if variable.size else [None])
    }


def text_of(value: Scalar) -> str:
    return value if isinstance(value, str) else "" if value is None else json.dumps(value)


def loosely(text: str) -> str:
    """Without what people do not see or mean: letter case, extra spaces, and how a letter is encoded."""
    words = unicodedata.normalize("NFKC", text).casefold().split()
    return " ".join(word if word.isprintable() else "".join(filter(str.isprintable, word)) for word in words)


def choices_written(text: str, values: Sequence[Scalar]) -> list[Scalar]:
    """The value that a text names, if any: exactly, or else but for spaces and letter case."""
    for same in (str, str.strip, loosely):
        if len(found := [value for value in values if same(text_of(value)) == same(text)]) > 1:
            raise invalid(f"got {quote(text)}, which could be any of {quote(found)}")
        if found:
            return found
    return [None] if None in values and text.strip().lower() in ("null", "none") else []
