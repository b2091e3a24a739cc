"""Each deployment file passes its real schema or linter, and a broken copy of it does not."""

import re
import shlex
import subprocess

import kubernetes_validate
import pytest
import typer
import yaml

from paretod_client.cli import build
from tests.processes import BIN, ROOT

KUBERNETES = "1.33"


def complaints_of(*command):
    def check(path):
        done = subprocess.run([*command, path], capture_output=True, text=True, check=False)
        return done.stdout + done.stderr if done.returncode else ""

    return check


def compose(path):
    secrets = [f"{name}=s3cret" for name in ("PARETOD_TOKEN", "RAY_AUTH_TOKEN", "REDIS_PASSWORD")]
    return complaints_of("env", *secrets, "sh", "-c", 'docker-compose --file "$0" config --quiet')(path)


def systemd(path):
    """It looks for the program, and only warns about a line that it does not understand."""
    path.write_text(path.read_text().replace("/opt/paretod/bin", str(BIN)))
    done = subprocess.run(["systemd-analyze", "verify", path], capture_output=True, text=True, check=False)
    return done.stderr if done.returncode or path.name in done.stderr else ""


def pod_templates(ray_cluster):
    groups = [ray_cluster["spec"]["headGroupSpec"], *ray_cluster["spec"]["workerGroupSpecs"]]
    return [group["template"] for group in groups]


def kubernetes(path):
    """No package carries KubeRay's schema, so of a RayCluster this sees the pods, which are most of it."""
    resources = list(yaml.safe_load_all(path.read_text()))
    if resources[0]["kind"] == "RayCluster":
        resources = [{"apiVersion": "v1", "kind": "Pod"} | pod for pod in pod_templates(resources[0])]
    try:
        for resource in resources:
            kubernetes_validate.validate(resource, KUBERNETES, strict=True)
    except kubernetes_validate.ValidationError as error:
        return error.message
    return ""


hadolint = complaints_of(BIN / "hadolint")
shellcheck = complaints_of("shellcheck")
needs_compose = pytest.mark.needs("docker-compose", "docker-compose")
needs_shellcheck = pytest.mark.needs("shellcheck", "shellcheck")
needs_systemd = pytest.mark.needs("systemd-analyze", "systemd")

FILES = [
    pytest.param("docker-compose.yml", compose, "    volumes:", "    volume:", "'volume'", marks=needs_compose),
    pytest.param("Dockerfile", hadolint, "USER 10001:10001", "USER root", "DL3002"),
    pytest.param("deploy/kubernetes/coordinator.yaml", kubernetes, "httpGet", "httpget", "httpget"),
    pytest.param("deploy/kubernetes/network.yaml", kubernetes, "ingress", "inbound", "inbound"),
    pytest.param("deploy/kubernetes/ray.yaml", kubernetes, "resourceFieldRef", "resourceRef", "resourceRef"),
    pytest.param("deploy/kubernetes/redis.yaml", kubernetes, "replicas: 1", "replicas: one", "one"),
    pytest.param("deploy/slurm/ray-cluster.sbatch", shellcheck, '"$@"', "$@", "SC2068", marks=needs_shellcheck),
    pytest.param("deploy/slurm/work-array.sbatch", shellcheck, '"$@"', "$@", "SC2068", marks=needs_shellcheck),
    pytest.param("deploy/systemd/paretod.service", systemd, "=mixed", "=mix", "mix", marks=needs_systemd),
    pytest.param("deploy/systemd/paretod-node.service", systemd, "Restart=", "Redo=", "Redo", marks=needs_systemd),
]


@pytest.mark.parametrize(
    ("name", "check", "right", "wrong", "complaint"), FILES, ids=[file.values[0] for file in FILES]
)
def test_a_file_is_valid_and_a_broken_copy_is_not(launch, name, check, right, wrong, complaint):
    text = (ROOT / name).read_text()
    assert check(launch.write(name, text)) == ""
    assert complaint in check(launch.write(name, text.replace(right, wrong)))


def test_the_commands_that_no_test_runs_are_ones_that_paretod_takes():
    units = "".join(path.read_text() for path in ROOT.glob("deploy/systemd/*"))
    commands = [shlex.split(line) for line in re.findall(r"ExecStart=\S+/(paretod .*)", units)]
    manifests = "".join(path.read_text() for path in ROOT.glob("deploy/kubernetes/*"))
    lists = re.findall(r'(?:command:|CMD|RUN) (\["?paretod.*)', manifests + (ROOT / "Dockerfile").read_text())
    commands += map(yaml.safe_load, lists)
    assert len(commands) == 7
    known = typer.main.get_command(build()).commands
    for _, name, *arguments in commands:
        known[name].make_context(name, arguments)


def test_kuberay_is_left_nothing_to_start_or_probe_its_own_way():
    cluster = yaml.safe_load((ROOT / "deploy/kubernetes/ray.yaml").read_text())
    assert cluster["metadata"]["annotations"]["ray.io/overwrite-container-cmd"] == "true"
    for pod in pod_templates(cluster):
        (container,) = pod["spec"]["containers"]
        assert container["command"][:2] == ["paretod", "node"]
        assert {"livenessProbe", "readinessProbe"} <= container.keys()
        names = {variable["name"] for variable in container["env"]}
        assert {"RAY_AUTH_MODE", "RAY_AUTH_TOKEN"} <= names
        assert "PARETOD_TOKEN" not in names
