"""Work on a cluster of three nodes outlasts a node that dies, one that joins, and its own coordinator."""

import psutil

from paretod_client import Client
from tests.namespaces import Network
from tests.processes import eventually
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
"""

# It waits for the test, so that every disturbance finds trials running.
SIMULATOR = """
echo $$ >> ~/started
until [ -e ~/go ]; do sleep 0.5; done
echo "cost = $1"
echo "sag = $2"
cat tables/steel
"""


def start_node(network, name, *role):
    host = network.host(name)
    host.write("started", "")
    host.paretod("node", *role, "--resource", "cpu=1", "--resource", "seat=1", env=RAY)
    return host


def wait_for_trials(nodes, count):
    """Until each node has started that many."""
    for node in nodes:
        eventually(lambda node=node: len(node.path("started").read_text().split()) == count, node.name)


def test_work_outlasts_a_dead_node_a_new_node_and_a_dead_coordinator(launch):
    with Network(launch, trace=True) as network:
        head = start_node(network, "head", "--head")
        steady, doomed = (start_node(network, name, "--address", HEAD) for name in ("steady", "doomed"))
        desk = network.host("desk")
        for path, text in {"paretod.toml": CONFIG, "beam.sh": SIMULATOR, "tables/steel": "grade = 355"}.items():
            desk.write(path, text)
        serving = ["--config", "paretod.toml", "--ray-address", HEAD]
        desk.serve(*serving, env=RAY)

        with Client(desk.publish(8765)) as client:
            # Start each kind of work here.
            study = client.create_study("beam", **BEAM, algorithm="random", evaluator="beam", budget=12, workers=3)
            wait_for_trials([head, steady, doomed], 1)

            doomed.crash()
            late = start_node(network, "late", "--address", HEAD)
            wait_for_trials([late], 1)

            desk.crash()
            desk.serve(*serving, env=RAY)
            survivors = [head, steady, late]
            wait_for_trials(survivors, 2)
            abandoned = [int(node.path("started").read_text().split()[0]) for node in survivors]
            eventually(lambda: not any(map(psutil.pid_exists, abandoned)), "the dead coordinator's trials to end")
            for node in survivors:
                node.write("go", "")

            # Check each kind of work here.
            eventually(lambda: study.status().state != "running", "the study", every=0.2)
            trials = study.trials()
            assert [(trial.state, trial.error) for trial in trials] == [("complete", None)] * 12
            for trial in trials:
                assert trial.values == {"cost": trial.params["h"], "sag": trial.params["w"], "grade": 355}
            assert {trial.node for trial in trials} == {"head", "steady", "late"}
        assert network.strangers() == set()
