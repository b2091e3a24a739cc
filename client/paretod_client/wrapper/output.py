"""Finds a simulator's results among whatever it prints: JSON objects, and `name = value` lines."""

import json
import math
import re
from collections.abc import Collection, Iterator
from typing import Any

from paretod_client.text import decode, did_you_mean, encoding_of, plain_lines

MAX_EXTRAS = 100

_MAX_NAMES = 10_000
_DECODER = json.JSONDecoder()
_SIGN = re.compile("[={]")
_STRAY_BYTES = {0xDC00 + byte: byte for byte in range(128, 256)}
_COLOUR = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_OBJECT = re.compile(r'\{\s*"')
_KEY = re.compile(r'"([^"\n]{1,100})"\s*:')
_ASSIGNMENT = re.compile(r"([^=]{1,300})=[ \t]*([^\s;=]*)")
_NAME = re.compile(r"(?!trial\.)[^\W\d][\w.()/-]{0,99}")
# Fortran writes D for the exponent, and drops the letter when the exponent has three digits.
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[edq]([+-]?\d+)|(?<=\d{4})([+-]\d{3}))?", re.I | re.A)
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity)", re.I)
_GROUPED = re.compile(r"[ \u00a0\u202f']\d{3}(?!\d)")


class UnusableOutput(Exception):
    """A simulator's output lacks a wanted value, or has one that is no number."""


def read_text(data: bytes) -> str:
    try:
        text = decode(data)
    except UnicodeDecodeError:
        if (encoding := encoding_of(data)) != "utf-8":
            text = plain_lines(data.decode(encoding, "replace"))
        else:  # the bytes that are not UTF-8 are taken for Latin-1
            text = plain_lines(data.decode(errors="surrogateescape").translate(_STRAY_BYTES))
    return _COLOUR.sub("", text)


def read_values(text: str, wanted: Collection[str], variables: Collection[str] = ()) -> dict[str, Any]:
    """The last value of every wanted name, and of some extra ones. Echoed variables are left out."""
    by_lower_case = {name.lower(): name for name in wanted}
    found: dict[str, Any] = {}
    recased: dict[str, Any] = {}  # SPICE and Fortran programs change the case of names
    for name, value in _pairs(text, by_lower_case):
        if name in variables:
            continue
        if name not in wanted and name.lower() in by_lower_case:
            recased[by_lower_case[name.lower()]] = value
        elif name in wanted or (
            (name in found or len(found) < _MAX_NAMES) and _NAME.fullmatch(name) and _is_extra(value)
        ):
            found[name] = value
    found = recased | found
    extras = [name for name in found if name not in wanted][:MAX_EXTRAS]
    if missing := [name for name in wanted if name not in found]:
        hint = did_you_mean(missing[0], extras).replace("did you mean", "is it") or (
            f'; print a JSON object, or lines such as "{missing[0]} = 1.5"'
        )
        raise UnusableOutput(f"found no value for {', '.join(missing)}{hint}")
    return {name: _wanted(name, found[name]) for name in wanted} | {name: found[name] for name in extras}


class _Unread(str):
    """What stood after an equals sign, and was not a number."""


class _Broken(_Unread):
    """Why the JSON object that held a name could not be read. An earlier value must not stand in for it."""


def _pairs(text: str, wanted: Collection[str]) -> Iterator[tuple[str, Any]]:
    position = 0
    while sign := _SIGN.search(text, position):
        start, end = max(position, text.rfind("\n", position, sign.start()) + 1), _line_end(text, sign.start())
        if found := _json_object(text, start, end):
            document, end = found
            yield from document.items()
        else:
            yield from _assignments(text[start:end], wanted)
        position = end + 1


def _line_end(text: str, position: int) -> int:
    return len(text) if (end := text.find("\n", position)) < 0 else end


def _json_object(text: str, line_start: int, line_end: int) -> tuple[dict[str, Any], int] | None:
    """A line's JSON object and its end. The piece decoded grows, since an error costs as much as that is long."""
    start, stop, sound = text.find("{", line_start, line_end), line_end, line_end
    if start < 0 or not _OBJECT.match(text, start):
        return None
    while True:
        try:
            document, length = _DECODER.raw_decode(text[start : stop + 1])
        except json.JSONDecodeError as error:
            if start + error.pos > stop and stop < len(text):
                sound, stop = stop, _line_end(text, stop + 8 * (stop - start) + 1)
                continue
            names = _KEY.findall(text, start, _line_end(text, start + error.pos))
            # Not from its first line, or each object within would be read up to the same fault again.
            return dict.fromkeys(names, _Broken(error.msg)), max(
                line_end, text.rfind("\n", start, start + error.pos)
            )
        except (ValueError, RecursionError):
            return dict.fromkeys(_KEY.findall(text, start, stop), _Broken("it is too deep or too long")), sound
        return document, start + length - 1


def _assignments(line: str, wanted: Collection[str]) -> Iterator[tuple[str, Any]]:
    """A line's first assignment, and the wanted ones that follow it, as in `mass = 3 kg, stress = 4`."""
    position = 0
    while match := _ASSIGNMENT.match(line, position):
        name = re.split("[,;]", match[1])[-1].strip() if position else match[1].strip()
        token = match[2]
        if joined := re.fullmatch(r"(.*,)[^\W\d][^,]*", token):  # mass=3,stress=4
            token = joined[1]
        end = match.start(2) + len(token)
        if position == 0 or name.lower() in wanted:
            grouped = re.fullmatch(r"[+-]?\d{1,3}", token) and _GROUPED.match(line, end)
            yield name, _Unread(token + grouped[0]) if grouped else _number(token.removesuffix(","))
        position = end


def _number(token: str) -> float | str:
    if _NOT_FINITE.fullmatch(token):
        return float(token)
    if len(token) > 400 or not (match := _NUMBER.fullmatch(token)):
        return _Unread(token)
    if token.lstrip("+-").isdecimal() and len(token) < 16:
        return int(token)
    return float(f"{match[1]}e{match[2] or match[3] or 0}")


def _is_extra(value: object) -> bool:
    return isinstance(value, int | float | str | None) and not isinstance(value, _Unread)


def _wanted(name: str, value: object) -> float:
    if isinstance(value, _Broken):
        raise UnusableOutput(f"{name} stands in an object that is not valid JSON: {value}")
    number = _number(value.strip()) if isinstance(value, str) else value
    if isinstance(number, int | float) and not isinstance(number, bool):
        if isinstance(number, int) or math.isfinite(number):
            return number
        raise UnusableOutput(f"{name} is {number}, expected a finite number")
    hint = ""
    if isinstance(value, bool) or str(value).strip(".").lower() in ("true", "false", "t", "f"):
        hint = "; for a pass or fail check, print 0 for pass and 1 for fail, under the constraint max = 0"
    elif re.search(r"\d[,'\s]\d", str(value)) and isinstance(value, str):
        hint = ' with a decimal point and no grouping; try LC_ALL = "C" in the evaluator\'s env'
    raise UnusableOutput(f"{name} is {json.dumps(value, ensure_ascii=False):.80}, expected a number{hint}")
