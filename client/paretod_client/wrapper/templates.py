"""Fills placeholders such as `{{name}}` and `{{width / 2:10.4f}}` in a command's arguments and input files."""

import difflib
import json
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from paretod_client.errors import ParetodError
from paretod_client.text import did_you_mean, encoding_of
from paretod_client.wrapper.placeholder import Placeholder, Unfillable
from paretod_common.errors import InvalidInput, quote
from paretod_common.formulas import Sizes, sizes_of

_PLACEHOLDER = re.compile(r"\{\{([^{}\r\n]{1,500})\}\}")
_LINE_END = re.compile(r"\r\n?|\n")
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


def fill_arguments(arguments: Iterable[str], values: Mapping[str, Any]) -> list[str]:
    """Fill a command. An argument that is only a list's placeholder becomes one for each element."""
    sizes, filled = sizes_of(values), list[str]()
    for argument in arguments:
        whole = [each for match, each in _placeholders(argument, sizes) if match[0] == argument]
        filled += whole[0].fill(values) if whole else [_fill(argument, values, sizes)]
    return filled


def fill_file(template: bytes, values: Mapping[str, Any]) -> bytes:
    """Fill a template. Everything but the placeholders stays as it is, byte for byte."""
    text, encoding, errors = _read(template)
    try:
        return _fill(text, values, sizes_of(values)).encode(encoding, errors)
    except UnicodeEncodeError as error:
        letters = error.object[error.start : error.end]
        raise Unfillable(f'cannot write "{letters}" into a template that is not UTF-8; save it as UTF-8') from None


def filled_lines(template: bytes, values: Mapping[str, Any]) -> Iterator[tuple[int, str]]:
    """The number and the filled text of each line that has a placeholder."""
    sizes = sizes_of(values)
    for number, line in enumerate(_LINE_END.split(_read(template)[0]), 1):
        if (filled := _fill(line, values, sizes)) != line:
            yield number, filled


def names_in(template: bytes, sizes: Sizes) -> set[str]:
    """The names that its placeholders use."""
    return {name for _, each in _placeholders(_read(template)[0], sizes) for name in each.names}


def mistakes(template: bytes, sizes: Sizes, texts: Collection[str] = ()) -> Iterator[str]:
    """What is wrong with each thing that is meant as a placeholder, but could not be filled.

    `texts` are the variables that are not numbers. Double braces that have nothing to do with the variables,
    such as those of JSON and LaTeX, are no mistake.
    """
    written = _read(template)[0]
    text = written.translate(_FULL_WIDTH)
    names = {*sizes, *(f"{name}[{i}]" for name, size in sizes.items() for i in range(size or 0))}
    sound = {match.start(): each for match, each in _placeholders(written, sizes)}
    for match in _BRACES.finditer(text):
        start, end = match.start(), max(match.end(), match.end(2))
        inside = (match[3] or match[1]).strip()[:_REACH]
        if placeholder := sound.get(start):
            wrong = placeholder.names.intersection(texts) if placeholder.is_numeric else ()
            why = f"needs a number, and {quote(min(wrong))} has values that are not numbers" if wrong else None
        elif match[2] == "}}":
            why = _misuse(inside, names, sizes, _is_latex_group(text, start, end, inside))
        else:
            before, after = _around(text, start, end)
            is_latex = _LATEX.search(before + inside + after)
            is_nested = re.match(r"\s*[_^]|,?\s*\{(?!\{)", after) if match[2] == "}" else None
            is_closing = match[3] and before.count("{") > before.count("}")
            first = inside if match[2] != "" else re.split(r"[:|\[\])]", inside)[0].strip()
            is_typo = first in names and not (is_latex or is_nested or is_closing)
            why = f"has unmatched braces; write {{{{{first}}}}}" if is_typo else None
        if why:
            line = len(_LINE_END.findall(text, 0, start)) + 1
            yield f"{written[start:end]:.130} {why}" + (f" (line {line})" if _LINE_END.search(text) else "")


def _placeholders(text: str, sizes: Sizes) -> Iterator[tuple[re.Match[str], Placeholder]]:
    read: dict[str, Placeholder | None] = {}
    for match in _PLACEHOLDER.finditer(text):
        if (inside := match[1].strip()) not in read:
            read[inside] = None
            with suppress(InvalidInput):
                read[inside] = Placeholder(inside, sizes)
        if (placeholder := read[inside]) and (inside in sizes or not _is_latex_group(text, *match.span(), inside)):
            yield match, placeholder


def _around(text: str, start: int, end: int) -> tuple[str, str]:
    """What stands near on the same line."""
    return _LINE_END.split(text[max(0, start - _REACH) : start])[-1], _LINE_END.split(text[end : end + _REACH])[0]


def _is_latex_group(text: str, start: int, end: int, inside: str) -> bool:
    r"""Whether the braces are LaTeX's own, as in `\frac{{t+1}}{2}`."""
    before, after = _around(text, start, end)
    is_group = _LATEX_GROUP.search(before) and _LATEX.search(before + inside + after)
    return bool(is_group) and not re.search(r"[:|*\[]", inside)


def _misuse(inside: str, names: Collection[str], sizes: Sizes, is_latex: bool) -> str | None:
    retype = "has full-width braces or too many spaces; type it again"
    if inside in names:
        return retype
    unknown = f"is not a variable{did_you_mean(inside, names)}"
    if _NAME.fullmatch(inside):  # even in LaTeX it may be a slip, which must not reach the simulator
        return _with_way_out(unknown) if is_latex else unknown
    if "\\" in inside or is_latex:
        return None
    code = unicodedata.normalize("NFC", _QUOTED.sub("", inside)).lower()
    lowered = [name.lower() for name in sizes]
    is_named = any(re.search(rf"((?<!\w)|^\d+){re.escape(name)}(?!\w)", code) for name in lowered)
    parts = (code, *re.findall(r"\w{4,}", code), *re.findall(r"[^\W\d][\w ]{3,}", code))
    is_near = any(difflib.get_close_matches(part, lowered, 1, 0.8) for part in parts)
    starts_alike = " " in code and any(name.split()[:1] == code.split()[:1] for name in lowered)
    if (is_near or starts_alike) and not is_named and re.fullmatch(r"[\w\s]+", code):
        return unknown
    if not (is_named or is_near or _FORMATTED.fullmatch(inside) or _ARITHMETIC.fullmatch(inside)):
        return None
    try:
        Placeholder(inside, sizes)
    except InvalidInput as error:
        return _with_way_out(f"cannot be filled: {error}")
    return retype


def _with_way_out(reason: str) -> str:
    stop = "" if reason.endswith("?") else "."
    return f'{reason}{stop} If the braces are the simulator\'s own, write them as "{{ {{"'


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


def _fill(text: str, values: Mapping[str, Any], sizes: Sizes) -> str:
    # One pass, so that a value which looks like a placeholder stays text.
    pieces, position = [], 0
    for match, placeholder in _placeholders(text, sizes):
        pieces += [text[position : match.start()], " ".join(placeholder.fill(values))]
        position = match.end()
    return "".join(pieces) + text[position:]
