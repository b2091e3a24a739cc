"""A user's function that Numba has compiled, made fit for an algorithm's compiled loop."""

from functools import lru_cache
from typing import Any

import numba
import numpy as np
from numba.core.errors import NumbaError
from numba.extending import is_jitted

from paretod.arrays import FloatArray, assign
from paretod.jit import jit, jit_no_refcount
from paretod.population.penalties import Ordinary, is_round
from paretod.problems.base import Problem
from paretod.problems.compiled import Fill, Kernel, by_address
from paretod.validation import LARGEST_BOUND
from paretod_common.errors import invalid

_SIGNATURE = "void(float64[:, ::1], float64[:, ::1], float64[::1])"
# The settings: the latest violation; whether the function raised; then `Ordinary`, and the design that raised.
_VIOLATION, _RAISED, _REST = range(3)


class NumbaFunction:
    """It fails the same designs that `minimize` would: those whose values are not finite, or are penalties."""

    def __init__(self, problem: Problem, fill: Fill, ordinary: Ordinary) -> None:
        self._problem = problem
        settings = np.concatenate((np.zeros(_REST), *ordinary, np.zeros(problem.variables)))
        self.kernel = Kernel(fill, settings, settings[_VIOLATION:_RAISED])

    @classmethod
    def of(cls, problem: Problem, ordinary: Ordinary) -> "NumbaFunction | None":
        """None unless Numba has compiled the function, and can read what it returns."""
        function = problem._function
        fill = is_jitted(function) and _adapted(function, problem._vectorized, problem.constraints)
        return cls(problem, fill, ordinary) if fill else None

    def check(self) -> None:
        """No exception gets out of a compiled loop, so a design that raised one is evaluated again."""
        if self.kernel.settings[_RAISED]:
            self._problem.evaluate(design := self.kernel.settings[-self._problem.variables :])
            raise invalid(f"{self._problem.name} raised an exception for {design.tolist()}, but not a second time")


@lru_cache(16)
def _adapted(function: Any, vectorized: bool, constraints: int) -> Fill | None:
    def fill(x: FloatArray, f: FloatArray, settings: FloatArray) -> None:
        settings[_VIOLATION] = np.nan
        try:
            returned = function(x.copy()) if vectorized else function(x[0].copy())
            if constraints:
                _judge(np.asarray(returned[0]).ravel(), np.asarray(returned[1]).ravel(), constraints, f, settings)
            else:
                _judge(np.asarray(returned).ravel(), settings[:0], 0, f, settings)
        except Exception:
            settings[_RAISED] = 1
            assign(settings[-x.shape[1] :], x[0])

    fill.__module__ = function.py_func.__module__  # it is no kernel of ours, which would be kept
    try:
        return by_address(numba.njit(_SIGNATURE)(fill))
    except NumbaError:
        return None


@jit
def _judge(values: FloatArray, g: FloatArray, constraints: int, f: FloatArray, settings: FloatArray) -> None:
    if len(values) != f.shape[1] or len(g) != constraints:
        raise ValueError
    settings[_VIOLATION] = vet(values, g, f[0])
    for k in range(len(values)):
        ordinary = settings[_REST + k :: len(values)]
        gap, round_gap, any_gap = f[0, k] - ordinary[0], ordinary[1], ordinary[2]
        if settings[_VIOLATION] == 0 and gap > round_gap and (gap > any_gap or is_round(f[0, k : k + 1])[0]):
            settings[_VIOLATION] = np.nan


@jit_no_refcount
def vet(f: FloatArray, g: FloatArray, bounded: FloatArray) -> float:
    """Put a design's objectives within bounds, and return its violation: NaN if a value is not finite."""
    violation = 0.0
    for k in range(len(f)):
        bounded[k] = min(max(f[k], -LARGEST_BOUND), LARGEST_BOUND)
        violation += 0 if np.isfinite(f[k]) else np.nan
    for k in range(len(g)):
        violation += min(max(g[k], 0), LARGEST_BOUND) if np.isfinite(g[k]) else np.nan
    return violation
