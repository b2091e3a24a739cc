"""The examples that drive XFOIL, Gmsh and CalculiX."""

import csv
import tomllib
from pathlib import Path

import pytest

from paretod_client.wrapper.evaluator import pack
from paretod_client.wrapper.trial import Design, run_trial
from tests.processes import ROOT

AEROFOIL, BRACKET = (ROOT / "examples" / name for name in ("aerofoil", "bracket"))
XFOIL = [pytest.mark.needs("xfoil", "xfoil"), pytest.mark.needs("xvfb-run", "xvfb")]
CALCULIX = [pytest.mark.needs("gmsh", "gmsh"), pytest.mark.needs("ccx", "calculix-ccx")]

# A plain strip is a cantilever with its load 5 mm beyond the arm, and its end 10 mm. Bending, and then shear.
_LOAD, _AT, _END, _AREA, _INERTIA = 3000, 205, 210, 6 * 30, 6 * 30**3 / 12
_SAG = _LOAD * _AT**2 * (3 * _END - _AT) / (6 * 210e3 * _INERTIA) + 1.2 * _LOAD * _AT / (210e3 / 2.6 * _AREA)
_STRIP = {"root": 30.0, "tip": 30.0, "hole": 0.1, "place": 0.5}


@pytest.mark.parametrize(
    ("example", "params", "expected", "saved"),
    [
        pytest.param(
            AEROFOIL,
            {"camber": 2, "position": 4, "thickness": 12},
            {"lift": 0.7146, "drag": 0.00693, "glide": 103.1},  # from a session of XFOIL on its own
            "plot.ps",
            marks=XFOIL,
        ),
        pytest.param(BRACKET, _STRIP, {"sag": _SAG, "mass": 215 * _AREA * 7.85e-3}, "bracket.frd", marks=CALCULIX),
    ],
)
def test_a_known_design(tmp_path, example, params, expected, saved):
    table = tomllib.loads((example / "study.toml").read_text())["evaluator"]
    report = run_trial(pack(example, **table, keep="all"), tmp_path, Design("0", params), [*expected])
    assert {name: report["values"][name] for name in expected} == pytest.approx(expected, rel=0.01)
    assert saved in table["save"]
    assert Path(report["folder"], saved).stat().st_size > 1000


@pytest.mark.parametrize(
    ("example", "limited", "low", "high"),
    [
        pytest.param(AEROFOIL, "moment", -0.1, 1, marks=XFOIL),
        pytest.param(BRACKET, "stress", 0, 160, marks=CALCULIX),
    ],
)
def test_an_example_runs_to_a_front(launch, example, limited, low, high):
    launch.paretod("run", example / "study.toml", "--budget", 12, "--out", "front.csv").succeeds()
    front = list(csv.DictReader((launch.folder / "front.csv").read_text().splitlines()))
    assert front
    assert all(low <= float(row[limited]) <= high for row in front)
