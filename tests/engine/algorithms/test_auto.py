import numpy as np
import pytest

import paretod
from paretod import indicators
from paretod.algorithms import ALGORITHMS, AlgorithmConfig, auto
from paretod.algorithms.base.evolutionary import PopulationOptions
from paretod.search import ProblemInfo, Task
from paretod.space.encoding import Encoding
from paretod.study.config import StudyConfig
from paretod.study.spec import StudySpec
from paretod_common.errors import InvalidInput
from tests.samples import BEAM
from tests.studies import EVOLUTIONARY, new_study, tell

WITH_A_POPULATION = [name for name in EVOLUTIONARY if issubclass(ALGORITHMS[name].options_type, PopulationOptions)]


def picked(given=(), **setting):
    return AlgorithmConfig.resolve("auto", dict(given), ProblemInfo(**setting))


@pytest.mark.parametrize(
    ("setting", "name", "population", "screened", "because"),
    [
        ({"budget": 100}, "bayes", 20, 3000, "each counts"),
        ({"budget": 2500, "objectives": 1}, "bayes", 25, 3000, "each counts"),
        ({"budget": 25_000, "objectives": 3}, "sms-emoa", 100, None, "a budget of 25000"),
        ({"objectives": 8}, "bayes", 50, 3000, "each counts"),
        ({"objectives": 8, "budget": 5000}, "grea", 50, None, "8 objectives"),
        ({"budget": 500, "workers": 64}, "bayes", 20, 3000, "first 64 spread the workers"),
        ({"budget": 500, "variables": 501}, "sms-emoa", 20, None, "501 variables"),
        ({"budget": 500, "designs": 81}, "sms-emoa", 20, None, "all 81"),
        ({"budget": 80, "designs": 81}, "bayes", 20, 3000, "A model picks"),
    ],
)
def test_the_rule(setting, name, population, screened, because):
    method = picked(**setting)
    options = method.options
    assert (method.name, options.population) == (name, population)
    assert (options.screened_trials if name == "bayes" or options.screening else None) == screened
    assert because in method.why


def test_the_pick_is_the_same_for_every_small_budget():
    """The benchmark reads a run of 100 trials off the start of a longer one."""
    assert picked(budget=100).options == picked(budget=300).options


@pytest.mark.parametrize("objectives", [1, 3, 4, 30])
@pytest.mark.parametrize("workers", [1, 10_000])
def test_every_pick_takes_every_option_of_auto(objectives, workers):
    assert picked(objectives=objectives, workers=workers).options.space_filling
    given = PopulationOptions(population=7).model_dump()
    assert picked(given, objectives=objectives, workers=workers).options.model_dump().items() >= given.items()


def test_what_is_given_is_not_explained_as_a_pick():
    why = picked({"screening": False}, budget=100).why
    assert "model" not in why
    assert why.endswith("Given, and not picked: screening.")


def test_screening_can_still_be_asked_for():
    method = picked({"screening": True}, budget=25_000)
    assert (method.name, method.options.screening, method.options.screened_trials) == ("sms-emoa", True, 1000)


def test_an_option_of_only_some_picks_is_refused():
    with pytest.raises(InvalidInput, match="divisions: unknown field"):
        picked({"divisions": 5}, objectives=8)


def test_a_study_keeps_its_pick_when_the_rule_changes(monkeypatch):
    spec = StudySpec.parse({"name": "s", **BEAM, "budget": 200, "workers": 32})
    config = StudyConfig.new("uid", 0.0, spec, 1)
    monkeypatch.setattr(auto, "_MAX_MODELLED_BUDGET", 0)
    assert spec.resolve_algorithm().name == "sms-emoa"
    assert StudyConfig.loads(config.dumps()) == config
    assert (config.algorithm, config.options["initial_designs"]) == ("bayes", 32)


@pytest.mark.parametrize("name", WITH_A_POPULATION)
def test_a_space_filling_start_has_a_design_in_every_slice_even_across_a_restart(name):
    method = AlgorithmConfig.resolve(name, {"population": 20, "space_filling": True}, ProblemInfo())
    task = Task(Encoding.of_reals(np.zeros(3), np.ones(3)), 2)
    first, second = method.start(task, 1), method.start(task, 2)
    start = first.propose(7).x
    second.restore(first.save())
    slices = np.floor(20 * np.concatenate((start, second.propose(13).x)))
    assert (np.sort(slices, axis=0) == np.arange(20)[:, None]).all()


def test_the_model_goes_on_picking_with_more_workers_than_it_can_serve():
    study = new_study(objectives={"loss": "min"}, budget=150, workers=100)
    for trial in study.ask(0, 100)[:20]:
        tell(study, trial, {"loss": (trial.params["h"] - 3) ** 2 + (trial.params["w"] - 1.5) ** 2})
    assert min(abs(trial.params["h"] - 3) + abs(trial.params["w"] - 1.5) for trial in study.ask(0, 5)) < 0.05


def test_a_near_reference_fills_an_inverted_front():
    problem = paretod.problem("minus-dtlz2", objectives=3)
    near, far = (
        indicators.hypervolume(paretod.minimize(problem, name, evaluations=5000, seed=1).f, np.zeros(3))
        for name in ("auto", "sms-emoa")
    )
    assert near > 1.1 * far
