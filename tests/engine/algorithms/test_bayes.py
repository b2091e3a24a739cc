"""What `bayes` adds to screening's own tests: noise, tight constraints, pieces, many results and preferences."""

import random

import numpy as np
import pytest

import paretod
from paretod.analysis.suspects import warnings_of
from paretod.preferences import Preferences
from paretod.study.imports import ImportedResult
from paretod_common.errors import InvalidInput
from tests.studies import finish, front_of, new_study

TWO = {"a": "min", "b": "min"}


def cube(size, **fields):
    return new_study(
        {"variables": {"x": {"type": "float", "low": 0, "high": 1, "size": size}}, "seed": 1}, **fields
    )


def line(params):
    """The front is a + b = 1."""
    a, *rest = params["x"]
    return {"a": a, "b": 1 - a + sum((each - 0.3) ** 2 for each in rest)}


def test_it_notices_noise_that_was_not_declared():
    study, chance = cube(3, objectives=TWO, budget=40), random.Random(1)
    finish(study, lambda params: line(params) | {"b": line(params)["b"] + chance.gauss(0, 0.1)})
    (warning,) = warnings_of(study.state)
    assert warning.startswith("The results look noisy")
    assert 'yet "b" is' in warning
    study.revise(0, {"noisy": True})
    assert warnings_of(study.state) == []


def test_a_rugged_function_costs_one_twin_and_is_not_called_noisy():
    study = cube(3, objectives=TWO, budget=50)
    finish(study, lambda params: line(params) | {"b": line(params)["b"] + 0.2 * np.sin(900 * sum(params["x"]))})
    x = np.array([trial.params["x"] for trial in study.state.trials])
    assert np.count_nonzero(np.abs(x[:, None] - x).max(axis=2) < 1e-8) == len(x) + 2
    assert warnings_of(study.state) == []


def test_it_finds_a_feasible_region_of_one_in_a_million():
    constraints = {f"c{place}": {"max": 0.05**2} for place in range(6)}
    study = cube(6, objectives={"f": "min"}, constraints=constraints, budget=40)
    finish(study, lambda p: {"f": sum(p["x"])} | {f"c{k}": (x - 0.2 - k / 10) ** 2 for k, x in enumerate(p["x"])})
    assert front_of(study)


def test_it_finds_all_five_pieces_of_a_front():
    f = paretod.minimize(paretod.problem("zdt3", variables=4), "bayes", evaluations=70, seed=1).f
    assert set(np.digitize(f[:, 0], [0.13, 0.33, 0.53, 0.73]).tolist()) == {0, 1, 2, 3, 4}


def test_after_thousands_of_imports_the_model_still_improves_on_them():
    study, x = cube(8, objectives={"b": "min"}, budget=15), np.random.default_rng(1).random((5000, 8))
    results = [ImportedResult({"x": row}, line({"x": row}), None, None) for row in x.tolist()]
    study.import_results(0, results)
    before = front_of(study)[0].values["b"]
    finish(study, line)
    assert front_of(study)[0].values["b"] < before / 5


@pytest.mark.parametrize(
    ("algorithm", "budget"), [("bayes", 40), ("nsga2", 2000), ("moead", 2000), ("abyss", 2000)]
)
@pytest.mark.parametrize(
    "objectives",
    [
        {"a": {"goal": "min", "worst": 0.8}, "c": {"goal": "max", "worst": -0.4}},
        {"a": {"goal": "min", "target": 0.6}, "c": {"goal": "max", "target": -0.2}},  # out of reach
    ],
    ids=["worst", "target"],
)
def test_preferences_concentrate_the_search(algorithm, budget, objectives):
    """Left alone, it would spend a third of its trials between 0.55 and 0.88."""
    small = {"population": 20} if algorithm in ("nsga2", "moead") else {}
    study = cube(3, objectives=objectives, algorithm={"name": algorithm} | small, budget=budget)
    finish(study, lambda params: {"a": line(params)["a"], "c": -line(params)["b"]}, 1 + budget // 200)
    latest = np.array([trial.values["a"] for trial in study.state.trials[budget // 2 :]])
    assert ((latest > 0.55) & (latest < 0.88)).mean() > 0.6


def test_a_design_of_evolution_that_the_study_drops_leaves_no_ticket_behind():
    study = cube(2, objectives={"f": "min"}, rules=["x[0] + x[1] < 0.6"], budget=48)
    finish(study, lambda params: {"f": np.sin(1e4 * sum(params["x"]))}, 8)
    study.change_limits({"budget": 49})
    study.ask(0)
    base = study.runner.search.save()["base"]
    assert base["algorithm"]["tickets"]["issued"] > 10
    assert len(base["tickets"]) <= 1


def test_a_study_whose_first_200_trials_failed_has_no_warning():
    study, results = cube(2, objectives=TWO, algorithm="random", budget=201, max_failures=500), iter(range(201))
    finish(study, lambda params: line(params) if next(results) == 200 else dict.fromkeys(TWO), 201)
    assert (len(front_of(study)), warnings_of(study.state)) == (1, [])


def test_a_target_out_of_reach_is_moved_back_to_the_front():
    front, none = np.array([[0, 10], [0.5, 5], [1, 0]]), np.full(2, np.inf)
    assert Preferences(none, np.array([0.3, 3])).corner(front) == pytest.approx([0.65, 6.5])
    assert Preferences(np.array([0.6, np.inf]), np.array([0.3, 3])).corner(front) == pytest.approx([0.6, 6.5])
    assert Preferences(none, np.array([0.7, np.inf])).corner(front) == pytest.approx([0.85, np.inf])


def test_too_many_variables_are_refused():
    with pytest.raises(InvalidInput, match="got bayes with 501 variables, expected at most 500"):
        paretod.minimize(paretod.problem("zdt1", variables=501), "bayes")
