"""The plug-in registry: algorithms and problems by name, which other packages add to through entry points."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from importlib.metadata import EntryPoint, entry_points
from typing import Any, TypeVar

from paretod_common.errors import invalid, quote, suggest

_Item = TypeVar("_Item")


class Registry(Mapping[str, _Item]):
    """Built-in items and plug-ins. A plug-in is loaded on first use, so a broken one harms only its users."""

    def __init__(self, kind: str, built_in: Mapping[str, _Item], adopt: Callable[[Any], _Item]) -> None:
        """Entry points are in the group `paretod.<kind>s`. `adopt` makes an item of one's object, or raises."""
        self._kind = kind
        self._loaded = dict(built_in)
        self._adopt = adopt

    @cached_property
    def _entries(self) -> dict[str, EntryPoint]:
        return {entry.name: entry for entry in entry_points(group=f"paretod.{self._kind}s")}

    def __getitem__(self, name: str) -> _Item:
        if name not in self._loaded:
            entry = self._entries[name]
            try:
                self._loaded[name] = self._adopt(entry.load())
            except Exception as error:
                message = f"the {self._kind} {quote(name)} from {entry.value} cannot be used: {error}"
                raise invalid(message) from error
        return self._loaded[name]

    def __contains__(self, name: object) -> bool:
        return name in self._loaded or name in self._entries

    def __iter__(self) -> Iterator[str]:
        return iter(self._loaded | dict.fromkeys(self._entries))

    def __len__(self) -> int:
        return len(self._loaded.keys() | self._entries.keys())

    def require(self, name: str) -> _Item:
        if not isinstance(name, str) or name not in self:
            raise invalid(f"unknown {self._kind} {quote(name)}; {suggest(str(name), self)}")
        return self[name]
