"""Fills `{{name}}` in a command's arguments and input files."""

import difflib
import json
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

from paretod_client.errors import ParetodError
from paretod_client.records import flatten
from paretod_client.text import did_you_mean, encoding_of

_PLACEHOLDER = re.compile(r"\{\{([^{}\r\n]{1,120})\}\}")
_NAME = re.compile(r"[^\W\d][\w.-]*(\[\d+\])?")
_BRACES = re.compile(r"\{\{(?!\{)(?=([^{}\r\n]*)(\}?\}?))|(?<!\{)\{([^{}\r\n]{1,120})\}\}")
_FORMATTED = re.compile(r"[^\W\d][\w\[\] ]*(:[<>^+#]?\d*(\.\d+[a-zA-Z%]?|[defgs])|\|\s*\w\w.*|![rs])")
_QUOTED = re.compile(r"""(?<!\[)("[^"]*"|'[^']*')""")
_ARITHMETIC = re.compile(r"(?=.*[^\W\d])[\w .()\[\]-]*[*/+][\w .()\[\]*/+-]*")
_LATEX = re.compile(r"(?<![:\w])\\[A-Za-z]{2}|\$[^$]*[_^][^$]*\$")
_LATEX_GROUP = re.compile(r"(\\[A-Za-z]+\*?|[]{}^_$])\Z")
_FULL_WIDTH = str.maketrans("\uff5b\uff5d", "{}")
_REACH = 200  # characters around a brace that show what language it is in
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


def mistakes(template: bytes, names: Collection[str]) -> Iterator[str]:
    """What is wrong with each thing that is meant as a placeholder, but would stay unfilled.

    Double braces that have nothing to do with these names, such as those of JSON and LaTeX, are no mistake.
    """
    written = _read(template)[0]
    text = written.translate(_FULL_WIDTH)
    variables = {name.partition("[")[0] if name.endswith("]") else name for name in names}
    for match in _BRACES.finditer(text):
        start, end = match.start(), max(match.end(), match.end(2))
        if (whole := _PLACEHOLDER.fullmatch(written, start, end)) and whole[1].strip() in names:
            continue
        inside = (match[3] or match[1]).strip()[:_REACH]
        before = re.split("[\r\n]", text[max(0, start - _REACH) : start])[-1]
        after = re.split("[\r\n]", text[end : end + _REACH])[0]
        is_latex = bool(_LATEX.search(before + inside + after))
        if match[2] == "}}":
            why = _misuse(inside, names, variables, is_latex and bool(_LATEX_GROUP.search(before)))
        else:
            is_nested = re.match(r"\s*[_^]|,?\s*\{(?!\{)", after) if match[2] == "}" else None
            is_closing = match[3] and before.count("{") > before.count("}")
            first = inside if match[2] != "" else re.split(r"[:|\[\])]", inside)[0].strip()
            is_typo = first in names and not (is_latex or is_nested or is_closing)
            why = f"has unmatched braces; write {{{{{first}}}}}" if is_typo else None
        if why:
            line = len(re.findall("\r\n?|\n", text[:start])) + 1
            yield f"{written[start:end]:.130} {why}" + (f" (line {line})" if re.search("[\r\n]", text) else "")


def _misuse(inside: str, names: Collection[str], variables: Collection[str], is_latex: bool) -> str | None:
    if inside in names:
        return "has full-width braces or too many spaces; type it again"
    unknown = f"is not a variable{did_you_mean(inside, names)}"
    if _NAME.fullmatch(inside):
        return unknown
    if "\\" in inside or (is_latex and not re.search(r"[:|*\[]", inside)):
        return None
    code = unicodedata.normalize("NFC", _QUOTED.sub("", inside)).lower()
    lowered = [name.lower() for name in variables]
    is_named = any(re.search(rf"((?<!\w)|^\d+){re.escape(name)}(?!\w)", code) for name in lowered)
    parts = (code, *re.findall(r"\w{4,}", code), *re.findall(r"[^\W\d][\w ]{3,}", code))
    is_near = any(difflib.get_close_matches(part, lowered, 1, 0.8) for part in parts)
    starts_alike = " " in code and any(name.split()[:1] == code.split()[:1] for name in lowered)
    if (is_near or starts_alike) and not is_named and re.fullmatch(r"[\w\s]+", code):
        return unknown
    if is_named or is_near or _FORMATTED.fullmatch(inside) or _ARITHMETIC.fullmatch(inside):
        return (
            "would stay unfilled: a placeholder holds only a name such as {{t}} or {{shape[0]}}, with no format "
            'or arithmetic. If the braces are the simulator\'s own, write them as "{ {"'
        )
    return None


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
