"""Checks an `[evaluator]` table. It is plain Python, since a simulator's machine has only the client."""

import math
import os
import re
import unicodedata
from collections.abc import Callable, Mapping
from pathlib import PurePath
from typing import Any, Literal, NamedTuple, get_args

from paretod_client.wrapper.extraction import REDUCTIONS, Extraction
from paretod_client.wrapper.slurm import check_queue
from paretod_common.errors import Fault, InvalidInput, invalid, quote, suggest, unexpected, within

Keep = Literal["failed", "front", "all"]
Reader = Callable[[Any], Any]

SERVERS_FIELDS = ("problem", "resources", "variables")
"""Those that only a server has a use for, and checks."""

STEP = "step"
"""Among the intermediate values, what the others are plotted against."""

_KINDS = ("command", "steps", "function", "problem")


class Step(NamedTuple):
    command: list[str]
    stdin: str | None = None
    """A file in the trial's folder. Without one, the step reads the design as JSON."""
    timeout: float | None = None
    env: Mapping[str, str] = {}


def read_fields(table: object) -> dict[str, Any]:
    """The fields that are given, each in its one form."""
    fields = _record(table, _FIELDS)
    if len(kinds := [kind for kind in _KINDS if fields.get(kind) not in (None, [])]) != 1:
        raise invalid(f"got {' and '.join(kinds) or 'none of them'}, expected one of {', '.join(_KINDS)}")
    if "stdin" in fields and kinds != ["command"]:
        raise invalid("belongs to a command, or to one of the steps", "stdin")
    for name in fields.get("derived", {}).keys() & fields.get("extract", {}).keys():
        raise invalid("is extracted too, and the two names must differ", "derived", name)
    if "queue" in fields:
        check_queue(fields["queue"])
    return fields


def is_inside(name: str) -> bool:
    path = PurePath(os.path.normpath(name))
    return bool(path.parts) and not path.is_absolute() and path.parts[0] != ".." and "\0" not in name


def _record(given: Any, readers: Mapping[str, Reader]) -> dict[str, Any]:
    """A table with known fields. All of its faults are told at once."""
    fields, faults = {}, list[Fault]()
    for name, value in _table(given).items():
        try:
            with within(name):
                if name not in readers:
                    is_stray = name in _FIELDS
                    hint = "it belongs to the evaluator, so move it up" if is_stray else suggest(name, readers)
                    raise invalid(f"unknown field; {hint}")
                if value is not None:
                    fields[name] = readers[name](value)
        except InvalidInput as error:
            faults += error.faults
    if faults:
        raise InvalidInput(*faults)
    return fields


def _of_type(kind: type | tuple[type, ...], expected: str) -> Reader:
    def read(given: object) -> object:
        if not isinstance(given, kind):
            raise unexpected(given, expected)
        return given

    return read


_table = _of_type(dict, "a table of names and values")
_list = _of_type((list, tuple), "a list")
_string = _of_type(str, "text")


def _at(place: str | int, read: Reader, given: object) -> Any:
    with within(place):
        return read(given)


def _list_of(read: Reader) -> Reader:
    return lambda given: [_at(index, read, each) for index, each in enumerate(_list(given))]


def _table_of(read: Reader, read_name: Reader) -> Reader:
    return lambda given: {read_name(name): _at(name, read, each) for name, each in _table(given).items()}


def _one_of(*words: str) -> Reader:
    def read(given: object) -> str:
        typed = "".join(filter(str.isprintable, unicodedata.normalize("NFKC", str(given))))
        if (word := typed.casefold().strip(" .")) not in words:
            raise unexpected(given, f"{', '.join(map(repr, words[:-1]))} or {words[-1]!r}")
        return word

    return read


def _text(given: object) -> str:
    """What is handed to a program. A number counts as its text."""
    text: str = str(given) if type(given) in (int, float) else _string(given)
    if "\0" in text:
        raise unexpected(text, "text without a zero byte")
    return text


def _command(given: object) -> list[str]:
    if isinstance(given, str):
        raise unexpected(given, f"a list, since there is no shell: {quote(given.split())}")
    return _some(_text, given)


def _some(read: Reader, given: object) -> list[Any]:
    if given == []:
        raise unexpected(given, "at least 1 of them")
    return list(_list_of(read)(given))


def _seconds(given: Any) -> float:
    if type(given) not in (int, float):
        raise unexpected(given, "a number")
    if not 0 < given < 1e300:
        raise unexpected(given, "more than 0" if -math.inf < given <= 0 else "a finite number")
    return float(given)


def _inner_path(given: Any) -> str:
    if not is_inside(_string(given)):
        raise unexpected(given, "a file's path within the trial's folder")
    return str(given)


def _environment_name(given: str) -> str:
    if not given or "=" in given or "\0" in given:
        raise unexpected(given, "the name of an environment variable")
    return given


def _result_name(given: str) -> str:
    if not (0 < len(given) <= 100 and given.isprintable()) or re.search(r"^trial\.|^ | $|\[\d+\]$", given):
        raise unexpected(given, 'a short name that does not start with "trial." or end like "[0]"')
    return given


def _pattern(given: Any) -> str:
    try:
        compiled = re.compile(_string(given), re.M)
    except (re.error, OverflowError, RecursionError) as error:
        advice = r"put \ before any of ()[]*+?. that stands for itself, in 'single quotes'"
        raise unexpected(given, f"a regular expression ({error}); {advice}") from None
    if compiled.search(""):
        raise unexpected(given, "a pattern that does not match empty text")
    return str(given)


def _value_pattern(given: Any) -> str:
    if re.compile(pattern := _pattern(given)).groups > 1:
        raise unexpected(given, "one pair of brackets, around the number; write the others as (?:...)")
    return pattern


def _column(given: object) -> str | int:
    if isinstance(given, str) and given.strip():
        return given.strip()
    if type(given) is not int or given < 1:
        raise unexpected(given, "a column's heading, or its number counted from 1")
    return given


def _path(given: Any) -> str:
    if not _string(given).strip("$. "):
        raise unexpected(given, 'a path such as "totals.mass"')
    return str(given)


def _step(given: object) -> Step:
    if "command" not in (fields := _record(given, _STEP)) or not fields["command"]:
        raise invalid("missing, and it is required", "command")
    return Step(**fields)


def _extraction(given: object) -> Extraction:
    fields = _record(given, _EXTRACTION)
    ways = [way for way in ("pattern", "column", "path") if way in fields]
    if len(ways) > 1 or ("reduce" in fields and not ways):
        raise invalid(f"got {' and '.join(ways) or 'only reduce'}, expected one of pattern, column, path")
    return Extraction(**fields)


def _series(given: object) -> Extraction:
    if "reduce" in _table(given):
        raise invalid("has no meaning here, since every value is followed", "reduce")
    return _extraction(given)


_STEP: dict[str, Reader] = {
    "command": _command,
    "stdin": _inner_path,
    "timeout": _seconds,
    "env": _table_of(_text, _environment_name),
}
_EXTRACTION: dict[str, Reader] = {
    "file": _inner_path,
    "pattern": _value_pattern,
    "column": _column,
    "path": _path,
    "reduce": _one_of(*REDUCTIONS),
}
_FIELDS: dict[str, Reader] = {
    **_STEP,
    "steps": lambda given: _some(_step, given),
    "function": _string,
    "templates": _list_of(_string),
    "files": _list_of(_string),
    "output": _inner_path,
    "extract": _table_of(_extraction, _result_name),
    "derived": _table_of(_text, _result_name),
    "progress": _table_of(_series, _result_name),
    "fail_on": _list_of(_pattern),
    "keep": _one_of(*get_args(Keep)),
    "save": _list_of(_string),
    "queue": _table,
    "fresh_process": _of_type(bool, "true or false"),
    **dict.fromkeys(SERVERS_FIELDS, lambda given: given),
}
