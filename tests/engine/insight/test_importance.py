"""Importance and effects, against functions whose answers are known."""

import math

import numpy as np
import orjson
import pytest

from paretod.study.spec import Definition
from tests.samples import MIXED, mixed
from tests.sensitivity import KNOWN, box, explained, searched
from tests.studies import finish, new_study, tell

UNIT = box(a=(0, 1), b=(0, 1))


def said(study, result="y"):
    return explained(study).importance()["results"][result]


def of(variables, function, trials=60, **fields):
    return searched(variables, lambda params: {"y": function(**params)}, 1, fields, random=trials)


@pytest.mark.parametrize("function", KNOWN)
def test_importance_agrees_with_known_indices_at_200_random_trials(function):
    variables, simulate, indices = KNOWN[function]
    answer = said(searched(variables, simulate, random=200))
    assert [*answer["variables"].values()] == pytest.approx(indices(), abs=0.1)
    assert (answer["trusted"], answer["warning"], answer["trials"]) == (True, None, 200)


def test_the_default_search_s_trials_give_the_borehole_s_indices():
    variables, simulate, indices = KNOWN["borehole"]
    answer = said(searched(variables, simulate, auto=200))
    assert [*answer["variables"].values()] == pytest.approx(indices(), abs=0.1)


def test_a_crowd_of_trials_around_one_design_earns_no_skill_elsewhere():
    variables, simulate, _ = KNOWN["ishigami"]
    generator = np.random.default_rng(0)
    x = np.vstack(
        (generator.uniform(-3, 3, (12, 3)), generator.uniform((-1.8, -0.3, 2.5), (-1.2, 0.3, 3.1), (100, 3)))
    )
    study = new_study({"variables": variables, "objectives": {"y": "min"}, "seed": 1}, algorithm="random")
    study.enqueue([dict(zip(variables, row, strict=True)) for row in x.tolist()])
    for trial in study.ask(0, len(x)):
        tell(study, trial, simulate(trial.params))
    explainer = explained(study)
    answer = explainer.importance()["results"]["y"]
    assert (answer["variables"], "The trials cluster" in answer["warning"]) == (None, True)
    nearby = explainer.robustness({"a": -1.5, "b": 0, "c": 2.8}, {"c": 0.1}, 0)[0]["results"]["y"]
    slope = 0.4 * 2.8**3 * math.sin(1.5)
    assert (nearby["trusted"], nearby["sd"]) == (True, pytest.approx(slope * 0.1 / math.sqrt(3), rel=0.1))


@pytest.mark.parametrize(("trials", "width"), [(200, 3), (200, 12), (25, 12)])
def test_of_pure_noise_it_says_that_it_knows_nothing(trials, width):
    draw = np.random.default_rng(0).normal
    explainer = explained(of(box(**{f"x{k}": (0, 1) for k in range(width)}), lambda **_: draw(), trials))
    for answer in (explainer.importance()["results"]["y"], explainer.effects()["results"]["y"]):
        assert (answer["variables"], answer["trusted"]) == (None, False)
        assert answer["warning"].startswith("The model knows nothing")


def test_repeats_of_a_design_do_not_vouch_for_each_other():
    variables, table = {"n": {"type": "choice", "values": [*range(20)]}}, np.random.default_rng(0).normal(size=20)
    assert said(of(variables, lambda n: table[n], 100, repeats=True))["skill"] == 0


def test_a_list_a_choice_and_a_log_scale_each_count_once_and_have_their_curves():
    """The terms' variances are 2 * 9/12, 1, and 4**2/12."""
    variables = {
        "shape": {"type": "float", "low": 0, "high": 1, "size": 2},
        "steel": {"type": "choice", "values": ["soft", "hard"]},
        "gap": {"type": "float", "low": 0.01, "high": 100, "log": True},
        "fixed": {"type": "int", "low": 2, "high": 2},
    }
    study = of(variables, lambda shape, steel, gap, fixed: 3 * sum(shape) + 2 * (steel == "hard") + math.log10(gap))
    explainer = explained(study)
    indices = explainer.importance()["results"]["y"]["variables"]
    assert [*indices.values()] == pytest.approx(np.array([1.5, 1, 4 / 3, 0]) / (2.5 + 4 / 3), abs=0.03)
    curves = explainer.effects()["results"]["y"]["variables"]
    assert [*curves] == ["shape[0]", "shape[1]", "steel", "gap"]
    assert curves["steel"]["values"] == ["soft", "hard"]
    assert curves["steel"]["mean"] == pytest.approx([3, 5], abs=0.05)
    assert curves["gap"]["values"][::4] == pytest.approx([0.01, 0.1, 1, 10, 100])
    assert curves["gap"]["mean"][::4] == pytest.approx([2, 3, 4, 5, 6], abs=0.05)


def test_a_conditional_variable_matters_only_where_it_exists():
    """With y = on * rib, the variance is 5/48, of which redrawing `on` takes 1/12, and `rib` 1/24."""
    variables = {
        "a": UNIT["a"],
        "on": {"type": "choice", "values": [False, True]},
        "rib": {"type": "float", "low": 0, "high": 1, "when": "on == true"},
    }
    explainer = explained(of(variables, lambda a, on, rib=0: rib))
    assert explainer.importance()["results"]["y"]["variables"] == pytest.approx(
        {"a": 0, "on": 0.8, "rib": 0.4}, abs=0.04
    )
    curve = explainer.effects()["results"]["y"]["variables"]["rib"]
    assert curve["mean"] == pytest.approx(curve["values"], abs=0.02)


def test_a_mixture_s_other_parts_make_room_and_a_permutation_has_no_curve():
    variables = {"blend": {"type": "mixture", "size": 3}, "order": {"type": "permutation", "size": 3}}
    explainer = explained(of(variables, lambda blend, order: 6 * blend[0] + (order[0] == 0)))
    indices = explainer.importance()["results"]["y"]["variables"]
    assert indices == pytest.approx({"blend": 0.9, "order": 0.1}, abs=0.04)  # variances of 36/18 and 2/9
    curves = explainer.effects()["results"]["y"]["variables"]
    assert [*curves] == ["blend[0]", "blend[1]", "blend[2]"]
    assert curves["blend[1]"]["mean"][::8] == pytest.approx(np.array([3, 1.5, 0]) + 1 / 3, abs=0.25)


@pytest.mark.parametrize("rule", ["a <= b", "a <= b and b <= a + 0.05"])
def test_a_rule_does_not_lend_one_variable_s_effect_to_another(rule):
    explainer = explained(of(UNIT, lambda a, b: a, rules=[rule]))
    indices = explainer.importance()["results"]["y"]["variables"]
    assert indices["b"] <= min(0.001, indices["a"] / 2)
    if rule == "a <= b":
        assert np.ptp(explainer.effects()["results"]["y"]["variables"]["b"]["mean"]) < 0.02


def test_failures_and_penalties_are_explained_and_spoil_no_result():
    study = new_study({"variables": UNIT, "objectives": {"y": "max"}, "seed": 1}, algorithm="random")
    for trial in study.ask(0, 100):
        a, b = trial.params.values()
        tell(study, trial, error="no mesh") if a > 0.85 else tell(study, trial, {"y": -9999 if a > 0.7 else b})
    explainer = explained(study)
    results = explainer.importance()["results"]
    assert results["y"]["variables"] == pytest.approx({"a": 0, "b": 1}, abs=0.05)
    assert results["trial.failed"]["variables"] == pytest.approx({"a": 1, "b": 0}, abs=0.15)
    predictions = explainer.predict([{"a": a, "b": 0.5} for a in (0.3, 0.78, 0.95)])["predictions"]
    assert [each["trial.failed"]["mean"] for each in predictions] == pytest.approx([0, 1, 1], abs=0.15)
    safe = explainer.robustness({"a": 0.05, "b": 0.5}, {"a": 0.05}, 0)[0]["results"]["trial.failed"]
    assert (safe["trusted"], safe["high"] < 0.1) == (True, True)


def test_a_revised_study_is_explained_over_its_new_ranges_and_without_excluded_trials():
    study = searched(UNIT, lambda params: {"y": 1, "z": sum(params.values())}, random=60)
    added = {"k": {"type": "int", "low": 0, "high": 3, "was": 0}}
    revised = Definition.parse({"variables": box(a=(0.25, 0.75), b=(0, 1)) | added, "objectives": {"z": "min"}})
    study.revise(0, {"variables": revised.variables, "objectives": revised.objectives})
    study.exclude([study.state.trials[0].id])
    answer = said(study, "z")
    assert answer["variables"] == pytest.approx({"a": 0.2, "b": 0.8, "k": 0}, abs=0.05)
    assert (answer["trials"], 'do not differ in ["k"]' in answer["warning"]) == (59, True)


def test_a_large_study_s_model_sees_a_bounded_number_of_trials():
    answer = said(of(UNIT, lambda a, b: a + 2 * b, 5000))
    assert (answer["trials"], answer["variables"]) == (300, pytest.approx({"a": 0.2, "b": 0.8}, abs=0.03))


@pytest.mark.parametrize(
    ("variables", "function", "trials", "why"),
    [
        (UNIT, lambda a, b: a, 14, "needs results for 15 designs, and there are 14"),
        (UNIT, lambda a, b: 3, 20, "It is 3 in every trial"),
        ({"a": UNIT["a"] | {"size": 201}}, lambda a: a[0], 20, "has 201 values, and at most 200"),
    ],
)
def test_without_a_model_it_says_why(variables, function, trials, why):
    study = of(variables, function, trials)
    answer = explained(study).predict([study.state.trials[0].params])
    assert answer["predictions"] == [{"y": {"mean": None, "sd": None}}]
    assert why in answer["results"]["y"]["warning"]


def test_it_says_when_values_span_too_much_to_be_modelled():
    assert "so far out" in said(of(UNIT, lambda a, b: 10 ** (20 * a), 30))["warning"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_units_change_nothing(unit):
    assert said(of(UNIT, lambda a, b: unit * (a + 2 * b), 30))["variables"] == pytest.approx(
        {"a": 0.2, "b": 0.8}, abs=0.03
    )


@pytest.mark.filterwarnings("error")
def test_every_kind_of_variable_at_once_gives_finite_answers():
    study = new_study(MIXED, algorithm="random", budget=80, rules=["ribs != 4"])
    finish(study, mixed, 80)
    explainer = explained(study)
    assert explainer.importance()["results"]["stress"]["variables"]["ribs"] > 0.9
    curves = explainer.effects()["results"]["stress"]["variables"]
    assert curves["ribs"]["values"] == [1, 2, 3, 5, 6, 7, 8, 9]
    assert curves["ribs"]["mean"] == pytest.approx(9 / np.array(curves["ribs"]["values"]), rel=0.05)
    assert b"null" not in orjson.dumps([[each["mean"], each["sd"]] for each in curves.values()])
