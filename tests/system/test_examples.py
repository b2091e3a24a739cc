import csv
import math
import sys

import pytest

from paretod_client.wrapper.evaluator import pack
from paretod_client.wrapper.output import read_values
from paretod_client.wrapper.trial import Design, run_trial
from tests.processes import ROOT

TRUSS, FILTER, LOOPS = (ROOT / "examples" / name for name in ("truss", "filter", "loops"))
needs_ngspice = pytest.mark.needs("ngspice", "ngspice")


def simulate(launch, source, command, params, wanted):
    evaluator = pack(source, command=command, templates=command[-1:])
    return run_trial(evaluator, launch.folder, Design("0", params), wanted)["values"]


def test_the_solver_on_a_truss_that_can_be_worked_by_hand(launch):
    # Two bars of length 5 hang a load of 12 from supports 3 above it, so each carries 12 / (2 * 3/5) = 10.
    # By virtual work the load sinks by 2 * 10 * (10/12) * 5 / (200 * 2).
    deck = (
        "material 200 3\nnode a -4 3 pinned\nnode b 4 3 pinned\nnode c 0 0\nbar 1 a c 2\nbar 2 b c 2\nload c 0 -12"
    )
    output = launch.start(sys.executable, "-I", "-S", TRUSS / "truss.py", launch.write("deck", deck)).succeeds().out
    assert read_values(output, []) == pytest.approx({"mass": 60, "deflection": 5 / 24, "stress": 5})


def test_the_ten_bar_truss_at_its_published_optimum(launch):
    """The lightest design that deflects 2 in and stays within 25 ksi weighs 5060.85 lb, and is at both limits."""
    areas = {
        "chord": [30.5218, 0.1, 23.1999, 15.2229],
        "post": [0.1, 0.5514],
        "diagonal": [7.4572, 21.0364, 21.5284, 0.1],
    }
    values = simulate(launch, TRUSS, ["python", "truss.py", "ten-bar.deck"], areas, ["mass"])
    assert values == pytest.approx({"mass": 5060.85, "deflection": 2, "stress": 25}, rel=1e-4)


@needs_ngspice
def test_the_netlist_agrees_with_the_ladder_worked_in_complex_numbers(launch):
    params = {"c1": 200, "c2": 40, "c3": 400, "c4": 90, "c5": 220, "l2": 0.9, "l4": 0.7}

    def attenuation(hertz):
        s, volts, amps = 2j * math.pi * hertz, 1, 1 / 50
        for shunt, coil, across in (("c5", "l4", "c4"), ("c3", "l2", "c2")):
            amps += volts * s * params[shunt] * 1e-12
            volts += amps / (1 / (params[coil] * (s * 1e-6 + 0.4)) + s * params[across] * 1e-12)
        amps += volts * s * params["c1"] * 1e-12
        return 20 * math.log10(abs(volts + 50 * amps) / 2)

    sweep = [1e5 * 10 ** (step / 200) for step in range(601)]
    values = simulate(launch, FILTER, ["ngspice", "-b", "filter.cir"], params, ["loss", "rejection"])
    assert values["loss"] == pytest.approx(max(attenuation(f) for f in sweep if f < 1e7), abs=0.01)
    assert values["rejection"] == pytest.approx(min(attenuation(f) for f in sweep if f >= 1.5e7), abs=0.01)


@pytest.mark.parametrize(
    ("example", "limited", "limit"), [(TRUSS, "stress", 25), pytest.param(FILTER, "ripple", 3, marks=needs_ngspice)]
)
def test_an_example_study_runs(launch, example, limited, limit):
    run = launch.paretod("run", example / "study.toml", "--budget", 50, "--out", "front.csv").succeeds()
    front = list(csv.DictReader((launch.folder / "front.csv").read_text().splitlines()))
    assert "50 complete, 0 failed" in run.out
    assert len(front) > 1
    assert all(float(row[limited]) <= limit and row["trial.id"] in run.out for row in front)


@pytest.mark.parametrize(
    ("study", "command"),
    [
        pytest.param("shell", ["sh", LOOPS / "loop.sh"], marks=[pytest.mark.needs(x, x) for x in ("curl", "jq")]),
        pytest.param("node", ["node", LOOPS / "loop.mjs"], marks=pytest.mark.needs("node", "nodejs")),
        pytest.param(
            "java", ["java", LOOPS / "Loop.java"], marks=pytest.mark.needs("javac", "default-jdk-headless")
        ),
        pytest.param(
            "octave",
            ["octave-cli", "--path", LOOPS, "--eval", "loop"],
            marks=pytest.mark.needs("octave-cli", "octave"),
        ),
        ("python", [sys.executable, LOOPS / "loop.py"]),
    ],
)
def test_an_ask_tell_loop(launch, server, client, study, command):
    output = launch.start(*command, env={"PARETOD_URL": server.url}).succeeds().out
    front = client.study(study).front()
    assert len(front) == 40  # with one variable, cheaper is always weaker
    assert all(trial.values["sag"] == pytest.approx(trial.params["height"] ** -3) for trial in front)
    assert str(front[20].params["height"]) in output
