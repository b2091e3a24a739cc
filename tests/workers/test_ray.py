import os
import re
import secrets
import subprocess
import time
from contextlib import suppress

import psutil
import pytest

from paretod_client import Client
from paretod_workers.resources import plan
from tests.processes import eventually, is_alive
from tests.samples import AWK, study_file


@pytest.mark.needs("strace", "strace")
@pytest.mark.needs("unshare", "util-linux")
@pytest.mark.needs("ip", "iproute2")
def test_a_local_run_names_no_address_but_loopback(launch):
    """In a network namespace of its own, so that a fault here cannot reach anything."""
    isolate = ["unshare", "--net", "--map-root-user"]
    if subprocess.run([*isolate, "true"], check=False).returncode:
        pytest.skip("this user may not make a network namespace")
    # Ray's usage collector looks around soon after the start, so the run must last a while.
    launch.write("s.toml", study_file('command = ["sh", "-c", "sleep 4; echo cost = 1; echo sag = 1"]', budget=4))
    trace = "strace -f -qq --seccomp-bpf -e trace=connect,bind,sendto,sendmsg,sendmmsg -o trace.txt"
    launch.start(*isolate, "sh", "-c", f"ip link set lo up && exec {trace} paretod run s.toml").succeeds()
    calls = (launch.folder / "trace.txt").read_text()
    addresses = re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"', calls)
    assert len(addresses) > 20
    assert set(addresses) <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
    assert "htons(53)" not in calls


@pytest.fixture
def cluster(launch):
    """A Ray head: its address, and the environment that lets a coordinator in."""
    env = {"RAY_AUTH_TOKEN": secrets.token_hex(32)}
    head = launch.paretod("node", "--head", "--port", 0, "--resource", "cpu=2", "--resource", "licence=1", env=env)
    return head.says(r"127\.0\.0\.1:\d+")[0], env


@pytest.mark.long
def test_run_joins_a_cluster_and_uses_its_resources(launch, cluster):
    address, env = cluster
    launch.write("s.toml", study_file(f"{AWK}\nresources = {{ licence = 1 }}", budget=40))
    run = launch.paretod("run", "s.toml", "--ray-address", address, env=env)
    run.says("needs 1 CPU and 1 licence, so only 1 of the 2 workers")
    assert run.descendants("gcs_server") == []
    assert "40 complete" in run.succeeds().out


@pytest.mark.needs("redis-server", "redis-server")
@pytest.mark.long
def test_another_coordinator_takes_over_the_farm(launch, cluster):
    address, env = cluster
    _, url = launch.redis("--appendonly", "yes", "--appendfsync", "always")
    first = launch.serve("--redis-url", url, "--ray-address", address, env=env)
    study = Client(first.url).create_study("s", evaluator="zdt1", algorithm="random", budget=200, workers=2)
    eventually(lambda: study.status().counts.complete > 10)
    first.kill()
    study = Client(launch.serve("--redis-url", url, "--ray-address", address, env=env).url).study("s")
    eventually(lambda: study.status().state == "finished", every=0.2)
    assert [trial.state for trial in study.trials()] == ["complete"] * 200
    assert len({trial.worker for trial in study.trials()}) == 2


@pytest.mark.parametrize(
    ("stated", "local", "resources", "slots"),
    [
        ({}, True, {"CPU": 0}, None),
        ({}, False, {"CPU": 1}, 12),
        ({"CPU": 3}, True, {"CPU": 3}, 3),
        ({"GPU": 0.25}, False, {"CPU": 1, "GPU": 0.25}, 4),
        ({"licence": 1}, True, {"CPU": 0}, None),
        ({"licence": 1}, False, {"CPU": 1, "licence": 1}, 0),
    ],
)
def test_what_an_evaluation_asks_for(stated, local, resources, slots):
    assert plan(stated, [{"CPU": 4}, {"CPU": 8, "GPU": 1}], local=local)[:2] == (resources, slots)


@pytest.mark.needs("unshare", "util-linux")
def test_a_run_needs_little_free_memory(launch):
    """Ray reads how much there is from the control group, which here is a folder of plain files."""
    isolate = ["unshare", "--map-root-user", "--mount"]
    if subprocess.run([*isolate, "true"], check=False).returncode:
        pytest.skip("this user may not make a mount namespace")
    launch.write("group/memory.max", str(10**9))
    launch.write("group/memory.current", str(97 * 10**7))
    launch.write("group/memory.stat", "anon 970000000\nshmem 0\ninactive_file 0\nactive_file 0\n")
    launch.write("s.toml", study_file('command = ["sh", "-c", "sleep 1; echo cost = 1; echo sag = 1"]', budget=2))
    run = launch.start(*isolate, "sh", "-c", "mount --bind group /sys/fs/cgroup && exec paretod run s.toml")
    assert "2 complete, 0 failed" in run.succeeds().out


def test_a_node_with_another_ray_is_refused(launch, cluster):
    address, env = cluster
    launch.write("other/sitecustomize.py", "import ray; ray.__version__ = '9.9.9'")
    path = os.pathsep.join(filter(None, [str(launch.folder / "other"), os.environ.get("PYTHONPATH")]))
    node = launch.paretod("node", "--address", address, env=env | {"PYTHONPATH": path})
    assert re.search("cannot join Ray .* Version mismatch: .* Ray: 9.9.9", node.fails())


def test_a_node_ends_without_a_traceback_however_often_it_is_told_to(launch):
    """A scheduler signals every process of a job, and the guard then does so again."""
    node = launch.paretod("node", "--head", "--port", 0, env={"RAY_AUTH_TOKEN": secrets.token_hex(32)})
    node.says("Ready")
    (inner,) = (each for each in node.descendants("python") if "paretod_workers.ray_node" in each.cmdline())
    with suppress(psutil.NoSuchProcess):
        while is_alive(inner):
            inner.terminate()
            time.sleep(0.001)
    assert "Exception ignored" not in node.fails()
