"""Picks one number out of a text: by a pattern, by a table's column or by a path into JSON."""

import itertools
import json
import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from paretod_client.wrapper.mentions import line_at
from paretod_client.wrapper.numerals import Unread
from paretod_client.wrapper.output import Broken, UnusableOutput, as_number, json_objects
from paretod_client.wrapper.tables import column_of
from paretod_common.errors import quote, suggest

Found = tuple[object, int]
"""What stands where a number should, and its position in the text."""

REDUCTIONS: dict[str, Callable[[Sequence[float]], float]] = {
    "first": lambda numbers: numbers[0],
    "last": lambda numbers: numbers[-1],
    "min": min,
    "max": max,
    "mean": lambda numbers: math.fsum(numbers) / len(numbers),
    "sum": math.fsum,
}

_ANY_OUTCOME = r"((?:[-+]?(?:\.?\d|(?i:nan|inf(?:inity)?)\b)|\*\*|(?i:fail|error|diverg|n/a|none|null))\S*)"
_GOES_ON = re.compile(r"[eEdD][-+]?\d+|\.\d+|(?<=\d[eEdD])[-+]\d+")
_INDEX = re.compile(r"\[(-?\d{1,9}|\*)\]|(-?\d{1,9}|\*)(?![^.\[])", re.A)


class Extraction(NamedTuple):
    """With no pattern, column or path, the value is read by its name, as printed ones are."""

    file: str | None = None
    pattern: str | None = None
    column: str | int | None = None
    path: str | None = None
    reduce: str = "last"

    @property
    def is_by_name(self) -> bool:
        return self.pattern is None and self.column is None and self.path is None

    def find(self, text: str) -> Iterator[Found]:
        if self.pattern is not None:
            return _matches(text, self.pattern)
        return _at_path(text, self.path or "") if self.column is None else column_of(text, self.column)

    def read(self, name: str, text: str) -> tuple[float, list[int]]:
        """The value, and the positions of the numbers that it comes from."""
        used = [*itertools.islice(self.find(text), 1 if self.reduce == "first" else None)]
        used = used[-1:] if self.reduce == "last" else used
        numbers = [_number(name, text, *each) for each in used]
        try:
            value = REDUCTIONS[self.reduce](numbers)
        except OverflowError:
            raise UnusableOutput(f"the {self.reduce} is too large") from None
        positions = [position for _, position in used]
        return value, [positions[numbers.index(value)]] if self.reduce in ("min", "max") else positions


def _number(name: str, text: str, value: object, position: int) -> float:
    try:
        if isinstance(value, Unread) and not isinstance(value, Broken):
            raise UnusableOutput(value)
        return as_number(name, value)
    except UnusableOutput as error:
        raise UnusableOutput(f'{error}\nThe line is "{line_at(text, position)}"') from None


def _matches(text: str, pattern: str) -> Iterator[Found]:
    compiled = re.compile(pattern, re.M)
    group = compiled.groups
    found: dict[int, object] = {}
    for match in compiled.finditer(text):
        start, end = match.span(group) if match[group] is not None else match.span()
        token = (match[group] or "").strip()
        lost_sign = text[max(0, start - 2) : start] in (" -", "=-", ":-") and "-(" not in pattern
        is_cut = lost_sign or (text[end - 1 : end].isalnum() and _GOES_ON.match(text, end))
        found[start] = Unread("the pattern takes only a part of the number") if is_cut else token.rstrip(",;")
    if not found:
        raise UnusableOutput(f"nothing matches '{pattern}'")
    # What the brackets are too narrow for, such as NaN, must not leave an earlier line as the last.
    if loose := _loosened(pattern):
        lines = {text.rfind("\n", 0, start) for start in found}
        for match in loose.finditer(text):
            if text.rfind("\n", 0, match.start(1)) not in lines:
                found[match.start(1)] = Unread(f"{quote(match[1])} does not fit the pattern's brackets")
    return ((found[start], start) for start in sorted(found))


def _loosened(pattern: str) -> re.Pattern[str] | None:
    """The pattern with any outcome in its brackets, if it has a label outside them to know its lines by."""
    opens, closes = ([at for at, sign in enumerate(pattern) if sign == bracket] for bracket in "()")
    for start, end in itertools.product(opens, closes):
        with suppress(re.error):
            before, after = pattern[:start], pattern[end + 1 :]
            if (
                start < end
                and re.compile(pattern[start : end + 1]).groups
                and not re.compile(before + after).groups
            ):
                has_label = re.search(r"[^\W\d]", re.sub(r"\\.|\[.*?\]|\(\?\w+", "", before + after))
                return re.compile(before + _ANY_OUTCOME + after, re.M) if has_label else None
    return None


def _at_path(text: str, path: str) -> Iterator[Found]:
    """From the text as one document, or else from each object among its lines."""
    try:
        documents = [(json.loads(text), len(text.rstrip()) - 1)]
    except (ValueError, RecursionError):
        documents = [*json_objects(text)]
    found, reason, start = list[Found](), "there is no JSON", 0
    for document, end in documents:
        if isinstance(document, dict) and (faults := [each for each in document.values() if type(each) is Broken]):
            found.append((faults[0], end))
            continue
        try:
            members = [*_follow(document, path.removeprefix("$"), "")]
        except LookupError as error:
            reason = error.args[0]
            continue
        # Python's parser gives no positions. Where the key stands more than once, the document's end must do.
        key = json.dumps(members[0][1], ensure_ascii=False)
        position = text.find(key, start, end) if text.count(key, start, end) == 1 else end
        found += [(value, position) for value, _ in members]
        start = end
    if not found:
        raise UnusableOutput(f"found nothing at {path}: {reason}")
    return iter(found)


def _follow(node: Any, path: str, key: str) -> Iterator[tuple[object, str]]:
    """Each value at the path's end, with the last key on the way. A key may hold dots."""
    path = path.removeprefix(".")
    if not path:
        yield from ((each, key) for each in (node if isinstance(node, list) and node else [node]))
    elif isinstance(node, dict):
        keys = [each for each in node if path.startswith(each) and path[len(each) :][:1] in ("", ".", "[")]
        if not (key := max(keys, key=len, default="")):
            first = re.split(r"[.\[]", path)[0]
            raise LookupError(f"there is no key {quote(first)}; {suggest(first, node)}")
        yield from _follow(node[key], path[len(key) :], key)
    elif isinstance(node, list) and node and (index := _INDEX.match(path)):
        at = index[1] or index[2]
        if at != "*" and not -len(node) <= int(at) < len(node):
            raise LookupError(f"the list has {len(node)} elements, counted from 0")
        for each in node if at == "*" else [node[int(at)]]:
            try:
                yield from _follow(each, path[index.end() :], key)
            except LookupError as error:  # the elements before it must not stand in for it
                yield Unread(error.args[0]), key
    elif isinstance(node, list) and node:
        raise LookupError(f"{quote(key)} is a list, so [0], [-1] or [*] must follow")
    else:
        yield Unread(f"{key} is {quote(node)}, which has no {path}"), key
