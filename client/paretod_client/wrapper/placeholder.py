"""What stands between double braces: a name or arithmetic, and perhaps a format."""

import json
import re
from collections.abc import Mapping
from typing import Any

from paretod_common.errors import invalid, quote
from paretod_common.formulas import Formula, Sizes, Undefined

_FORMAT = re.compile(
    r"(?:.?[<>^])?(?P<numeric>[-+ ]?z?#?0?)(?P<width>[1-9]\d{0,2})?(?:\.\d\d?)?(?P<type>[deEfFgGs%]?)", re.A
)
_ELEMENT = re.compile(r"(.+)\[(0|[1-9]\d{0,5})\]", re.A)
_DECIMAL = re.compile(r"\d\.|\.\d")


class Unfillable(Exception):
    """A design has a value that a placeholder cannot take."""


class Placeholder:
    def __init__(self, text: str, sizes: Sizes) -> None:
        """Raises `InvalidInput` if the text is none."""
        self._text = text
        subject, self._format = text, ""
        if not _locate(text, sizes) and (parts := re.fullmatch(r"(.*):([^:`]*)", text)):
            subject, self._format = parts[1].strip(), parts[2]
        form = _FORMAT.fullmatch(self._format)
        if not form or (form["type"] == "d" and "." in self._format) or (form["type"] == "s" and form["numeric"]):
            raise invalid(f"got the format {quote(self._format)}, expected one such as 10.4f, .6e, 02d or >8s")
        self._type, self._width = form["type"], int(form["width"] or 0)
        self._location = _locate(subject, sizes)
        self._formula = None if self._location else Formula(subject, sizes)
        self.names = self._formula.names if self._formula else {self._location[0]}
        if not self.names:
            raise invalid("it has no variable")
        self.is_numeric = bool(self._formula or form["numeric"] or self._type not in ("", "s"))
        """Whether it needs numbers, and cannot take a choice's text."""

    def fill(self, values: Mapping[str, Any]) -> list[str]:
        """Its text, or that of each element of a list."""
        try:
            value = self._value(values)
            return [self._written(each) for each in (value if isinstance(value, list) else [value])]
        except (Undefined, ValueError) as error:
            raise Unfillable(f"cannot fill {{{{{self._text}}}}}: {error}") from None

    def _value(self, values: Mapping[str, Any]) -> Any:
        if self._formula is None:
            name, *index = self._location
            return values[name][index[0]] if index else values[name]
        number = self._formula(values)
        is_real = _DECIMAL.search(self._formula.text) or any(_is_real(values[name]) for name in self.names)
        return int(number) if number.is_integer() and not is_real else number

    def _written(self, value: object) -> str:
        is_number = isinstance(value, int | float)
        if self.is_numeric and not is_number:
            raise ValueError(f"{quote(value)} is not a number")
        if self._type == "d" and isinstance(value, float):
            if not value.is_integer():
                raise ValueError(f"{value} is not whole; the format .0f rounds")
            value = int(value)
        if self._type == "s" or (not self.is_numeric and type(value) not in (int, float)):
            value = value if isinstance(value, str) else json.dumps(value)
        text = format(float(value) if type(value) is int and self._has_digits_only else value, self._format)
        if len(text) > self._width > 0:
            raise ValueError(f"{quote(text)} is wider than {self._width} characters")
        return text

    @property
    def _has_digits_only(self) -> bool:
        """A format such as `.4`, which Python takes for floats alone."""
        return not self._type and bool(re.search(r"\.\d+$", self._format))


def _locate(text: str, sizes: Sizes) -> tuple[Any, ...]:
    """The variable that the text names, and the index if it names an element. A name may be any text."""
    if (name := text) in sizes or (text[:1] == text[-1:] == "`" and (name := text[1:-1]) in sizes):
        return (name,)
    element = _ELEMENT.fullmatch(text)
    return (element[1], int(element[2])) if element and int(element[2]) < (sizes.get(element[1]) or 0) else ()


def _is_real(value: object) -> bool:
    return any(map(_is_real, value)) if isinstance(value, list) else isinstance(value, float)
