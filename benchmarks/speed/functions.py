"""ZDT1 and DTLZ2 as a user would write them: NumPy, with one design in each row and variables from 0 to 1."""

import numpy as np

from paretod.arrays import FloatArray


def zdt1(x: FloatArray) -> FloatArray:
    g = 1 + 9 * x[:, 1:].mean(axis=1)
    return np.column_stack([x[:, 0], g * (1 - np.sqrt(x[:, 0] / g))])


def dtlz2(x: FloatArray, objectives: int) -> FloatArray:
    angles, distances = x[:, : objectives - 1] * (np.pi / 2), x[:, objectives - 1 :] - 0.5
    f = np.ones((len(x), objectives))
    f[:, 1:] = np.cos(angles).cumprod(axis=1)
    f[:, :-1] *= np.sin(angles)
    return f[:, ::-1] * (1 + (distances**2).sum(axis=1, keepdims=True))
