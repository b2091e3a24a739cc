"""The Ray Tune searcher. Ray's wheel has no tests for plug-ins, so these follow what its own searchers do."""

import json
import pickle
import sys

import pytest
from ray import tune

from paretod import InvalidInput
from paretod.integrations.tune import Searcher
from paretod_workers.environment import quiet_environment
from tests.namespaces import Network

SPACE = {
    "x": tune.uniform(-5, 5),
    "net": {"rate": tune.loguniform(1e-4, 1), "layers": (tune.randint(1, 4), 7), "fixed": "a"},
    "batch": tune.qrandint(10, 64, 16),
    "gap": tune.quniform(0.2, 1, 0.2),
    "act": tune.choice([abs, None, [1, 2]]),
}


def loss(config):
    return {"loss": (config["x"] - 1) ** 2 + (config["act"] is not None), "size": {"batch": config["batch"]}}


def run(searcher, trials, objective=loss):
    configs = []
    for trial in map(str, trials):
        configs.append(searcher.suggest(trial))
        searcher.on_trial_complete(trial, objective(configs[-1]))
    return configs


def test_each_kind_of_domain_gives_its_own_values():
    configs = run(Searcher(SPACE, "loss", "min", seed=1, algorithm="random"), range(100))
    assert {config["net"]["layers"] for config in configs} == {(1, 7), (2, 7), (3, 7)}
    assert {config["batch"] for config in configs} == {16, 32, 48, 64}
    assert {config["gap"] for config in configs} == {0.2, 0.4, 0.6, 0.8, 1}
    assert all(config["act"] in SPACE["act"].categories and config["net"]["fixed"] == "a" for config in configs)
    assert 30 < sum(config["net"]["rate"] < 0.01 for config in configs) < 70


@pytest.mark.parametrize(
    "domain",
    [tune.grid_search([1, 2]), tune.randn(), tune.sample_from(lambda _: 1), tune.choice([tune.uniform(0, 1)])],
)
def test_a_domain_that_cannot_be_searched_is_named(domain):
    with pytest.raises(InvalidInput, match=r"net\.odd: expected a bounded range"):
        Searcher().set_search_properties("loss", "min", {"net": {"odd": domain}})


def test_several_objectives_a_constraint_first_points_and_failures():
    first = {"x": 0.25, "y": 0.5}
    space, limit = {"x": tune.uniform(0, 1), "y": tune.uniform(0, 1)}, {"sum/both": {"max": 1}}
    searcher = Searcher(space, ["x", "y"], ["max", "max"], constraints=limit, points_to_evaluate=[first], seed=1)
    searcher.add_evaluated_point({"x": 1, "y": 1}, {"x": 1, "y": 1, "sum/both": 2})
    configs = run(searcher, range(30), lambda c: c | {"sum": {"both": c["x"] + c["y"]}} if c["x"] > 0.05 else None)
    assert configs[0] == first
    assert sum(0.97 < config["x"] + config["y"] <= 1 for config in configs) > 10


def test_it_goes_on_exactly_from_a_checkpoint_and_from_a_pickle(tmp_path):
    whole, restored = (Searcher(SPACE, "loss", "min", seed=seed) for seed in (1, None))
    run(whole, range(12))
    running = whole.suggest("slow")
    whole.save_to_dir(tmp_path)
    restored.restore_from_dir(tmp_path)
    copies = [whole, restored, pickle.loads(pickle.dumps(whole))]
    for searcher in copies:
        searcher.on_trial_complete("slow", loss(running))
    first, second, third = (run(searcher, range(12, 16)) for searcher in copies)
    assert first == second == third


def test_a_discrete_space_is_tried_once_and_then_finished():
    searcher = Searcher({"n": tune.randint(0, 3), "c": tune.choice("ab")}, "n", "max")
    assert len({json.dumps(config) for config in run(searcher, range(6), dict)}) == 6
    assert searcher.suggest("more") == searcher.FINISHED


SCRIPT = """
import json, os, ray
from ray import tune
from paretod.integrations.tune import Searcher

def objective(config):
    return {"loss": (config["x"] - 1) ** 2}

ray.init(os.environ["RAY_ADDRESS"])
limits = {"num_samples": 14, "max_concurrent_trials": 2, "reuse_actors": True}
settings = tune.TuneConfig(search_alg=Searcher(seed=1), metric="loss", mode="min", **limits)
place = tune.RunConfig(storage_path=os.getcwd(), verbose=0)
space = {"x": tune.uniform(-5, 5)}
results = tune.Tuner(objective, param_space=space, tune_config=settings, run_config=place).fit()
print(json.dumps([len(results), results.num_errors, results.get_best_result().metrics["loss"]]))
"""


@pytest.mark.long
def test_a_tuner_runs_it(launch):
    """In a network that no packet can leave, since Tune joins Ray in its own way."""
    with Network(launch) as network:
        host, token = network.host("tuner"), "ray-s3cret"
        host.paretod("node", "--head", "--resource", "cpu=2", env={"RAY_AUTH_TOKEN": token}).says("Ready")
        quiet = quiet_environment(host.path("/tmp"), token)
        env = {name: value for name, value in quiet.items() if name.startswith("RAY_")}
        env |= {"HOME": "/tmp", "RAY_TMPDIR": "/tmp", "RAY_ADDRESS": "127.0.0.1:6379"}
        output = host.start(sys.executable, "-c", SCRIPT, env=env).succeeds().out
    trials, errors, best = json.loads(output.splitlines()[-1])
    assert (trials, errors) == (14, 0)
    assert best < 0.003
