"""A built-in problem as a kernel, which Python and other kernels can both call."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, cast

import numba
import numpy as np
from numba.core.types import CompileResultWAP

from paretod.arrays import FloatArray

Fill = Callable[[FloatArray, FloatArray, FloatArray], None]
"""Takes designs in rows, as many rows of objectives to fill in, and the problem's settings."""


class CompiledProblem:
    """A problem without constraints, whose objectives are finite and of moderate size all over its box."""

    def __init__(self, fill: Fill, objectives: int, *settings: float) -> None:
        self.settings = np.array(settings, np.float64)
        self._fill: Any = fill
        self._objectives = objectives

    def __call__(self, x: FloatArray) -> FloatArray:
        f = np.empty((len(x), self._objectives))
        self._fill(x, f, self.settings)
        return f

    @cached_property
    def pointer(self) -> Fill:
        """The kernel by its address, so that one that takes it as an argument is compiled once for all problems."""
        self(np.empty((0, self._objectives)))
        pointer: Any = CompileResultWAP(self._fill.overloads[self._fill.signatures[0]])
        pointer._numba_type_ = numba.typeof(pointer)  # or Numba works it out anew in every call
        return cast(Fill, pointer)
