"""Problems with conditional variables or a catalogue, most of them from the literature.

`spring` alone was used to tune anything: how far beyond its front `auto` looks when there is a catalogue.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from benchmarks.budgets.case import Case, Values, floats, made_up

_WIRES = (  # diameters in inches
    "0.009 0.0095 0.0104 0.0118 0.0128 0.0132 0.014 0.015 0.0162 0.0173 0.018 0.020 0.023 0.025 0.028 0.032 0.035 "
    "0.041 0.047 0.054 0.063 0.072 0.080 0.092 0.105 0.120 0.135 0.148 0.162 0.177 0.192 0.207 0.225 0.244 0.263 "
    "0.283 0.307 0.331 0.362 0.394 0.4375 0.5"
)
_SECTIONS = (  # areas in square inches
    "1.62 1.80 1.99 2.13 2.38 2.62 2.63 2.88 2.93 3.09 3.13 3.38 3.47 3.55 3.63 3.84 3.87 3.88 4.18 4.22 4.49 4.59 "
    "4.80 4.97 5.12 5.74 7.22 7.97 11.5 13.5 13.9 14.2 15.5 16.0 16.9 18.8 19.9 22.0 22.9 26.5 30.0 33.5"
)


def _catalogue(sizes: str, **more: Any) -> dict[str, Any]:
    return {"type": "choice", "values": [*map(float, sizes.split())], "ordered": True, **more}


def _labels(count: int, **more: Any) -> dict[str, Any]:
    return {"type": "choice", "values": [*range(count)], **more}


def _ints(low: int, high: int, **more: Any) -> dict[str, Any]:
    return {"type": "int", "low": low, "high": high, **more}


def _goldstein_polynomial(a: float, b: float, c: float, d: float, p: int, q: int) -> float:
    alone = 0.184901 * a - 0.0870775 * b - 0.106959 * c + 0.00242482 * d
    powers = -5.02914e-6 * a**3 + 7.72522e-8 * a**p + 7.98772e-6 * c**q + 1.32851e-6 * d**3
    with_a = a * (-0.00146393 * b - 0.00301588 * c - 0.00272291 * d)
    pairs = 0.0017004 * b * c + 0.0038428 * b * d - 0.000198969 * c * d
    triples = 1.86025e-5 * a * b * c - 1.88719e-6 * a * b * d + 2.50923e-5 * a * c * d - 5.62199e-5 * b * c * d
    return 53.3108 + alone + powers + with_a + pairs + triples


def _goldstein() -> Case:
    """Pelamatti's variable-size Goldstein function, with the second objective that SBArchOpt gives it."""

    def simulate(p: Any) -> Values:
        def value(shift: float) -> float:
            c, d = (p[x] + shift if x in p else 20 + 30 * p[z] for x, z in (("x3", "z1"), ("x4", "z2")))
            wave = 5 * math.cos(math.tau * (p["x5"] + shift) / 100) - 2 if "x5" in p else 0
            return _goldstein_polynomial(p["x1"] + shift, p["x2"] + shift, c, d, p["z3"], p["z4"]) + wave

        first, second = (p["z3"], p["z4"]) if p["w1"] == 3 else (p.get("z1"), p.get("z2"))
        radius = 20 + (0.5 if first is None else 3 - first) * (0.7 if second is None else (0.5, -1, -2)[second])
        hole = radius**2 - (p["x1"] - 50) ** 2 - (p["x2"] - 50) ** 2
        return {"f1": value(0), "f2": value(30) + 5 * (p["w1"] + 4 * p["w2"]) / 7, "hole": hole}

    variables = {
        "w1": _labels(4),
        "w2": _labels(2),
        "x1": floats(0, 100),
        "x2": floats(0, 100),
        "x3": floats(0, 100, when="w1 in [1, 3]"),
        "x4": floats(0, 100, when="w1 in [2, 3]"),
        "x5": floats(0, 100, when="w2 == 1"),
        "z1": _ints(0, 2, when="w1 in [0, 2]"),
        "z2": _ints(0, 2, when="w1 in [0, 1]"),
        "z3": _ints(0, 2),
        "z4": _ints(0, 2),
    }
    return made_up(variables, ["f1", "f2"], ["hole"], simulate)


def _variable_rosenbrock() -> Case:
    """Pelamatti's variable-size Rosenbrock function, as SBArchOpt has it with two objectives."""

    def simulate(p: Any) -> Values:
        def pairs(*numbers: int) -> list[float]:
            return [p[f"{letter}{number}"] for number in numbers for letter in "uv"]

        x, a, b = pairs(1, 2 + p["w2"], *[4] * p["w1"]), 7 + 3 * p["w1"], 9 - 3 * p["w2"]
        steep, flat = (0.7 * a * b, (a - b) / 10) if p["z2"] else (a * b, (a + b) / 10)
        valley = sum(steep * (v - u) ** 2 + flat * (1 - u) ** 2 for u, v in pairwise(x))
        f1 = 100 * p["z1"] - 35 * p.get("z3", 0) + valley
        return {
            "f1": f1,
            "f2": ((400 - f1) / 40) ** 2 + 200 * sum((each + 1) ** 2 for each in x[:4]),
            "g1": sum(v - (u - 1) ** 3 - 2.6 for u, v in pairwise(x)),
            "g2": 0 if p["w1"] else sum(0.4 - u - v for u, v in pairwise(pairs(1, 2, *[4] * p["w2"]))),
        }

    variables = {"w1": _labels(2), "w2": _labels(2), "z1": _ints(0, 1), "z2": _ints(0, 1)}
    variables["z3"] = _ints(0, 2, when="w2 == 1")
    for number, when in enumerate((None, "w1 == 0 or w2 == 0", "w2 == 1", "w1 == 1 or w2 == 1"), 1):
        variables |= {f"u{number}": floats(-1, 0.5, when=when), f"v{number}": floats(0, 1.5, when=when)}
    return made_up(variables, ["f1", "f2"], ["g1", "g2"], simulate)


def _jenatton() -> Case:
    """Jenatton's tree of nested conditions, with one objective and a least value of 0.1."""

    def simulate(p: Any) -> Values:
        leaf = next(number for number in range(4) if f"x{number}" in p)
        return {"f": p[f"x{leaf}"] ** 2 + 0.1 * (leaf + 1) + p[f"r{p['root']}"]}

    variables = {"root": _labels(2)}
    for side in range(2):
        on_side = f"root == {side}"
        variables |= {f"fork{side}": _labels(2, when=on_side), f"r{side}": floats(0, 1, when=on_side)}
        variables |= {f"x{2 * side + way}": floats(0, 1, when=f"fork{side} == {way}") for way in range(2)}
    return made_up(variables, ["f"], [], simulate)


def _spring() -> Case:
    """A coil spring's volume against its stress, with 42 wires: RCM15 of the CEC 2021 suite.

    Two of its constraints always hold, and are left out.
    """

    def simulate(params: Any) -> Values:
        coils, diameter, wire = params["coils"], params["diameter"], params["wire"]
        index, stiffness = diameter / wire, 11.5e6 * wire**4 / (8 * coils * diameter**3)
        stress = 8000 * ((4 * index - 1) / (4 * index - 4) + 0.615 / index) * diameter / (math.pi * wire**3)
        return {
            "volume": math.pi**2 * diameter * wire**2 * (coils + 2) / 4,
            "stress": stress,
            "yield": stress - 189_000,
            "length": 1000 / stiffness + 1.05 * (coils + 2) * wire - 14,
            "thin": 0.2 - wire,
            "tight": 3 - index,
            "preload": 300 / stiffness - 6,
            "stroke": 1.25 - 700 / stiffness,
        }

    variables = {"coils": _ints(1, 70), "diameter": floats(0.6, 3), "wire": _catalogue(_WIRES)}
    limited = ["yield", "length", "thin", "tight", "preload", "stroke"]
    return made_up(variables, ["volume", "stress"], limited, simulate)


def _ten_bars() -> Case:
    """The ten-bar truss's mass against its deflection, with 42 sections for each bar."""
    nodes = 360.0 * np.array([[2, 1], [2, 0], [1, 1], [1, 0], [0, 1], [0, 0]])  # the last two are fixed
    bars = np.array([[4, 2], [2, 0], [5, 3], [3, 1], [2, 3], [0, 1], [4, 3], [5, 2], [2, 1], [3, 0]])
    incidence = np.eye(6)[bars[:, 1]] - np.eye(6)[bars[:, 0]]
    lengths = np.linalg.norm(spans := incidence @ nodes, axis=1)
    strains = (incidence[:, :4, None] * spans[:, None]).reshape(10, 8) / lengths[:, None] ** 2  # per displacement
    modulus, loads = 1e4, np.array([0, 0, 0, -100, 0, 0, 0, -100])  # ksi and kips

    def simulate(params: Any) -> Values:
        volumes = lengths * params["area"]
        moved = np.linalg.solve(modulus * strains.T * volumes @ strains, loads)
        stress = modulus * np.abs(strains @ moved).max()
        return {"mass": 0.1 * volumes.sum(), "deflection": np.abs(moved).max(), "stress": stress - 25}

    return made_up({"area": _catalogue(_SECTIONS, size=10)}, ["mass", "deflection"], ["stress"], simulate)


def _preferred_numbers(first: float) -> str:
    """One decade of the R40 series, in which many parts are sold."""
    return " ".join(f"{first * 10 ** (step / 40):.3g}" for step in range(40))


def _pipes() -> Case:
    """A water main of four stretches, with 40 diameters in metres: its cost against its loss of head."""
    flows, lengths = np.array([0.30, 0.18, 0.09, 0.03]), np.array([800, 1200, 600, 1500])

    def simulate(params: Any) -> Values:
        diameters = np.array(params["diameter"])
        loss = 10.67 * lengths @ (flows**1.852 / (130**1.852 * diameters**4.87))  # Hazen and Williams
        speeds = flows / (math.pi * diameters**2 / 4)
        limits = {"fast": speeds.max() - 3, "slow": 0.4 - speeds.min()}
        return {"cost": 900 * lengths @ diameters**1.5, "loss": loss, **limits}

    sizes = _catalogue(_preferred_numbers(0.1), size=4)
    return made_up({"diameter": sizes}, ["cost", "loss"], ["fast", "slow"], simulate)


def _concrete() -> Case:
    """Amir and Hasegawa's reinforced beam, with 40 areas of steel, and with its strength as a second objective."""

    def simulate(params: Any) -> Values:
        steel, width, depth = params["steel"], params["width"], params["depth"]
        strength = steel * depth - 7.735 * steel**2 / width
        limits = {"weak": 180 - strength, "slender": depth / width - 4}
        return {"cost": 29.4 * steel + 0.6 * width * depth, "weakness": -strength, **limits}

    variables = {"steel": _catalogue(_preferred_numbers(1.6)), "width": floats(5, 20), "depth": floats(5, 40)}
    return made_up(variables, ["cost", "weakness"], ["weak", "slender"], simulate)


STRUCTURED: dict[str, Callable[[], Case]] = {
    "goldstein": _goldstein,
    "variable-rosenbrock": _variable_rosenbrock,
    "jenatton": _jenatton,
    "spring": _spring,
    "ten-bars": _ten_bars,
    "pipes": _pipes,
    "concrete": _concrete,
}
