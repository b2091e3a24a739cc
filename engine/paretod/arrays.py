"""The array types that the engine computes with, the decorators for its compiled loops, and their basic steps."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Without checks for division by zero, loops have one exit and can be vectorised.
_COMPILING: dict[str, Any] = {"cache": True, "nogil": True, "error_model": "numpy", "_nrt": True}
_LEAN: dict[str, Any] = _COMPILING | {"_nrt": False}


def kernel(function: _Function) -> _Function:
    """Compile a function with Numba on its first call, and keep the machine code between runs.

    It is kept beside the source, or in the user's cache folder where that cannot be written.
    """
    return cast(_Function, numba.njit(**_COMPILING)(function))


def lean_kernel(function: _Function) -> _Function:
    """A kernel that neither makes nor returns an array, and so need not count references to those it is given.

    For a few comparisons or draws, the counting would take longer than the work.
    """
    return cast(_Function, numba.njit(**_LEAN)(function))


@lean_kernel
def assign(target: Floats, source: Floats) -> None:
    """`target[:] = source`, which would take Numba seconds to compile in every kernel."""
    for place in range(len(source)):
        target[place] = source[place]


@lean_kernel
def equal(a: Floats, b: Floats) -> bool:
    place = 0
    while place < len(a) and a[place] == b[place]:
        place += 1
    return place == len(a)


@lean_kernel
def place_of_least(values: Floats) -> int:
    best, least = 0, values[0]
    for place in range(1, len(values)):
        if values[place] < least:
            best, least = place, values[place]
    return best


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
