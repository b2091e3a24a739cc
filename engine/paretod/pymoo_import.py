"""pymoo, which is optional: finding its items by name, and keeping it from downloading anything on our behalf."""

import importlib
import inspect
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from types import ModuleType
from typing import Any, TypeVar

import numpy as np

from paretod.registry import Registry
from paretod_common.errors import invalid, suggest

PREFIX = "pymoo:"

_OLDEST = (0, 6, 2)  # earlier ones draw from NumPy's global generator
_INSTALL = "pip install 'paretod[pymoo]' on the server and on every node"
_is_offline = ContextVar("is_offline", default=False)
_Item = TypeVar("_Item")


class WithPymoo(Registry[_Item]):
    """A registry that also answers to `pymoo:NAME`, but lists no such name."""

    def __init__(self, *arguments: Any, from_pymoo: Callable[[str], _Item]) -> None:
        super().__init__(*arguments)
        self._from_pymoo = from_pymoo

    def __getitem__(self, name: str) -> _Item:
        return self._from_pymoo(name.removeprefix(PREFIX)) if is_pymoos(name) else super().__getitem__(name)

    def __contains__(self, name: object) -> bool:
        return is_pymoos(name) or super().__contains__(name)


def is_pymoos(name: object) -> bool:
    return isinstance(name, str) and name.startswith(PREFIX)


def import_pymoo(module: str) -> ModuleType:
    """One of its modules, such as `core.problem`."""
    if (found := pymoo_version()) < _OLDEST:
        got, expected = (".".join(map(str, version)) for version in (found, _OLDEST))
        raise invalid(f"got pymoo {got}, expected {expected} or later; {_INSTALL}")
    return importlib.import_module(f"pymoo.{module}")


def pymoo_version() -> tuple[int, ...]:
    try:
        version = importlib.import_module("pymoo").__version__
    except ImportError:
        raise invalid(f"this needs pymoo, which is not installed; {_INSTALL}") from None
    return tuple(int(part) for part in version.split(".")[:3] if part.isdigit())


def keywords_of(kind: type) -> set[str]:
    """Those of a class's constructor and its bases'. pymoo's core ones only add printing and callbacks."""
    bases = (base for base in kind.__mro__ if not base.__module__.startswith("pymoo.core"))
    parameters = (each for base in bases for each in inspect.signature(base).parameters.values())
    return {each.name for each in parameters if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)}


def require_keywords(kind: type, arguments: Iterable[str], but: Iterable[str]) -> None:
    """pymoo would silently ignore an argument that it does not know."""
    known = sorted(keywords_of(kind).difference(but))
    for keyword in sorted(set(arguments).difference(known)):
        raise invalid(f"unknown argument; {suggest(keyword, known)}", "arguments", keyword)


@contextmanager
def offline() -> Iterator[None]:
    """In this block and thread, pymoo reads a data file that it has, and raises `OSError` for any other."""
    _guard_downloads()
    token = _is_offline.set(True)
    try:
        yield
    finally:
        _is_offline.reset(token)


@cache
def _guard_downloads() -> None:
    remote = import_pymoo("util.remote").Remote
    download = remote.load

    def load(self: Any, *path: str, **options: Any) -> Any:
        if not _is_offline.get():
            return download(self, *path, **options)
        return np.loadtxt("/".join((self.folder, *path)))

    remote.load = load
