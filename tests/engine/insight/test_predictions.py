"""Predictions, and results under tolerances."""

import math

import numpy as np
import pytest

from paretod_common.errors import InvalidInput
from tests.sensitivity import box, explained, searched
from tests.studies import tell

VARIABLES = box(a=(0, 10), b=(1, 2)) | {
    "n": {"type": "int", "low": 1, "high": 9},
    "steel": {"type": "choice", "values": ["soft", "hard"]},
    "gap": {"type": "float", "low": 1, "high": 100, "log": True},
    "blend": {"type": "mixture", "size": 2},
    "fixed": {"type": "float", "low": 1, "high": 1},
}
DESIGN = {"a": 5, "b": 1.5, "n": 4, "steel": "soft", "gap": 2, "blend": [0.5, 0.5]}


@pytest.fixture(scope="module")
def explainer():
    def simulate(params):
        return {
            "y": 2 * params["a"] + 10 * params["b"] + params["n"],
            "g": params["a"],
            "p": params["blend"][0],
            "slip": 0,
        }

    return explained(
        searched(
            VARIABLES,
            simulate,
            1,
            {"constraints": {"g": {"max": 5.5}, "p": {"min": 0}, "slip": {"max": 0}}},
            random=60,
        )
    )


def test_a_prediction_s_uncertainty_covers_what_a_noisy_simulation_gives():
    generator = np.random.default_rng(0)

    def simulate(params):
        return {"y": 5 * math.sin(params["a"]) + params["b"] + generator.normal(0, 0.5)}

    explainer = explained(searched(box(a=(0, 6), b=(0, 6)), simulate, random=120))
    designs = [{"a": a, "b": b} for a, b in generator.uniform(0, 6, (400, 2)).tolist()]
    mean, sd = np.array([[*each["y"].values()] for each in explainer.predict(designs)["predictions"]]).T
    assert np.median(sd) == pytest.approx(0.5, rel=0.3)
    assert 0.9 < np.mean(np.abs([simulate(each)["y"] for each in designs] - mean) < 2 * sd) < 0.995


@pytest.mark.parametrize(
    ("tolerances", "result", "sd"),
    [
        ({"a": 1}, "y", 2 / math.sqrt(3)),
        ({"a": "20%", "b": 0.15}, "y", 2.5 / math.sqrt(3)),
        ({"n": 1}, "y", math.sqrt(2 / 3)),
        ({"blend": 0.02}, "p", 0.02 / math.sqrt(6)),
        ({"blend": 0.02, "blend[1]": 0}, "p", 0.01 / math.sqrt(3)),
    ],
)
def test_the_spread_is_that_of_uniform_errors_worked_out_by_hand(explainer, tolerances, result, sd):
    spread = explainer.robustness(DESIGN, tolerances, 0)[0]["results"][result]
    nominal = {"y": 29, "p": 0.5}[result]
    assert [spread["nominal"], spread["mean"]] == pytest.approx([nominal] * 2, rel=0.005)
    assert (spread["sd"], spread["trusted"]) == (pytest.approx(sd, rel=0.05), True)


def test_the_share_that_meets_the_constraints(explainer):
    found, _ = explainer.robustness(DESIGN, {"a": 1}, 0)
    assert (found["feasible"], found["outside"]) == (pytest.approx(0.75, abs=0.02), 0)
    assert [found["results"]["g"][end] for end in ("low", "high")] == pytest.approx([4.1, 5.9], abs=0.02)


def test_a_tolerance_reaches_past_a_bound_and_its_checks_stay_inside(explainer):
    found, checks = explainer.robustness(DESIGN | {"b": 2}, {"b": 0.2}, 8)
    assert found["outside"] == pytest.approx(0.5, abs=0.01)
    assert [found["results"]["y"][end] for end in ("low", "high")] == pytest.approx([32.2, 35.8], abs=0.1)
    assert len({check["params"]["b"] for check in checks if 1.8 <= check["params"]["b"] < 2}) == 8
    assert all(check["params"] | {"b": 1.5} == DESIGN | {"fixed": 1} for check in checks)


def test_a_check_is_predicted_without_its_own_result():
    def smooth(params):
        return {"y": math.sin(3 * params["a"])}

    study = searched(box(a=(0, 1)), smooth, 1, {"rules": ["a <= 0.6"]}, random=20)
    question = ({"a": 0.55}, {"a": 0.1}, 4)
    designs = [check["params"] for check in explained(study).robustness(*question)[1]]
    study.change_limits({"budget": 24})
    study.enqueue(designs)
    for trial in study.ask(0, 4):
        tell(study, trial, {"y": smooth(trial.params)["y"] + 1})
    checks = explained(study).robustness(*question)[1]
    assert [check["params"] for check in checks] == designs
    assert [check["predicted"]["y"]["mean"] for check in checks] == pytest.approx(
        [smooth(each)["y"] for each in designs], abs=0.15
    )


@pytest.mark.parametrize(
    ("tolerances", "message"),
    [
        ({"gapp": 1}, 'tolerances.gapp: unknown variable; did you mean "gap"?'),
        ({"steel": 1}, "tolerances.steel: is a choice, expected a number or a mixture"),
        ({"fixed": 0.1}, "tolerances.fixed: is fixed"),
        ({"a": -1}, "tolerances.a: got -1, expected a number that is not negative"),
        ({"a": "nan%"}, 'tolerances.a: got "nan%", expected a number'),
        ({"a": True}, "tolerances.a: got true, expected a number"),
        ({"a": 11}, "tolerances.a: got 11.0, expected less: the model reaches half"),
        ({"gap": 2}, "tolerances.gap: got 2.0, expected less"),
        ({"n": 1e200}, "tolerances.n: got 1e+200, expected less"),
        ({"n": 0.5, "a": 0}, 'tolerances: got {"n": 0.5, "a": 0}, expected at least one that moves'),
        ({}, "tolerances: got {}, expected at least one"),
    ],
)
def test_a_wrong_tolerance_is_refused_by_name(explainer, tolerances, message):
    with pytest.raises(InvalidInput) as refusal:
        explainer.robustness(DESIGN, tolerances, 0)
    assert str(refusal.value).startswith(message)
