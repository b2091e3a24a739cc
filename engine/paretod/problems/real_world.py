"""The RE suite: Tanabe and Ishibuchi, An Easy-to-use Real-world Multi-objective Optimization Problem Suite,
Applied Soft Computing 89, 2020, with its authors' corrections up to 2021.

A name's first digit is the number of objectives. Where the original problem has constraints, their total violation
is the last objective. Every variable is real, and a problem itself rounds those that are discrete.
"""

import zlib
from collections.abc import Callable, Sequence
from functools import wraps

import numpy as np

from paretod.arrays import FloatArray
from paretod.problems import engineering
from paretod.problems.base import ProblemFactory
from paretod.problems.classic import fixed

_Columns = tuple[FloatArray, ...]

_BAR_AREAS = np.fromstring(
    "0.2 0.31 0.4 0.44 0.6 0.62 0.79 0.8 0.88 0.93 1 1.2 1.24 1.32 1.4 1.55 1.58 1.6 1.76 1.8 1.86 2 2.17 2.2 2.37 "
    "2.4 2.48 2.6 2.64 2.79 2.8 3 3.08 3.1 3.16 3.41 3.52 3.6 3.72 3.95 3.96 4 4.03 4.2 4.34 4.4 4.65 4.74 4.8 "
    "4.84 5 5.28 5.4 5.53 5.72 6 6.16 6.32 6.6 7.11 7.2 7.8 7.9 8 8.4 8.69 9 9.48 10.27 11 11.06 11.85 12 13 14 "
    "15",
    sep=" ",
)
_WIRE_GAUGES = np.fromstring(  # those within the bounds
    "0.092 0.105 0.12 0.135 0.148 0.162 0.177 0.192 0.207 0.225 0.244 0.263 0.283 0.307 0.331 0.362 0.394 0.4375 "
    "0.5",
    sep=" ",
)
_CAR = [(0.5, 1.5), (0.45, 1.35), (0.5, 1.5), (0.5, 1.5), (0.875, 2.625), (0.4, 1.2), (0.4, 1.2)]

FACTORIES: dict[str, ProblemFactory] = {}


def _problem(bounds: Sequence[tuple[float, float]]) -> Callable[[Callable[..., _Columns]], None]:
    """Add a function of the variables' columns to the suite, with its docstring as the summary."""

    def add(function: Callable[..., _Columns]) -> None:
        @wraps(function)
        def evaluate(designs: FloatArray) -> _Columns:
            with np.errstate(divide="ignore", invalid="ignore"):  # some have poles, where a design fails
                return function(*designs.T)

        name = function.__name__
        FACTORIES[name] = fixed(evaluate, bounds, function.__doc__ or name, objectives=int(name[2]))

    return add


def _violation(*excesses: FloatArray) -> FloatArray:
    return np.asarray(np.maximum(excesses, 0).sum(axis=0))


def _nearest(values: FloatArray, x: FloatArray) -> FloatArray:
    return values[np.searchsorted((values[:-1] + values[1:]) / 2, x)]


@_problem([(1, 3), (2**0.5, 3), (2**0.5, 3), (1, 3)])
def re21(a: FloatArray, b: FloatArray, c: FloatArray, d: FloatArray) -> _Columns:
    """A four-bar truss: volume and displacement."""
    return 200 * (2 * a + 2**0.5 * b + np.sqrt(c) + d), 0.02 * (1 / a + 2**0.5 * (1 / b - 1 / c) + 1 / d)


@_problem([(0.2, 15), (0, 20), (0, 40)])
def re22(bars: FloatArray, width: FloatArray, depth: FloatArray) -> _Columns:
    """A reinforced concrete beam: cost and violation."""
    area = _nearest(_BAR_AREAS, bars)
    strength = area * depth - 7.735 * area**2 / width
    return 29.4 * area + 0.6 * width * depth, _violation(180 - strength, depth / width - 4)


@_problem([(1, 100), (1, 100), (10, 200), (10, 240)])
def re23(shell: FloatArray, head: FloatArray, radius: FloatArray, length: FloatArray) -> _Columns:
    """A pressure vessel: cost and violation."""
    shell, head = np.rint(shell) / 16, np.rint(head) / 16
    cost = (
        0.6224 * shell * radius * length + 1.7781 * head * radius**2 + shell**2 * (3.1661 * length + 19.84 * radius)
    )
    volume = np.pi * radius**2 * (length + 4 / 3 * radius)
    return cost, _violation(0.0193 * radius - shell, 0.00954 * radius - head, 1_296_000 - volume)


@_problem([(0.5, 4), (0.5, 50)])
def re24(flange: FloatArray, height: FloatArray) -> _Columns:
    """A hatch cover: weight and violation."""
    bending, shear, sag = 4500 / (flange * height), 1800 / height, 562 / (700 * flange * height**2)
    used = bending / 700, shear / 450, sag / 1.5, bending / (7000 * flange**2)
    return flange + 120 * height, _violation(*(share - 1 for share in used))


@_problem([(1, 70), (0.6, 3), (0.09, 0.5)])
def re25(coils: FloatArray, diameter: FloatArray, wire: FloatArray) -> _Columns:
    """A coil spring: volume and violation."""
    coils, wire = np.rint(coils), _nearest(_WIRE_GAUGES, wire)
    index = diameter / wire
    stress = ((4 * index - 1) / (4 * index - 4) + 0.615 / index) * 8000 * index / (np.pi * wire**2)
    compliance = 8 * coils * index**3 / (11.5e6 * wire)
    length = 1000 * compliance + 1.05 * (coils + 2) * wire
    # The suite's fifth constraint follows from the length's definition, and is left out.
    excesses = stress - 189_000, length - 14, 3 - index, 300 * compliance - 6, 700 * compliance - 1.25
    return np.pi**2 * diameter * wire**2 * (coils + 2) / 4, _violation(*excesses)


@_problem([(1e-5, 100), (1e-5, 100), (1, 3)])
def re31(first: FloatArray, second: FloatArray, height: FloatArray) -> _Columns:
    """A two-bar truss: weight, stress and violation."""
    long, short = np.hypot(4, height), np.hypot(1, height)
    weight, stress = first * long + second * short, 20 * long / (first * height)
    return weight, stress, _violation(weight - 0.1, stress - 1e5, 80 * short / (second * height) - 1e5)


@_problem([(0.125, 5), (0.1, 10), (0.1, 10), (0.125, 5)])
def re32(weld: FloatArray, length: FloatArray, height: FloatArray, width: FloatArray) -> _Columns:
    """A welded beam: cost, deflection and violation."""
    load, span, young, rigidity = 6000, 14, 30e6, 12e6
    throat, arm = 2**0.5 * weld * length, (weld + height) / 2
    radius = np.hypot(length / 2, arm)
    direct, torsion = load / throat, load * (span + length / 2) * radius / (2 * throat * (length**2 / 12 + arm**2))
    shear = np.sqrt(direct**2 + direct * torsion * length / radius + torsion**2)
    bending = 6 * load * span / (width * height**2)
    buckling = (
        4.013 * young * height * width**3 / (6 * span**2) * (1 - height / (4 * span) * (young / rigidity) ** 0.5)
    )
    return (
        1.10471 * weld**2 * length + 0.04811 * height * width * (span + length),
        4 * load * span**3 / (young * width * height**3),
        _violation(shear - 13_600, bending - 30_000, weld - width, load - buckling),
    )


@_problem([(55, 80), (75, 110), (1000, 3000), (11, 20)])
def re33(inner: FloatArray, outer: FloatArray, force: FloatArray, surfaces: FloatArray) -> _Columns:
    """A disc brake: mass, stopping time and violation."""
    area = outer**2 - inner**2
    lever = (outer**3 - inner**3) / area
    torque = force * surfaces * lever
    excesses = 20 - (outer - inner), force / (3.14 * area) - 0.4, 2.22e-3 * force * lever / area - 1
    return 4.9e-5 * area * (surfaces - 1), 9.82e6 / torque, _violation(*excesses, 900 - 0.0266 * torque)


@_problem([(1, 3)] * 5)
def re34(a: FloatArray, b: FloatArray, c: FloatArray, d: FloatArray, e: FloatArray) -> _Columns:
    """A car's front in a crash, by five thicknesses: mass, acceleration and intrusion."""
    return (
        1640.2823 + 2.3573285 * a + 2.3220035 * b + 4.5688768 * c + 7.7213633 * d + 4.4559504 * e,
        6.5856
        + a * (1.15 - 0.1106 * a - 0.3695 * d + 0.0861 * e)
        + b * (0.3628 * d - 1.0427)
        + c * (0.9738 - 0.3437 * c)
        + d * (0.8364 + 0.1764 * d),
        -0.0551
        + a * (0.0181 - 0.0073 * b)
        + b * (0.1024 - 0.0241 * b + 0.024 * c - 0.0118 * d)
        + c * (0.0421 - 0.0204 * d - 0.008 * e)
        + 0.0109 * d**2,
    )


@_problem(engineering.GOLINSKI_BOUNDS)
def re35(face: FloatArray, module: FloatArray, teeth: FloatArray, *shafts: FloatArray) -> _Columns:
    """Golinski's speed reducer: volume, stress and violation."""
    f, g = engineering.golinski(np.column_stack((face, module, np.rint(teeth), *shafts)))
    # The suite writes the first four constraints as quotients.
    pitch = module * np.rint(teeth)
    divisors = 27 * face * module * pitch, 397.5 * face * pitch**2, *(1.93 * pitch * each**4 for each in shafts[2:])
    return *f, _violation(*np.divide(g[:4], divisors), *g[4:])


@_problem([(12, 60)] * 4)
def re36(*teeth: FloatArray) -> _Columns:
    """A gear train: the error of its ratio, the largest gear and violation."""
    a, b, c, d = gears = np.rint(teeth)
    error = abs(6.931 - c * d / (a * b))
    return error, gears.max(axis=0), _violation(error / 6.931 - 0.5)


@_problem([(0, 1)] * 4)
def re37(a: FloatArray, h: FloatArray, o: FloatArray, t: FloatArray) -> _Columns:
    """A rocket injector: the heat of its face, the length of combustion and the heat of its tip."""
    # The variables are the flow's angle, the areas for hydrogen and oxygen, and the tip's thickness.
    return (
        0.692
        + a * (0.477 - 0.167 * a - 0.0129 * h - 0.0634 * o - 0.0521 * t)
        + h * (-0.687 + 0.0796 * h - 0.0257 * o + 0.00156 * t)
        + o * (-0.08 + 0.0877 * o + 0.00198 * t)
        + t * (-0.065 + 0.0184 * t),
        0.153
        + a * (-0.322 + 0.175 * a + 0.0185 * h - 0.251 * o + 0.0134 * t)
        + h * (0.396 - 0.0701 * h + 0.179 * o + 0.0296 * t)
        + o * (0.424 + 0.015 * o + 0.0752 * t)
        + t * (0.0226 + 0.0192 * t),
        0.37
        + a * (-0.205 - 0.135 * a + 0.0141 * h + 0.208 * o + 0.353 * t)
        + a * (0.202 * a * h - 0.281 * (a + h) * o - 0.342 * h**2 - 0.184 * t**2)
        + h * (0.0307 + 0.0998 * h - 0.0301 * o - 0.245 * h * o + 0.281 * o**2)
        + o * (0.108 - 0.226 * o - 0.0497 * t)
        + t * (1.019 - 0.423 * t),
    )


@_problem(_CAR)
def re41(*thicknesses: FloatArray) -> _Columns:
    """A car's side in a crash: weight, the force on a passenger, the speed of intrusion and violation."""
    a, b, c, d, e, f, g = thicknesses
    force = 4.72 - 0.5 * d - 0.19 * b * c
    pillar, door = 10.58 - b * (0.674 * a + 0.67275), 16.45 - 0.489 * c * g - 0.843 * e * f
    abdomen = 1.16 - 0.3717 * b * d - 0.0092928 * c
    chest = (
        0.261 - a * (0.06486 + 0.0159 * b) - 0.019 * b * g + 0.0144 * c * e + 0.0154464 * f,
        0.214 - 0.0587118 * a + b * (0.03099 * f - 0.018 * (b + g)) + 0.030408 * c + e * (0.00817 - 0.00364 * f),
        0.74 + b * (0.227 * b - 0.61) - 0.031296 * c - 0.031872 * g,
    )
    ribs = (
        28.98 - 4.2 * a * b + 3.818 * c + 1.27296 * f - 2.68065 * g,
        35.31728 - b * (3.795 + 5.057 * a) + 2.95 * c - 3.4431 * g,
        46.36 - 4.4505 * a - 9.9 * b,
    )
    excesses = abdomen - 1, *np.subtract(chest, 0.32), *np.subtract(ribs, 32), force - 4, pillar - 9.9, door - 15.7
    return _car_weight(thicknesses, 1.78), force, (pillar + door) / 2, _violation(*excesses)


def _car_weight(thicknesses: _Columns, per_door_beam: float) -> FloatArray:
    return np.asarray(1.98 + np.dot([4.9, 6.67, 6.98, 4.01, per_door_beam, 1e-5, 2.73], thicknesses))


@_problem([(150, 274.32), (20, 32.31), (13, 25), (10, 11.71), (14, 18), (0.63, 0.75)])
def re42(*dimensions: FloatArray) -> _Columns:
    """A bulk carrier: the cost of transport, its weight, the yearly cargo negated and violation."""
    length, beam, depth, draught, knots, block = dimensions
    displacement, froude = 1.025 * length * beam * draught * block, 0.5144 * knots / np.sqrt(9.8065 * length)
    admiralty = np.polyval([4977.06, -8105.61, 4456.51], block) + froude * np.polyval(
        [-10847.2, 12817, -6960.32], block
    )
    power = displacement ** (2 / 3) * knots**3 / admiralty
    steel = 0.034 * length**1.7 * beam**0.7 * depth**0.4 * block**0.5
    outfit = length**0.8 * beam**0.6 * depth**0.3 * block**0.1
    weight = steel + outfit + 0.17 * power**0.9
    deadweight = displacement - weight
    at_sea = 5000 / 24 * knots  # the suite multiplies by the speed, where a voyage's days would be divided by it
    daily_fuel = 0.00456 * power + 0.2
    cargo = deadweight - daily_fuel * (at_sea + 5) - 2 * np.sqrt(deadweight)
    trips = 350 / (at_sea + cargo / 4000 + 1)
    capital = 0.26 * (2000 * steel**0.85 + 3500 * outfit + 2400 * power**0.8)
    costs = capital + 40_000 * deadweight**0.3 + trips * (105 * daily_fuel * at_sea + 6.3 * deadweight**0.8)
    stability = 0.53 * draught + (0.085 * block - 0.002) * beam**2 / (draught * block) - 1 - 0.52 * depth
    violation = _violation(
        *(6 - length / beam, length / depth - 15, length / draught - 19),
        *(draught - 0.45 * deadweight**0.31, draught - 0.7 * (depth + 1)),
        *(deadweight - 500_000, 3000 - deadweight, froude - 0.32, 0.07 * beam - stability),
    )
    return costs / (cargo * trips), weight, -cargo * trips, violation


@_problem(engineering.WATER_BOUNDS)
def re61(*capacities: FloatArray) -> _Columns:
    """A storm drainage system: five costs and violation."""
    f, g = engineering.water(np.column_stack(capacities))
    return *f, _violation(*g)


@_problem(_CAR)
def re91(*thicknesses: FloatArray) -> _Columns:
    """A car's cab in a crash with random conditions: weight, and eight measures of harm."""
    a, b, c, d, e, f, g = thicknesses
    # Two materials and the barrier's height and place are random. A design seeds its own draw, so that runs repeat.
    seeds = (zlib.crc32(design.tobytes()) for design in np.column_stack(thicknesses))
    deviates = np.array([np.random.default_rng(seed).standard_normal(4) for seed in seeds]).reshape(-1, 4)
    p, q, u, v = ([0.345, 0.192, 0, 0] + deviates * [0.006, 0.006, 10, 10]).T
    ribs = (
        28.98 - 4.2 * a * b + 3.818 * c + u * (0.0207 * e + 0.32 * q) + 6.63 * f * q - 7.77 * g * p,
        33.86 - 5.057 * a * b + 2.95 * c + u * (0.1792 - 0.0215 * e) + p * (22 * q - 11 * b - 9.98 * g),
        46.36 - 9.9 * b - 12.9 * a * p + 0.1107 * c * u,
    )
    harm = (
        1.16 - 0.3717 * b * d - 0.484 * c * q + u * (0.01343 * f - 0.00931 * b),
        (0.261 - b * (0.0159 * a + 0.019 * g) + e * (0.0144 * c + 0.87570001 * u) + 0.08045 * f * q)
        + (p * (0.00139 * v - 0.188 * a) + 1.575e-5 * u * v),
        (0.214 + b * (0.03099 * f - 0.018 * (b + g)) + e * (0.00817 - 0.00364 * f))
        + (p * (0.0208 * c - 0.131 * a + 0.00121 * v) + q * (0.121 * c - 0.0704 * a))
        + u * (0.0007715 * e - 0.0005354 * f + 0.00184 * q),
        0.74 + b * (0.227 * b - 0.61) + c * (0.001232 * u - 0.163 * p) - 0.166 * g * q,
        np.mean(ribs, axis=0),
        4.72 - 0.5 * d - 0.19 * b * c + u * (0.009325 * f - 0.0122 * d) + 0.000191 * v**2,
        10.58 - b * (0.674 * a + 1.95 * p) + u * (0.02054 * c - 0.0198 * d + 0.028 * f),
        16.45 - 0.489 * c * g - 0.843 * e * f + q * (0.0432 * u - 0.0556 * v) - 0.000786 * v**2,
    )
    limits = np.array([1, 0.32, 0.32, 0.32, 32, 4, 9.9, 15.7])
    return _car_weight(thicknesses, 1.75), *np.maximum(harm, 0) / limits[:, None]
