"""A campaign's runs on an operator's simulator."""

import json

import pytest

from paretod_client import Client, InvalidRequest
from tests.processes import Launcher

CONFIG = """
[evaluators.noisy]
function = "model.py:simulate"
env = { LOG = "%s" }
variables.h = { type = "float", low = 0, high = 1 }

[evaluators.queued]
command = ["echo", "f = 1, g = 1"]
queue = { system = "slurm" }
variables.h = { type = "float", low = 0, high = 1 }
"""
MODEL = """
import os
def simulate(params, trial):
    trial.progress(1, {"f": 9})
    with open(os.environ["LOG"], "a") as log:
        print([trial.number, trial.seed], file=log)
    return {"f": params["h"], "g": 1 - params["h"]}
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Launcher(tmp_path_factory.mktemp("site")) as site:
        site.write("model.py", MODEL)
        site.write("config.toml", CONFIG % (site.folder / "log"))
        with Client(site.serve("--config", "config.toml").url) as site.client:
            yield site


def compete(site, name, problem):
    problems = [{"name": problem, "objectives": {"f": "min", "g": "min"}, "reference": 2}]
    return site.client.create_campaign(name, ["random"], problems, evaluations=5, runs=2, seed=1, indicators=["hv"])


def test_evaluations_have_seeds_that_differ_and_come_again(site):
    def seeds(name):
        log = site.write("log", "")
        compete(site, name, "noisy").wait()
        return sorted(map(json.loads, log.read_text().splitlines()))

    first = seeds("first")
    assert [number for number, _ in first] == [0, 0, 1, 1, 2, 2, 3, 3, 4, 4]
    assert len({seed for _, seed in first}) == 10
    assert seeds("second") == first


def test_a_queue_is_not_passed_over(site):
    with pytest.raises(InvalidRequest, match="submits no jobs"):
        compete(site, "third", "queued")
