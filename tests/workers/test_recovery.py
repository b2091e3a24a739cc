"""Work on a cluster of three nodes outlasts a node that dies, one that joins, and its own coordinator."""

from dataclasses import replace

import psutil
import pytest

from paretod_client import Client
from tests.namespaces import Network
from tests.processes import eventually, free_port
from tests.samples import BEAM

HEAD = "127.0.0.1:6379"
RAY = {
    "RAY_AUTH_TOKEN": "s3cret",
    # The head then misses a dead node within two seconds. A slow one still has ten to answer.
    "RAY_health_check_initial_delay_ms": "0",
    "RAY_health_check_period_ms": "300",
}

# A trial takes its node's one seat, and leaves the CPU to other work.
CONFIG = """
[evaluators.beam]
command = ["sh", "beam.sh", "{{h}}", "{{w}}"]
files = ["beam.sh", "tables/"]
resources = { cpu = 0, seat = 1 }

[evaluators.beam.variables]
h = { type = "float", low = 0.1, high = 5 }
w = { type = "float", low = 1, high = 2 }

[evaluators.slow]
command = ["sh", "beam.sh", "{{h}}", "{{w}}"]
files = ["beam.sh", "tables/"]
variables.h = { type = "float", low = 0.1, high = 5 }
variables.w = { type = "float", low = 1, high = 2 }
"""

# It waits for the test, so that every disturbance finds a trial and a run on each node.
SIMULATOR = """
echo $$ >> ~/started
until [ -e ~/go ]; do sleep 0.5; done
echo "cost = $1"
echo "sag = $2"
cat tables/steel
"""

FILES = {"paretod.toml": CONFIG, "beam.sh": SIMULATOR, "tables/steel": "grade = 355"}

CAMPAIGN = {
    "algorithms": ["nsga2", "random"],
    "problems": ["zdt1", {"name": "slow", "objectives": {"cost": "min", "sag": "min"}, "evaluations": 2}],
    "evaluations": 500,
    "runs": 3,
    "indicators": ["hv"],
    "reference": 10,
}


def results_of(campaign):
    assert campaign.wait().counts.complete == 12
    return [replace(run, seconds=None) for run in campaign.results(fronts=True)]


def start_node(network, name, *role):
    host = network.host(name)
    host.write("started", "")
    host.paretod("node", *role, "--resource", "cpu=1", "--resource", "seat=1", env=RAY)
    return host


def wait_for_simulations(nodes, count):
    """Until each node has started that many."""
    for node in nodes:
        eventually(lambda node=node: len(node.path("started").read_text().split()) == count, node.name)


@pytest.mark.long
def test_work_is_said_to_wait_for_its_cluster_only_while_it_does(launch):
    for path, text in FILES.items():
        launch.write(path, text)
    server = launch.serve("--config", "paretod.toml", "--ray-address", f"127.0.0.1:{free_port()}", env=RAY)
    with Client(server.url) as client:
        study = client.create_study("beam", **BEAM, algorithm="random", evaluator="beam")
        campaign = client.create_campaign("beams", **CAMPAIGN)
        eventually(lambda: "the farm is waiting" in str(study.status().warnings))
        eventually(lambda: "the campaign is waiting" in str(campaign.status()))
        study.update(paused=True)
        campaign.cancel()
        eventually(lambda: not study.status().warnings and "is waiting" not in str(campaign.status()))


@pytest.mark.long
def test_work_outlasts_a_dead_node_a_new_node_and_a_dead_coordinator(launch):
    with Network(launch, trace=True) as network:
        head = start_node(network, "head", "--head")
        steady, doomed = (start_node(network, name, "--address", HEAD) for name in ("steady", "doomed"))
        desk = network.host("desk")
        for path, text in FILES.items():
            desk.write(path, text)
        serving = ["--config", "paretod.toml", "--ray-address", HEAD]
        desk.serve(*serving, env=RAY)

        with Client(desk.publish(8765)) as client:
            study = client.create_study("beam", **BEAM, algorithm="random", evaluator="beam", budget=12, workers=3)
            campaign = client.create_campaign("beams", **CAMPAIGN)
            wait_for_simulations([head, steady, doomed], 2)
            assert campaign.status().counts.complete > 0

            doomed.crash()
            late = start_node(network, "late", "--address", HEAD)
            wait_for_simulations([late], 2)

            desk.crash()
            desk.serve(*serving, env=RAY)
            survivors = [head, steady, late]
            wait_for_simulations(survivors, 4)
            abandoned = [int(pid) for node in survivors for pid in node.path("started").read_text().split()[:2]]
            eventually(lambda: not any(map(psutil.pid_exists, abandoned)), "the dead coordinator's trials to end")
            for node in survivors:
                node.write("go", "")

            eventually(lambda: study.status().state != "running", "the study", every=0.2)
            trials = study.trials()
            assert [(trial.state, trial.error) for trial in trials] == [("complete", None)] * 12
            for trial in trials:
                assert trial.values == {"cost": trial.params["h"], "sag": trial.params["w"], "grade": 355}
            assert {trial.node for trial in trials} == {"head", "steady", "late"}
            disturbed = results_of(campaign)
        assert network.strangers() == set()

    for path, text in FILES.items():
        launch.write(path, text)
    launch.write("go", "")
    with Client(launch.serve("--config", "paretod.toml", env={"HOME": str(launch.folder)}).url) as client:
        assert results_of(client.create_campaign("calm", **CAMPAIGN)) == disturbed


@pytest.mark.long
def test_work_carries_on_once_a_dead_head_is_started_again(launch):
    with Network(launch) as network:
        head, desk = start_node(network, "head", "--head"), network.host("desk")
        for path, text in FILES.items():
            desk.write(path, text)
        desk.serve("--config", "paretod.toml", "--ray-address", HEAD, env=RAY)
        with Client(desk.publish(8765)) as client:
            study = client.create_study("beam", **BEAM, algorithm="random", evaluator="beam", budget=3)
            campaign = client.create_campaign("beams", **CAMPAIGN)
            wait_for_simulations([head], 2)
            head.crash()
            start_node(network, "heir", "--head").write("go", "")
            eventually(lambda: study.status().state != "running", "the study", every=0.2)
            assert [(trial.state, trial.node) for trial in study.trials()] == [("complete", "heir")] * 3
            assert campaign.wait().counts.complete == 12
