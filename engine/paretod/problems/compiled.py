"""A problem as a kernel, which Python and other kernels can both call."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, cast

import numba
import numpy as np
from numba.core.types import CompileResultWAP

from paretod.arrays import FloatArray

Fill = Callable[[FloatArray, FloatArray, FloatArray], None]
"""Takes designs in rows, as many rows of objectives to fill in, and the problem's settings."""


class Kernel(NamedTuple):
    """A problem as an algorithm's compiled loop takes it, which evaluates one design at a time."""

    fill: Fill
    settings: FloatArray
    violation: FloatArray
    """One cell, where `fill` leaves the design's violation: NaN if it failed."""


class CompiledProblem:
    """A built-in problem without constraints, whose objectives are finite and of moderate size all over its box."""

    def __init__(self, fill: Fill, objectives: int, *settings: float) -> None:
        self._settings = np.array(settings, np.float64)
        self._fill = fill
        self._objectives = objectives

    def __call__(self, x: FloatArray) -> FloatArray:
        f = np.empty((len(x), self._objectives))
        self._fill(x, f, self._settings)
        return f

    @cached_property
    def kernel(self) -> Kernel:
        self(np.empty((0, self._objectives)))
        return Kernel(by_address(self._fill), self._settings, np.zeros(1))


def by_address(compiled: Any) -> Fill:
    """So that a loop which takes it as an argument is compiled once for all problems."""
    pointer: Any = CompileResultWAP(compiled.overloads[compiled.signatures[0]])
    pointer._numba_type_ = numba.typeof(pointer)  # or Numba works it out anew in every call
    return cast(Fill, pointer)
