"""The compose file's own commands, environments, networks and health checks, as local processes."""

import httpx
import pytest

from paretod_client import Client
from tests.deploy.compose import Project, read_services
from tests.namespaces import Network
from tests.processes import eventually
from tests.samples import BEAM

pytestmark = pytest.mark.needs("docker-compose", "docker-compose")

SECRETS = {"PARETOD_TOKEN": "api-s3cret", "RAY_AUTH_TOKEN": "ray-s3cret", "REDIS_PASSWORD": "redis-s3cret"}

CONFIG = """
[evaluators.beam]
function = "beam.py:simulate"

[evaluators.beam.variables]
h = { type = "float", low = 0.1, high = 5 }
w = { type = "float", low = 1, high = 2 }
"""

MODEL = """
import os

def simulate(params):
    assert [name for name, value in os.environ.items() if "s3cret" in value] == []
    return {"cost": params["h"], "sag": params["w"] / params["h"]}
"""


@pytest.mark.parametrize("missing", SECRETS)
def test_every_secret_is_required(missing):
    with pytest.raises(AssertionError, match=missing):
        read_services(SECRETS | {missing: ""})


def test_only_the_api_is_published():
    published = {name: service["ports"] for name, service in read_services(SECRETS).items() if "ports" in service}
    assert [(name, port["host_ip"], port["published"]) for name in published for port in published[name]] == [
        ("coordinator", "127.0.0.1", "8765")
    ]


def run_a_study(client):
    study = client.create_study("beam", **BEAM, algorithm="random", evaluator="beam", budget=12, workers=2)
    eventually(lambda: study.status().state != "running", "the study", every=0.2)
    assert [(trial.state, trial.error) for trial in study.trials()] == [("complete", None)] * 12
    assert {trial.node for trial in study.trials()} <= {"ray-worker-1", "ray-worker-2"}


@pytest.mark.needs("redis-server", "redis-server")
@pytest.mark.long
def test_the_services_work_together_and_call_no_outside_address(launch):
    with Network(launch, trace=True) as network:
        project = Project(network, SECRETS)
        coordinator, redis = project.containers["coordinator"], project.containers["redis"]
        coordinator.host.write("/etc/paretod/paretod.toml", CONFIG)
        coordinator.host.write("/etc/paretod/beam.py", MODEL)
        assert not any(container.is_healthy() for container in project.containers.values())
        project.up()
        assert "lose data" not in coordinator.process.err

        url = coordinator.host.publish(8765)
        assert httpx.get(f"{url}/v1/studies", trust_env=False).status_code == 401
        with Client(url, SECRETS["PARETOD_TOKEN"]) as client:
            run_a_study(client)
            campaign = client.create_campaign("pair", ["random"], ["zdt1"], runs=4, evaluations=200)
            assert campaign.wait().counts.complete == 4
            assert "4 runs each" in campaign.report()

            redis.host.crash()
            assert not coordinator.is_healthy()
            redis.start()
            coordinator.wait_until_healthy()
            assert len(client.study("beam").trials()) == 12
            assert len(campaign.results()) == 4

        project.stop()
        assert not any(container.is_healthy() for container in project.containers.values())
        assert network.strangers() == set()
