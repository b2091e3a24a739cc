"""The sampler under Optuna's own tests for plug-ins, and in the hands of its users; and importing a study."""

import pickle
import sys

import numpy as np
import optuna
import pytest
from optuna.testing import pytest_samplers

from paretod import InvalidInput, indicators
from paretod.integrations.optuna import Sampler, import_study

optuna.logging.set_verbosity(optuna.logging.ERROR)
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::optuna.exceptions.ExperimentalWarning")


class TestAsOptunaDoes(
    pytest_samplers.BasicSamplerTestCase,
    pytest_samplers.RelativeSamplerTestCase,
    pytest_samplers.MultiObjectiveSamplerTestCase,
):
    @pytest.fixture
    def sampler(self):
        return Sampler


def optimised(objective, trials, directions=("minimize",), **options):
    study = optuna.create_study(directions=directions, sampler=Sampler(seed=1, **options))
    study.optimize(objective, trials, catch=[ZeroDivisionError])
    return study


def bowl(trial):
    return sum((trial.suggest_float(f"x[{place}]", -5, 5) - 1) ** 2 for place in range(3))


def network(trial):
    """Each parameter but the first exists only in some trials. The best is 0, with two layers of an mlp."""
    if trial.suggest_categorical("model", ["tree", "mlp", None]) != "mlp":
        return 1 + trial.suggest_float("depth", 0, 1)
    widths = [trial.suggest_float(f"width {layer}", 0, 1) for layer in range(trial.suggest_int("layers", 1, 3))]
    return sum((width - 0.7) ** 2 for width in widths) + 0.3 * abs(len(widths) - 2)


def test_a_seed_fixes_the_trials_and_a_model_picks_them():
    first, second = (optimised(bowl, 30) for _ in range(2))
    assert [each.params for each in first.trials] == [each.params for each in second.trials]
    assert first.best_value < 0.02  # which one random design in 80,000 reaches


def test_it_learns_which_parameters_exist_when():
    assert optimised(network, 45).best_value < 2e-4


def test_a_range_may_depend_on_another_parameter():
    def tube(trial):
        outer = trial.suggest_float("outer", 1, 10)
        return (outer - 4) ** 2 + 10 * (trial.suggest_float("inner", 0, outer) / outer - 0.75) ** 2

    study = optimised(tube, 35)
    assert study.best_params == pytest.approx({"outer": 4, "inner": 3}, abs=0.05)


def test_a_range_that_is_edited_keeps_the_earlier_trials_in_use():
    study = optimised(bowl, 25)
    study.optimize(lambda trial: sum((trial.suggest_float(f"x[{k}]", 0, 30) - 1) ** 2 for k in range(3)), 6)
    assert min(each.value for each in study.trials[26:]) < 0.1


@pytest.mark.parametrize("by_function", [False, True])
def test_constraints_and_directions(by_function):
    def objective(trial):
        x, y = trial.suggest_float("x", 0, 1), trial.suggest_float("y", 0, 1)
        (trial.set_user_attr if by_function else trial.set_constraint)("room", x + y - 1)
        return x, y

    options = {"constraints_func": lambda trial: [trial.user_attrs["room"]]} if by_function else {}
    front = np.array([each.values for each in optimised(objective, 35, ["maximize"] * 2, **options).best_trials])
    assert front.sum(axis=1).max() <= 1
    assert 0.45 < indicators.hypervolume(-front, [0, 0]) <= 0.5


def test_it_keeps_away_from_where_trials_fail_or_are_pruned():
    def objective(trial):
        x, y = trial.suggest_float("x", 0, 1), trial.suggest_float("y", 0, 1)
        if y > 0.7:
            raise optuna.TrialPruned
        return ((x - 0.2) ** 2 + (y - 0.3) ** 2) / (x < 0.6)

    study = optimised(objective, 40)
    assert sum(each.value is None for each in study.trials[20:]) <= 4  # of 12 at random
    assert study.best_value < 1e-3


def test_under_hyperband_it_learns_from_every_bracket():
    def objective(trial):
        trial.report(0, 0)
        trial.should_prune()  # which sets the brackets up
        return bowl(trial)

    pruner = optuna.pruners.HyperbandPruner(max_resource=81)
    study = optuna.create_study(study_name="bands", sampler=Sampler(seed=1), pruner=pruner)
    study.optimize(objective, 30)
    assert study.best_value < 0.02


def test_a_pickled_sampler_goes_on_and_wrong_options_are_refused_at_once():
    study = pickle.loads(pickle.dumps(optimised(bowl, 12)))
    study.optimize(bowl, 15)
    assert study.best_value < 0.1
    with pytest.raises(InvalidInput, match='algorithm: unknown algorithm "nsga"'):
        Sampler(algorithm="nsga")


SCRIPT = """
import optuna
from paretod.integrations.optuna import Sampler

storage = optuna.storages.JournalStorage(optuna.storages.journal.JournalFileBackend("journal.log"))
study = optuna.create_study(storage=storage, study_name="shared", sampler=Sampler(seed=1), load_if_exists=True)
study.optimize(lambda trial: sum((trial.suggest_float(name, -5, 5) - 1) ** 2 for name in "xyz"), 16, n_jobs=2)
"""


def test_processes_with_one_seed_share_a_storage_and_the_command_imports_it(launch, client, name):
    for process in [launch.start(sys.executable, "-c", SCRIPT) for _ in range(2)]:
        process.succeeds()
    command = "import-optuna", "--url", client.url
    assert "has 32 imported trials" in launch.paretod(*command, "journal.log", "--name", name).succeeds().out
    assert client.study(name).front()[0].values["value"] < 0.5
    assert "cannot read none.db" in launch.paretod(*command, "sqlite:///none.db").fails()
    assert not (launch.folder / "none.db").exists()


def test_an_imported_study_has_the_space_and_the_trials_and_goes_on(client, name):
    def objective(trial):
        loss, rate = network(trial), trial.suggest_float("rate[0]", 1e-4, 1 + trial.number % 2, log=True)
        if trial.number % 10 == 8:
            raise optuna.TrialPruned
        trial.set_constraint("0", rate - 0.5)
        trial.set_user_attr("note", "fine")
        return loss, 1 / (trial.number % 10 != 9) * rate

    theirs = optuna.create_study(directions=["minimize", "maximize"], sampler=optuna.samplers.RandomSampler(0))
    theirs.set_metric_names(["loss", "speed"])
    theirs.optimize(objective, 60, catch=[ZeroDivisionError])
    theirs.ask()
    for _ in range(2):
        study = import_study(client, theirs, name, algorithm="random")
    spec, trials = study.status().spec, study.trials()
    assert {name: each.get("when") for name, each in spec["variables"].items()} == {
        "model": None,
        "depth": "`model` in ['tree', null]",
        "layers": "`model` in ['mlp']",
        "width 0": "`model` in ['mlp']",
        "width 1": "`layers` >= 2",
        "width 2": "`layers` >= 3",
        "rate_0": None,
    }
    assert [spec["variables"]["rate_0"][field] for field in ("low", "high", "log")] == [1e-4, 2, True]
    assert [each.error for each in trials[7:10]] == [None, "pruned in Optuna", "failed in Optuna"]
    assert (len(trials), trials[0].values["note"], [each.outside for each in trials]) == (60, "fine", [None] * 60)
    ours = sorted([each.values["loss"], each.values["speed"]] for each in study.front())
    assert ours == sorted(each.values for each in theirs.best_trials)
    assert all(("depth" in each.params) != ("layers" in each.params) for each in study.ask(9))


def test_a_study_whose_space_cannot_be_told_is_not_imported(client, name):
    theirs = optuna.create_study()
    with pytest.raises(InvalidInput, match="no complete trial"):
        import_study(client, theirs, name)
    theirs.optimize(lambda trial: trial.suggest_float("xy"[trial.number % 2], 0, 1), 4)
    with pytest.raises(InvalidInput, match=r"variables\.x: is in only some of the trials"):
        import_study(client, theirs, name)
    assert name not in [each.name for each in client.studies()]
