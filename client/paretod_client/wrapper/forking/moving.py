"""Moves imported modules from the folder of one trial to that of another."""

import gc
import os
import sys
from collections.abc import Iterator
from importlib.util import spec_from_file_location
from pathlib import Path, PurePath
from types import CodeType, FrameType, FunctionType
from typing import Any

from .watch import namespace_of

_LOCATION = ("__file__", "__cached__", "__path__", "__spec__", "__loader__")
_TELLING_NAME = 10  # characters, as a trial's id has at least


class Whereabouts:
    """Python's own notes of the folder can be rewritten. Any other would lead a trial into the wrong one."""

    def __init__(self, folder: Path, searched: list[str]) -> None:
        self._folder = folder
        self._searched = searched
        self._entries: dict[int, str] = {}
        self._modules: list[tuple[Any, str]] = []
        self._globals: list[tuple[Any, str]] = []

    def leave(self) -> str | None:
        """Take away Python's notes, unless there are others, which are an obstacle."""
        for place, entry in enumerate(sys.path):
            if (inner := self._inner(entry)) is not None:
                self._entries[place], sys.path[place] = inner, ""
        for module in [*sys.modules.values()]:
            if inner := self._inner((namespace := namespace_of(module)).get("__file__")):
                self._modules.append((module, inner))
            else:  # such as `multiprocessing` and Rich note where they were imported
                self._globals += [(module, name) for name, each in namespace.items() if self._inner(each) == ""]
        for module, _ in self._modules:
            vars(module).update({name: None for name in _LOCATION if name in vars(module)})
        sys.path_importer_cache.clear()
        self._tell_others("")
        if not self._is_noted():
            return None
        self.settle(str(self._folder))
        return "notes the trial's folder, as by __file__ or getcwd"

    def settle(self, folder: str) -> None:
        for place, inner in self._entries.items():
            sys.path[place] = f"{folder}{inner}"
        for module, inner in self._modules:
            if spec := spec_from_file_location(module.__name__, f"{folder}{inner}"):
                module.__spec__, module.__loader__, module.__file__ = spec, spec.loader, spec.origin
                if spec.submodule_search_locations is not None:
                    module.__path__ = spec.submodule_search_locations
        self._tell_others(folder)

    def _inner(self, path: object) -> str | None:
        """What follows the folder, in a path that starts with it."""
        is_inside = type(path) is str and f"{path}/".startswith(f"{self._folder}/")
        return str(path).removeprefix(str(self._folder)) if is_inside else None

    def _tell_others(self, folder: str) -> None:
        os.environ["PWD"] = folder
        for module, name in self._globals:
            setattr(module, name, folder)

    def _is_noted(self) -> bool:
        name = self._folder.name
        mark = name if len(name) >= _TELLING_NAME else str(self._folder)
        encoded = os.fsencode(mark)
        # Libraries keep the entries that they have seen in `sys.path`, and compilers the name of a source file.
        sources = {f"{self._folder}{inner}" for _, inner in self._modules}
        if any(
            type(each) is str and each in sources for module, _ in self._modules for each in vars(module).values()
        ):
            return True
        ours = [self._folder, *self._searched, mark, encoded]
        for each in _everything(ours):
            kind = type(each)
            if kind is FunctionType:
                if inner := self._inner(each.__code__.co_filename):  # so that tracebacks name no other trial
                    each.__code__ = _renamed(each.__code__, inner.lstrip("/"))
            elif kind is bytes:
                if encoded in each:
                    return True
            elif (each not in sources if kind is str else issubclass(kind, PurePath)) and mark in str(each):
                return True
        return False


def _everything(but: list[object]) -> Iterator[Any]:
    """Every object that the loaded modules lead to, except through the frames of old tracebacks."""
    seen = set(map(id, but))
    found: list[Any] = [sys.modules]
    while found := [*{id(each): each for each in found if id(each) not in seen}.values()]:
        seen.update(map(id, found))
        yield from found
        found = gc.get_referents(*(each for each in found if type(each) is not FrameType))


def _renamed(code: CodeType, file: str) -> CodeType:
    constants = (_renamed(each, file) if isinstance(each, CodeType) else each for each in code.co_consts)
    return code.replace(co_filename=file, co_consts=tuple(constants))
