"""Decorators that compile the engine's inner loops, its kernels, with Numba."""

import hashlib
import logging
import re
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from typing import Any, TypeVar, cast

import numba
from numba.core import event

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Without checks for division by zero, loops have one exit and can be vectorised.
_COMPILING: dict[str, Any] = {"cache": True, "nogil": True, "error_model": "numpy", "_nrt": True}
_LEAN: dict[str, Any] = _COMPILING | {"_nrt": False}

_IMPORT = re.compile(r"^from (paretod[\w.]*) import (\([^)]*|.*)", re.MULTILINE)


def jit(function: _Function) -> _Function:
    """Compile a function with Numba on its first call, and keep the machine code between runs.

    It is kept beside the source, or in the user's cache folder where that cannot be written.
    """
    return _compiled(function, _COMPILING)


def jit_no_refcount(function: _Function) -> _Function:
    """A kernel that neither makes nor returns an array, and so need not count references to those it is given.

    For a few comparisons or draws, the counting would take longer than the work.
    """
    return _compiled(function, _LEAN)


def _compiled(function: _Function, options: dict[str, Any]) -> _Function:
    dispatcher: Any = numba.njit(**options)(function)
    # Machine code holds the functions that it calls and the constants that it reads. Numba's own stamp covers only
    # the function's file, so after an upgrade an unchanged caller would go on running the old callee.
    # Ours goes with Numba's version, which is compared before anything is unpickled that may since have moved.
    if hasattr(dispatcher, "py_func"):  # not under NUMBA_DISABLE_JIT
        dispatcher._cache._cache_file._version += _stamp(function.__module__)
    return cast(_Function, dispatcher)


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
        if not self.given and compiling.data["dispatcher"].py_func.__module__.startswith("paretod."):
            self.given = True
            logging.getLogger("paretod").warning("Compiling for this machine. It takes some seconds, and is kept.")

    def on_end(self, _: object) -> None:
        pass


event.register("numba:compile", _Notice())
