"""The farm of `paretod serve`, on a real local Ray."""

import os
import socket
from pathlib import Path

import pytest

import paretod
from paretod_client import Client, Float, InvalidRequest
from tests.processes import Launcher, eventually, gone

CONFIG = """
token = "s3cret"
resources = { licence = 2 }

[evaluators.gated]
command = ["sh", "gated.sh", "{{h}}"]
env = { GATES = "%(gates)s" }
variables.h = { type = "int", low = 1, high = 99 }

[evaluators.licensed]
command = ["sh", "gated.sh", "{{h}}"]
env = { GATES = "%(gates)s" }
resources = { licence = 1 }
variables.h = { type = "int", low = 100, high = 199 }

[evaluators.model]
function = "model.py:simulate"
timeout = 8
keep = "front"
variables.h = { type = "int", low = 1, high = 12 }
variables.mode = { type = "choice", values = ["fine", "coarse"] }

[evaluators.graphics]
problem = "zdt1"
resources = { gpu = 512 }
"""

# A trial says that it has started, and ends when the test opens its gate.
GATED = 'touch "$GATES/started-$1"; until [ -e "$GATES/open-$1" ]; do sleep 0.05; done; echo "f = $1"'

MODEL = """
import os, time
def simulate(params):
    h = params["h"]
    if h == 3:
        print("about to crash", flush=True)
        os.abort()
    if h == 4:
        time.sleep(300)
    secrets = [name for name, value in os.environ.items() if "s3cret" in value or name == "RAY_AUTH_TOKEN"]
    return {"f": h, "g": abs(h - 6), "home": os.environ["HOME"], "secrets": len(secrets)}
"""


@pytest.fixture(scope="module")
def farm(tmp_path_factory):
    with Launcher(tmp_path_factory.mktemp("farm")) as launcher:
        launcher.write("gated.sh", GATED)
        launcher.write("model.py", MODEL)
        launcher.write("config.toml", CONFIG % {"gates": launcher.folder})
        launcher.server = launcher.serve("--config", "config.toml")
        launcher.client = Client(launcher.server.url, "s3cret")
        yield launcher


def gated(farm, name, low, count, workers, evaluator="gated"):
    start = [{"h": h} for h in range(low, low + count)]
    fields = {"evaluator": evaluator, "workers": workers, "start": start, "budget": count, "algorithm": "random"}
    return farm.client.create_study(name, objectives={"f": "min"}, **fields)


def started(farm, low, count):
    return [h for h in range(low, low + count) if (farm.folder / f"started-{h}").exists()]


def open_gates(farm, *values):
    for h in values:
        farm.write(f"open-{h}", "")


def finished(study):
    eventually(lambda: study.status().state != "running", "the study to end")
    return study.status()


def test_ray_starts_only_when_a_study_needs_it(launch):
    server = launch.serve()
    client = Client(server.url)
    client.create_study("plain", {"h": Float(0, 1)}, {"f": "min"}, algorithm="random", budget=3).optimize(
        lambda params: {"f": 1}
    )
    assert server.descendants("raylet") == []
    study = client.create_study("farmed", evaluator="dtlz2", algorithm="random", budget=50, workers=2)
    assert finished(study).counts.complete == 50
    trial = study.trials()[-1]
    assert list(trial.values.values()) == paretod.problem("dtlz2").evaluate([*trial.params.values()])[0][0].tolist()
    assert len(server.descendants("raylet")) == 1
    tree = server.descendants()
    assert server.ctrl_c() == 0
    assert gone(tree)


def test_the_next_trial_starts_when_any_one_ends(farm, name):
    study = gated(farm, name, 1, 6, workers=3)
    eventually(lambda: started(farm, 1, 6) == [1, 2, 3])
    open_gates(farm, 2)
    eventually(lambda: started(farm, 1, 6) == [1, 2, 3, 4])
    assert study.status().counts.pending == 3
    study.update(workers=5)
    eventually(lambda: len(started(farm, 1, 6)) == 6)
    open_gates(farm, *range(1, 7))
    assert finished(study).counts.complete == 6


def test_licences_limit_how_many_run(farm, name):
    study = gated(farm, name, 100, 4, workers=4, evaluator="licensed")
    eventually(lambda: len(started(farm, 100, 4)) == 2)
    assert "only 2 of the 4 workers" in study.status().warnings[0]
    for done in range(1, 3):
        running = started(farm, 100, 4)
        assert len(running) == 1 + done
        open_gates(farm, next(h for h in running if not (farm.folder / f"open-{h}").exists()))
        eventually(lambda running=running: started(farm, 100, 4) != running)
    open_gates(farm, *range(100, 104))
    assert finished(study).counts.complete == 4


def test_crashes_and_timeouts_fail_their_own_trials_and_folders_follow_keep(farm, name):
    variables = {"h": {"type": "int", "low": 1, "high": 9}, "mode": {"type": "choice", "values": ["fine"]}}
    study = farm.client.create_study(name, variables, {"f": "min", "g": "min"}, evaluator="model", workers=2)
    assert finished(study).reason == "exhausted"
    trials = {trial.params["h"]: trial for trial in study.trials()}
    assert "signal 6" in trials[3].error
    assert "about to crash" in trials[3].error
    assert trials[4].error == "timed out after 8 s"
    assert trials[9].values == {"f": 9, "g": 3, "home": os.environ["HOME"], "secrets": 0}
    assert trials[9].node == socket.gethostname()
    eventually(lambda: sorted(trial.params["h"] for trial in study.trials() if trial.folder) == [1, 2, 3, 4, 5, 6])
    assert sorted(Path(trials[1].folder).parent.iterdir()) == sorted(Path(trials[h].folder) for h in range(1, 7))
    study.delete()
    assert not Path(trials[1].folder).exists()


@pytest.mark.parametrize("victim", ["ray::simulate", "raylet", "gcs_server", "valkey"])
def test_a_trial_outlives_the_death_of_what_it_stands_on(farm, name, victim):
    low = {"ray::simulate": 10, "raylet": 20, "gcs_server": 30, "valkey": 40}[victim]
    study = gated(farm, name, low, 2, workers=1)
    eventually(lambda: started(farm, low, 2) == [low])
    (process,) = farm.server.descendants(victim)
    process.kill()
    gone([process])
    open_gates(farm, low, low + 1)
    assert finished(study).counts.complete == 2


def test_deleting_a_study_ends_its_simulations(farm, name):
    study = gated(farm, name, 50, 2, workers=2)
    eventually(lambda: len(started(farm, 50, 2)) == 2)
    running = [process for process in farm.server.descendants("sh") if "gated.sh" in process.cmdline()]
    study.delete()
    assert running
    assert gone(running)


def test_a_need_that_this_machine_cannot_meet_pauses_the_study(farm, name):
    status = finished(farm.client.create_study(name, evaluator="graphics"))
    assert (status.state, status.reason) == ("paused", "evaluator")
    assert "needs 512 GPU" in status.detail


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"mode": {"type": "choice", "values": ["fine", "--exec=id"]}}, "variables.mode: .* the evaluator allows"),
        ({"h": {"type": "int", "low": 1, "high": 13}}, "variables.h: .* the evaluator allows"),
        ({"h": {"type": "choice", "values": ["1"]}}, "variables.h: .* the evaluator allows"),
        ({"extra": {"type": "int", "low": 1, "high": 2}}, "no such variable"),
        ({"h": {"type": "int", "low": 1, "high": 2}}, "variables.mode: missing"),
    ],
)
def test_a_study_may_only_narrow_its_evaluator(farm, name, variables, message):
    with pytest.raises(InvalidRequest, match=message):
        farm.client.create_study(name, variables, {"f": "min"}, evaluator="model")
