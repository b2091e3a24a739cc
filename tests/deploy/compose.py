"""Runs docker-compose.yml without Docker: each container is a host of a `Network`, and this install its image."""

import json
import os
import re
import shlex
import shutil
import subprocess

from tests.processes import ROOT, eventually, gone


def read_services(variables):
    """As Docker Compose itself reads them, which needs no container engine."""
    command = ["docker-compose", "--env-file", os.devnull, "config", "--format", "json"]
    done = subprocess.run(
        command, cwd=ROOT, env=os.environ | variables, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)["services"]


def image_environment():
    instructions = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")
    return dict(
        pair.split("=") for line in re.findall(r"(?m)^ENV (.*)", instructions) for pair in shlex.split(line)
    )


class Container:
    def __init__(self, network, name, service):
        self.service = service
        self.host = network.host(name, links=service["networks"])
        self._env = (image_environment() if "build" in service else {}) | service["environment"]
        # The image has its kernels compiled already. The nearest thing to that is the checkout's own cache.
        self._env = {name: value for name, value in self._env.items() if not name.startswith("NUMBA_")}
        for volume in service.get("volumes", []):
            inside = self.host.path(volume["target"])
            if volume["type"] == "bind":
                shutil.copytree(volume["source"], inside)
            else:
                inside.mkdir(parents=True)

    def start(self):
        self.process = self.host.start(*self.service["command"], env=self._env)

    def is_healthy(self):
        kind, *check = self.service["healthcheck"]["test"]
        assert kind == "CMD"
        return self.host.start(*check, env=self._env).wait() == 0

    def wait_until_healthy(self):
        def healthy():
            assert self.process.popen.poll() is None, self.process.out + self.process.err
            return self.is_healthy()

        eventually(healthy, self.host.name, every=0.5)


class Project:
    def __init__(self, network, variables):
        """Like `docker compose create`."""
        self.containers = {}
        for name, service in read_services(variables).items():
            replicas = service.get("deploy", {}).get("replicas")
            names = [name] if replicas is None else [f"{name}-{number + 1}" for number in range(replicas)]
            self.containers |= {each: Container(network, each, service) for each in names}

    def up(self):
        """Like `docker compose up --wait`."""
        started = set()

        def start(name):
            if name not in started:
                for other, need in self.containers[name].service.get("depends_on", {}).items():
                    start(other)
                    if need["condition"] == "service_healthy":
                        self.containers[other].wait_until_healthy()
                self.containers[name].start()
                started.add(name)

        for name in self.containers:
            start(name)
        for container in self.containers.values():
            container.wait_until_healthy()

    def stop(self):
        """Like `docker compose stop`, except that each container must end well, and by itself."""
        for container in sorted(self.containers.values(), key=lambda each: "depends_on" not in each.service):
            tree = container.process.descendants()
            container.process.popen.terminate()
            container.process.succeeds()
            gone(tree)
