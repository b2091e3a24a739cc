"""Decorators that compile the engine's inner loops, its kernels, with Numba."""

# mypy: allow-untyped-calls

import hashlib
import logging
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.resources import files
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Without checks for division by zero, loops have one exit and can be vectorised.
_COMPILING: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": True}
_LEAN: dict[str, Any] = _COMPILING | {"_nrt": False}

_IMPORT = re.compile(r"^from (paretod[\w.]*) import (\([^)]*|.*)", re.MULTILINE)


def jit(function: _Function) -> _Function:
    """Compile a function with Numba on its first call, and keep the machine code between runs.

    It is kept beside the source, or in the user's cache folder where that cannot be written. If neither can be,
    what was kept earlier is still used, and the rest is compiled in every process.
    """
    return _compiled(function, _COMPILING)


def jit_no_refcount(function: _Function) -> _Function:
    """A kernel that neither makes nor returns an array, and so need not count references to those it is given.

    For a few comparisons or draws, the counting would take longer than the work.
    """
    return _compiled(function, _LEAN)


def _compiled(function: _Function, options: dict[str, Any]) -> _Function:
    dispatcher: Any = numba.njit(**options)(function)
    if hasattr(dispatcher, "py_func"):  # not under NUMBA_DISABLE_JIT
        with suppress(RuntimeError):  # Numba keeps nothing for a function that has no source file
            dispatcher._cache = _Cache(function)
    return cast(_Function, dispatcher)


class _ReadOnly:
    """A last resort among Numba's locators, each of which passes over a folder that it cannot write."""

    def ensure_cache_path(self) -> None:
        pass


class _ReadOnlyCacheDir(_ReadOnly, caching.UserProvidedCacheLocator):
    pass


class _ReadOnlyInTree(_ReadOnly, caching.InTreeCacheLocator):
    pass


_LAST_RESORTS: list[type[object]] = [_ReadOnlyCacheDir, _ReadOnlyInTree]


class _Locating(caching.CompileResultCacheImpl):
    _locator_classes = caching.CompileResultCacheImpl._locator_classes + _LAST_RESORTS


class _Files(caching.IndexDataCacheFile):
    """A kernel's index and machine code. What cannot be read counts as missing."""

    def save(self, key: object, data: object) -> None:
        # The index is written first. If the disk is then full, it names a file that holds some earlier code.
        super().save(key, ((self._version, self._source_stamp, key), data))

    def load(self, key: object) -> object:
        with suppress(Exception):  # unpickling a damaged file can raise anything
            label, data = super().load(key)
            if label == (self._version, self._source_stamp, key):
                return data
        return None

    def _load_index(self) -> object:
        with suppress(Exception):
            return super()._load_index()
        return {}


class _Cache(caching.FunctionCache):
    _impl_class = _Locating

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _Files(self.cache_path, self._impl.filename_base, self._impl.locator.get_source_stamp())
        # Machine code holds the functions that it calls and the constants that it reads. Numba's own stamp covers
        # only the function's file, so after an upgrade an unchanged caller would go on running the old callee.
        # Ours goes with Numba's version, which is compared before anything is unpickled that may since have moved.
        self._cache_file._version += _stamp(function.__module__)

    @property
    def is_writable(self) -> bool:
        return not isinstance(self._impl.locator, _ReadOnly)

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


@cache
def _stamp(module: str) -> str:
    """A hash of a module's source, and of every engine module that it imports, directly or not."""
    found = [module]
    for each in found:
        for package, names in _IMPORT.findall(_source(each)):
            imported = [package, *(f"{package}.{name}" for name in re.findall(r"\w+", names))]
            found += [name for name in imported if name not in found and _source(name)]
    return hashlib.blake2b("".join(map(_source, found)).encode()).hexdigest()


@cache
def _source(module: str) -> str:
    """Empty for a name that is no module."""
    path = "/".join(module.split(".")[1:])
    candidates = (files("paretod").joinpath(name) for name in (f"{path}.py", f"{path or '.'}/__init__.py"))
    return next((file.read_text("utf-8") for file in candidates if file.is_file()), "")


class _Notice(event.Listener):
    """Explains the wait, once. Numba raises the event only for code that is not in its cache."""

    given = False

    def on_start(self, compiling: Any) -> None:
        dispatcher = compiling.data["dispatcher"]
        if not self.given and dispatcher.py_func.__module__.startswith("paretod."):
            self.given = True
            is_kept = isinstance(dispatcher._cache, _Cache) and dispatcher._cache.is_writable
            fate = "is kept" if is_kept else "cannot be kept: set NUMBA_CACHE_DIR to a folder that can be written"
            logging.getLogger("paretod").warning("Compiling for this machine. It takes some seconds, and %s.", fate)

    def on_end(self, _: object) -> None:
        pass


event.register("numba:compile", _Notice())
