"""Two design problems. Each constraint is its excess over the limit, in its own units."""

import numpy as np

from paretod.arrays import FloatArray
from paretod.problems.classic import fixed
from paretod.problems.constrained import Outputs
from paretod.problems.sampling import in_cube

GOLINSKI_BOUNDS = [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)]
WATER_BOUNDS = [(0.01, 0.45), (0.01, 0.1), (0.01, 0.1)]


def golinski(designs: FloatArray) -> Outputs:
    face, module, teeth, length1, length2, diameter1, diameter2 = designs.T
    pitch = module * teeth
    volume = (
        0.7854 * face * module**2 * (10 * teeth**2 / 3 + 14.933 * teeth - 43.0934)
        - 1.508 * face * (diameter1**2 + diameter2**2)
        + 7.477 * (diameter1**3 + diameter2**3)
        + 0.7854 * (length1 * diameter1**2 + length2 * diameter2**2)
    )
    stress1 = np.sqrt((745 * length1 / pitch) ** 2 + 1.69e7) / (0.1 * diameter1**3)
    stress2 = np.sqrt((745 * length2 / pitch) ** 2 + 1.575e8) / (0.1 * diameter2**3)
    g = (
        27 - face * module * pitch,
        397.5 - face * pitch**2,
        1.93 * length1**3 - pitch * diameter1**4,
        1.93 * length2**3 - pitch * diameter2**4,
        pitch - 40,
        5 - face / module,
        face / module - 12,
        1.5 * diameter1 + 1.9 - length1,
        1.1 * diameter2 + 1.9 - length2,
        stress1 - 1300,
        stress2 - 1100,
    )
    return (volume, stress1), g


def water(designs: FloatArray) -> Outputs:
    storage, treatment, overflow = designs.T
    u = 1 / (storage * treatment)
    f = (
        106780.37 * (treatment + overflow) + 61704.67,
        3000 * storage,
        305700 * 2289 * treatment / (0.06 * 2289) ** 0.65,
        250 * 2289 * np.exp(-39.75 * treatment + 9.9 * overflow + 2.74),
        25 * (1.39 * u + 4940 * overflow - 80),
    )
    g = (
        0.00139 * u + 4.94 * overflow - 0.08 - 1,
        0.000306 * u + 1.082 * overflow - 0.0986 - 1,
        12.307 * u + 49408.24 * overflow + 4051.02 - 50000,
        2.098 * u + 8046.33 * overflow - 696.71 - 16000,
        2.138 * u + 7883.39 * overflow - 705.04 - 10000,
        0.417 / u + 1721.26 * overflow - 136.54 - 2000,  # jMetal's form; with 0.417 * u it never binds either
        0.164 * u + 631.13 * overflow - 54.48 - 550,
    )
    return f, g


def _least_overflow(points: int) -> FloatArray:
    """Overflow improves nothing, and the other two variables trade off wherever the first constraint allows."""
    unit = in_cube(2, points)
    treatment = 0.01 + 0.09 * unit[:, 0]
    least_storage = 0.00139 / (1.08 - 4.94 * 0.01) / treatment
    storage = least_storage + unit[:, 1] * (0.45 - least_storage)
    return np.column_stack((storage, treatment, np.full(len(unit), 0.01)))


FACTORIES = {
    "golinski": fixed(
        golinski,
        GOLINSKI_BOUNDS,
        "A speed reducer's volume against the stress in one shaft.",
        constraints=11,
    ),
    "water": fixed(
        water,
        WATER_BOUNDS,
        "Five costs of a storm drainage system.",
        objectives=5,
        constraints=7,
        optimal=_least_overflow,
    ),
}
