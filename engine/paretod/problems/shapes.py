"""The shape functions that DTLZ and WFG build their fronts from."""

import numpy as np

from paretod.arrays import FloatArray
from paretod.jit import jit_no_refcount

PLANE = 0  # the objectives sum to 1
SPHERE = 1  # at distance 1 from the origin; a position of 0 to 1 is an angle of 0 to 90 degrees
CONCAVE = 2  # the same sphere, with the angles measured as WFG does
CONVEX = 3


@jit_no_refcount
def fill_shape(shape: int, position: FloatArray, scale: float, f: FloatArray) -> None:
    """Set `f` to the point at position p: the last objective is closing(p[0]), the one before it
    leading(p[0]) * closing(p[1]), and so on."""
    last = len(f) - 1
    for i in range(last):
        leading, closing = _factors(shape, position[i])
        f[last - i] = scale * closing
        scale *= leading
    f[0] = scale


@jit_no_refcount
def _factors(shape: int, along: float) -> tuple[float, float]:
    if shape == PLANE:
        return along, 1 - along
    cosine, sine = np.cos(along * (np.pi / 2)), np.sin(along * (np.pi / 2))
    if shape == SPHERE:
        return cosine, sine
    return (sine, cosine) if shape == CONCAVE else (1 - cosine, 1 - sine)


def points_at(shape: int, positions: FloatArray) -> FloatArray:
    f = np.empty((len(positions), positions.shape[1] + 1))
    _fill_rows(shape, np.ascontiguousarray(positions), f)
    return f


@jit_no_refcount
def _fill_rows(shape: int, positions: FloatArray, f: FloatArray) -> None:
    for row in range(len(f)):
        fill_shape(shape, positions[row], 1.0, f[row])
