"""Finds a simulator's results among whatever it prints: JSON objects, and `name = value` lines."""

import json
import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, NamedTuple

from paretod_client.text import decode, did_you_mean, encoding_of, plain_lines
from paretod_client.wrapper.mentions import line_at, mentions
from paretod_client.wrapper.numerals import Unread, is_rounding, read_number, read_number_before

MAX_EXTRAS = 100

_MAX_NAMES = 10_000
_MAX_DEPTH = 20
_DECODER = json.JSONDecoder()
_SIGN = re.compile("[={]")
_STRAY_BYTES = {0xDC00 + byte: byte for byte in range(128, 256)}
_INVISIBLE = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]|[\0\u200b\ufeff]")
_OBJECT = re.compile(r'\{\s*"')
_KEY = re.compile(r'"([^"\n]{1,100})"\s*:')
_ASSIGNMENT = re.compile(r"([^=]{1,300})=\s*([^\s;=]*)")
_NAME = re.compile(r"(?!trial\.)[^\W\d][\w.()/-]{0,99}")
_NEXT_NUMBER = re.compile(r",?[ \t]+(?:[-+=] )?[+-]?\.?\d[\d.eEdD+-]*(?![^\s,;])")


class UnusableOutput(Exception):
    """A simulator's output lacks a wanted value, or has one that is no number or is in doubt."""


def read_text(data: bytes) -> str:
    try:
        text = decode(data)
    except UnicodeDecodeError:
        if (encoding := encoding_of(data)) != "utf-8":
            text = plain_lines(data.decode(encoding, "replace"))
        else:  # the bytes that are not UTF-8 are taken for Latin-1
            text = plain_lines(data.decode(errors="surrogateescape").translate(_STRAY_BYTES))
    return _INVISIBLE.sub("", text)


def read_values(
    text: str,
    wanted: Collection[str],
    variables: Collection[str] = (),
    warn: Callable[[str], None] = lambda _: None,
    places: dict[str, int] | None = None,
) -> dict[str, Any]:
    """The last value of every wanted name, and of some extra ones. Echoed variables are left out.

    `places` gets the position of each wanted one in the text.
    """
    by_lower_case = {name.lower(): name for name in wanted}
    exact: dict[str, _Printed] = {}
    # SPICE and Fortran programs change the case of names, and JSON may hold them in an inner object.
    alike: dict[str, dict[tuple[str, ...], _Printed]] = {}
    extras: dict[str, Any] = {}
    for printed in _pairs(text, by_lower_case):
        path, value, _ = printed
        name, last = ".".join(path), path[-1]
        if name in wanted or "/".join(path) in wanted:
            exact[name if name in wanted else "/".join(path)] = printed
        elif last in variables:
            continue
        elif last.lower() in by_lower_case:
            meant = last if last in wanted else by_lower_case[last.lower()]
            alike.setdefault(meant, {})[path[:-1]] = printed
        elif (name in extras or len(extras) < _MAX_NAMES) and _NAME.fullmatch(name) and _is_extra(value):
            extras[name] = value
    known = [*wanted, *variables]
    if missing := [name for name in wanted if name not in exact and name not in alike]:
        raise UnusableOutput(f"found no value for {', '.join(missing)}{_hint(text, missing[0], known, extras)}")
    values = {}
    for name in wanted:
        printed = exact.get(name) or _only(name, alike[name])
        values[name] = as_number(name, printed.value)
        _check_is_last(text, printed.end, name, values[name], known, warn)
        if places is not None:
            places[name] = at if (at := text.rfind(printed.path[-1], 0, printed.end)) >= 0 else printed.end - 1
    return values | dict([each for each in extras.items() if each[0] not in variables][:MAX_EXTRAS])


def printed_as(text: str, names: Collection[str]) -> Iterator[tuple[str, bool, Any, int]]:
    """Every value of these names: its name, whether that was printed exactly so, itself, and a position in it."""
    by_lower_case = {name.lower(): name for name in names}
    for path, value, end in _pairs(text, by_lower_case):
        exact = next((each for each in (".".join(path), "/".join(path)) if each in names), None)
        if name := exact or by_lower_case.get(path[-1].lower()):
            yield name, bool(exact), value, end - 1


class _Printed(NamedTuple):
    path: tuple[str, ...]
    """Its name, after those of the JSON objects that it is in."""
    value: Any
    end: int
    """Where it ends in the text, or its outermost object does."""


class Broken(Unread):
    """Why the JSON object that held a name could not be read. An earlier value must not stand in for it."""


def _only(name: str, by_object: Mapping[tuple[str, ...], _Printed]) -> _Printed:
    if () in by_object:
        return by_object[()]
    *others, last = sorted(by_object.values(), key=lambda printed: printed.end)
    for other in others:
        if other.value != last.value:
            one, another = ".".join(other.path), ".".join(last.path)
            raise UnusableOutput(f'both "{one}" and "{another}" could be {name}; use one of them as its name')
    return last


def _check_is_last(
    text: str, end: int, name: str, value: float, known: Collection[str], warn: Callable[[str], None]
) -> None:
    """Fail if a later line has another value under the same name, and warn if it is under a longer one."""
    if _NEXT_NUMBER.match(text, end):
        warn(f'"{line_at(text, end)}" has several numbers, and {name} was read as the first')
    last = {mention.is_same_name: mention for mention in mentions(text, end, name, known)}
    for line, later, is_same_name in last.values():
        if isinstance(later, Unread) or not is_rounding(later, value):
            doubt = f'two lines could be {name}: it was read as {value}, but "{line}" follows'
            if is_same_name:
                raise UnusableOutput(f'{doubt}; print the result last, as "{name} = 1.5" on a line of its own')
            warn(doubt)


def _hint(text: str, name: str, known: Collection[str], extras: Collection[str]) -> str:
    advice = f'; print a JSON object, or lines such as "{name} = 1.5", or say in extract where it is'
    last = {mention.is_same_name: mention for mention in mentions(text, 0, name, known)}
    if last:
        return f'; "{last[max(last)].line}" is not read, since a name is all that stands before "="{advice}'
    return did_you_mean(name, [*extras][:MAX_EXTRAS]).replace("did you mean", "is it") or advice


def _pairs(text: str, wanted: Collection[str]) -> Iterator[_Printed]:
    position = 0
    while sign := _SIGN.search(text, position):
        start, end = max(position, text.rfind("\n", position, sign.start()) + 1), _line_end(text, sign.start())
        if found := _json_object(text, start, end):
            document, end = found
            yield from _members(document, (), end + 1)
        else:
            yield from _assignments(text[start:end], start, wanted)
        position = end + 1


def json_objects(text: str) -> Iterator[tuple[dict[str, Any], int]]:
    """Each object that starts on some line, and its end. One that is not valid has `Broken` values."""
    position = 0
    while opening := _OBJECT.search(text, position):
        document, end = _json_object(text, opening.start(), _line_end(text, opening.start())) or ({}, len(text))
        yield document or {"": Broken("it is cut short")}, end
        position = end + 1


def _members(document: Mapping[str, Any], path: tuple[str, ...], end: int) -> Iterator[_Printed]:
    for name, value in document.items():
        yield _Printed((*path, name), value, end)
        if isinstance(value, dict) and len(path) < _MAX_DEPTH:
            yield from _members(value, (*path, name), end)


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
            return dict.fromkeys(names, Broken(error.msg)), max(
                line_end, text.rfind("\n", start, start + error.pos)
            )
        except (ValueError, RecursionError):
            return dict.fromkeys(_KEY.findall(text, start, stop), Broken("it is too deep or too long")), sound
        return document, start + length - 1


def _assignments(line: str, offset: int, wanted: Collection[str]) -> Iterator[_Printed]:
    """A line's first assignment, and the wanted ones that follow it, as in `mass = 3 kg, stress = 4`."""
    position = 0
    while match := _ASSIGNMENT.match(line, position):
        name = re.split("[,;]", match[1])[-1].strip() if position else match[1].strip()
        token = match[2]
        if joined := re.fullmatch(r"(.*,)[^\W\d][^,]*", token):  # mass=3,stress=4
            token = joined[1]
        end = match.start(2) + len(token)
        if position == 0 or name.lower() in wanted:
            yield _Printed((name,), read_number_before(token, line, end), offset + end)
        position = end


def _is_extra(value: object) -> bool:
    return isinstance(value, int | float | str | None) and not isinstance(value, Unread)


def as_number(name: str, value: object) -> float:
    if isinstance(value, Broken):
        raise UnusableOutput(f"{name} stands in an object that is not valid JSON: {value}")
    while isinstance(value, list) and len(value) == 1:
        (value,) = value
    number = read_number(value.strip()) if isinstance(value, str) else value
    if isinstance(number, int | float) and not isinstance(number, bool):
        if isinstance(number, int) or math.isfinite(number):
            return number
        raise UnusableOutput(f"{name} is {number}, expected a finite number")
    hint = ""
    if isinstance(value, bool) or str(value).strip(".").lower() in ("true", "false", "t", "f"):
        hint = "; for a pass or fail check, print 0 for pass and 1 for fail, under the constraint max = 0"
    elif re.search(r"\d[,'\s]\d", str(value)) and isinstance(value, str):
        hint = ' with a decimal point and no grouping; try LC_ALL = "C" in the evaluator\'s env'
    elif isinstance(value, Unread) and len(value.split()) > 1:
        hint = " with no factor after it, such as 3100 or 3.1e3"
    raise UnusableOutput(f"{name} is {json.dumps(value, ensure_ascii=False):.80}, expected a number{hint}")
