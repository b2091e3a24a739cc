"""Telling a rounding error from another number."""

import numpy as np

_REL_TOL = 1e-14  # as in rules
_LARGEST_SINGLE = float(np.finfo(np.float32).max)


def is_rounded(value: float, exact: float, scale: float, spacing: float) -> bool:
    """Whether a value is `exact` but for arithmetic on numbers as large as `scale`, or for single precision.

    The error must also be a trifle of the `spacing` between values that differ.
    """
    if not isinstance(value, float) or not (error := abs(value - exact)) < spacing / 1000:
        return False
    if error <= min(_REL_TOL * scale, 1e-9 * (abs(exact) or 1)):
        return True
    single = float(np.float32(exact)) if abs(exact) < _LARGEST_SINGLE else 0.0
    return single != 0 and value in (single, float(f"{single:.8g}"), float(f"{single:.9g}"))
