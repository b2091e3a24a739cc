"""ZDT1 and DTLZ2 as a user would write them, with variables from 0 to 1: in NumPy, plain Python and Numba."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any, Literal

import numba
import numpy as np

from paretod.arrays import FloatArray

Kind = Literal["NumPy", "plain", "Numba"]
"""The first takes a design in each row, and the others one design."""


@cache
def written_in(kind: Kind, problem: str, objectives: int) -> Callable[[FloatArray], Any]:
    if kind == "NumPy":
        return zdt1 if problem == "zdt1" else partial(dtlz2, objectives=objectives)

    def one_zdt1(x: Any) -> list[float]:
        g = 1 + 9 * sum(x[1:]) / (len(x) - 1)
        return [x[0], g * (1 - math.sqrt(x[0] / g))]

    def one_dtlz2(x: Any) -> list[float]:
        radius, f = 1 + sum([(each - 0.5) ** 2 for each in x[objectives - 1 :]]), [0.0] * objectives
        for k in range(objectives - 1):
            f[objectives - 1 - k] = radius * math.sin(x[k] * math.pi / 2)
            radius *= math.cos(x[k] * math.pi / 2)
        f[0] = radius
        return f

    function = one_zdt1 if problem == "zdt1" else one_dtlz2
    return numba.njit(function) if kind == "Numba" else lambda x: function(x.tolist())


def zdt1(x: FloatArray) -> FloatArray:
    g = 1 + 9 * x[:, 1:].mean(axis=1)
    return np.column_stack([x[:, 0], g * (1 - np.sqrt(x[:, 0] / g))])


def dtlz2(x: FloatArray, objectives: int) -> FloatArray:
    angles, distances = x[:, : objectives - 1] * (np.pi / 2), x[:, objectives - 1 :] - 0.5
    f = np.ones((len(x), objectives))
    f[:, 1:] = np.cos(angles).cumprod(axis=1)
    f[:, :-1] *= np.sin(angles)
    return f[:, ::-1] * (1 + (distances**2).sum(axis=1, keepdims=True))
