"""Fills `{{name}}` in a command's arguments and input files."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from paretod_client.errors import ParetodError
from paretod_client.records import flatten
from paretod_client.text import encoding_of

_PLACEHOLDER = re.compile(r"\{\{([^{}\r\n]{1,120})\}\}")
_NAME = re.compile(r"[^\W\d][\w.-]*(\[\d+\])?")
_PLAIN = re.compile(r"(?!.*(\.\.| [^\w]))(\w[\w .,+/-]*)?")


def fill_arguments(arguments: Iterable[str], params: Mapping[str, Any]) -> list[str]:
    """Fill a command. An argument that is only a list's placeholder becomes one for each element."""
    texts, filled = _texts(params), list[str]()
    for argument in arguments:
        whole = _PLACEHOLDER.fullmatch(argument)
        value = params.get(whole[1].strip()) if whole else None
        filled += map(_text, value) if isinstance(value, list) else [_fill(argument, texts)]
    return filled


def fill_file(template: bytes, params: Mapping[str, Any]) -> bytes:
    """Fill a template. Everything but the placeholders stays as it is, byte for byte."""
    text, encoding, errors = _read(template)
    return _fill(text, _texts(params)).encode(encoding, errors)


def placeholders(template: bytes) -> Iterator[str]:
    """Whatever stands in double braces."""
    return (match[1].strip() for match in _PLACEHOLDER.finditer(_read(template)[0]))


def is_name(placeholder: str) -> bool:
    """Whether it could name a variable. Other things in double braces, such as {{1, 2}}, are left alone."""
    return bool(_NAME.fullmatch(placeholder))


def check_plain(name: str, value: object) -> None:
    """Refuse text that could be an option, a path to elsewhere, or a further command or line."""
    for each in value if isinstance(value, list) else [value]:
        if isinstance(each, str) and not _PLAIN.fullmatch(each):
            raise ParetodError(
                f"{name} has the value {json.dumps(each):.80}, which could be more than a word to the simulator. "
                "If you trust whoever made the study, pass --any-text"
            )


def _read(template: bytes) -> tuple[str, str, str]:
    encoding = encoding_of(template)
    errors = "strict" if encoding == "utf-8" else "surrogatepass"
    try:
        return template.decode(encoding, errors), encoding, errors
    except UnicodeDecodeError:  # a legacy code page, or it only looked like UTF-16
        return template.decode("latin-1"), "latin-1", "strict"


def _fill(text: str, texts: Mapping[str, str]) -> str:
    # One pass, so that a value which looks like a placeholder stays text.
    return _PLACEHOLDER.sub(lambda match: texts.get(match[1].strip(), match[0]), text)


def _texts(params: Mapping[str, Any]) -> dict[str, str]:
    return {name: _text(value) for name, value in {**params, **flatten(params)}.items()}


def _text(value: object) -> str:
    if isinstance(value, list):
        return " ".join(map(_text, value))
    return value if isinstance(value, str) else json.dumps(value)
