"""The plug-in registry: algorithms, problems and indicators by name.

Other packages add to it through entry points. A name like `gde3.py:GDE3` is that of a plug-in in a single file. It
may come from anyone, so it never has a file read: it stands for what the caller of `using` has loaded under it.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from importlib.metadata import EntryPoint, entry_points
from typing import Any, TypeVar

from paretod_common.errors import invalid, quote, suggest

_Item = TypeVar("_Item")

_IN_A_FILE = re.compile(r"(.{1,500}\.py):(\w{1,100})")
_from_files: ContextVar[Mapping[str, object]] = ContextVar("from_files")


def file_of(name: str) -> str | None:
    """The path in a name like `gde3.py:GDE3`."""
    return match[1] if (match := _IN_A_FILE.fullmatch(name)) else None


def short_name(name: str) -> str:
    """A name without its file."""
    return match[2] if (match := _IN_A_FILE.fullmatch(name)) else name


@contextmanager
def using(objects: Mapping[str, object]) -> Iterator[None]:
    """Let every registry find these plug-ins from files, in this thread or task alone."""
    token = _from_files.set(objects)
    try:
        yield
    finally:
        _from_files.reset(token)


class Registry(Mapping[str, _Item]):
    """Built-in items and plug-ins. A plug-in is loaded on first use, so a broken one harms only its users."""

    def __init__(self, kind: str, built_in: Mapping[str, _Item], adopt: Callable[[Any], _Item]) -> None:
        """Entry points are in the group `paretod.<kind>s`. `adopt` makes an item of one's object, or raises."""
        self._kind = kind
        self._loaded = dict(built_in)
        self._adopt = adopt
        self._adopted: dict[str, tuple[object, _Item]] = {}

    @cached_property
    def _entries(self) -> dict[str, EntryPoint]:
        return {entry.name: entry for entry in entry_points(group=f"paretod.{self._kind}s")}

    def __getitem__(self, name: str) -> _Item:
        if name in _from_files.get({}):
            return self._from_file(name, _from_files.get()[name])
        if name not in self._loaded:
            entry = self._entries[name]
            try:
                self._loaded[name] = self._adopt(entry.load())
            except Exception as error:
                message = f"the {self._kind} {quote(name)} from {entry.value} cannot be used: {error}"
                raise invalid(message) from error
        return self._loaded[name]

    def _from_file(self, name: str, plug_in: object) -> _Item:
        if (known := self._adopted.get(name)) is None or known[0] is not plug_in:
            try:
                self._adopted[name] = known = plug_in, self._adopt(plug_in)
            except Exception as error:
                raise invalid(f"the {self._kind} {quote(name)} cannot be used: {error}") from error
        return known[1]

    def __contains__(self, name: object) -> bool:
        return name in self._loaded or name in self._entries or name in _from_files.get({})

    def __iter__(self) -> Iterator[str]:
        return iter(self._loaded | dict.fromkeys(self._entries))

    def __len__(self) -> int:
        return len(self._loaded.keys() | self._entries.keys())

    def require(self, name: str) -> _Item:
        if not isinstance(name, str) or name not in self:
            raise invalid(f"unknown {self._kind} {quote(name)}; {suggest(str(name), self)}")
        return self[name]
