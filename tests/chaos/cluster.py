"""The rig on a cluster: Valkey behind a Sentinel, and a farmed study and a campaign on two Ray nodes."""

import random
import re
import threading
from contextlib import suppress
from dataclasses import replace

import psutil

from paretod_client import Client
from tests.chaos.rig import Rig
from tests.processes import eventually, free_port
from tests.samples import BEAM
from tests.sentinel import Watched, connect

FAULTS = [
    *(f"{harm} {victim}" for harm in ("kill", "pause") for victim in ("primary", "coordinator", "worker")),
    *(f"cut client {when}" for when in ("before", "after")),
    *(f"kill {victim}" for victim in ("task", "node", "head")),
]

_RAY = {"RAY_AUTH_TOKEN": "s3cret", "RAY_health_check_initial_delay_ms": "0", "RAY_health_check_period_ms": "300"}
_CONFIG = """
[evaluators.beam]
command = ["sh", "-c", "sleep 0.5; echo cost = $0; echo sag = $1", "{{h}}", "{{w}}"]
resources = { cpu = 0, seat = 1 }
variables.h = { type = "float", low = 0.1, high = 5 }
variables.w = { type = "float", low = 1, high = 2 }
"""
_CAMPAIGN = {"algorithms": ["nsga2"], "problems": ["zdt1"], "evaluations": 20_000, "indicators": ["igd"]}


class ClusterRig(Rig):
    def __init__(self, launch, clients, bugs=()):
        super().__init__(launch, clients, bugs)
        self._sizes = {"head": 1, "node": 1, "coordinator": 2, "worker": clients}
        self._head, self._runs = free_port(), 0
        self._growing, self._cluster = threading.Lock(), threading.Lock()
        self._client = Client(f"http://127.0.0.1:{self._ports['coordinator', 0]}", timeout=5, retry_seconds=600)

    def __enter__(self):
        self._watched = Watched(self._launch)
        self._launch.write("paretod.toml", _CONFIG)
        super().__enter__()
        self._farmed = self._client.create_study(
            "farmed", **BEAM, algorithm="random", evaluator="beam", workers=2, max_failures=1000
        )
        return self

    def finish(self):
        self._farmed.update(budget=len(self._farmed.trials()) + 50)
        eventually(lambda: self._farmed.status().state == "finished", "the farmed study", every=0.5)
        calm = self._client.create_campaign("calm", **_CAMPAIGN, runs=self._runs)
        runs = [self._results_of(each) for each in (self._client.campaign("troubled"), calm)]
        self._redis = connect(self._watched.primary)
        return super().finish()._replace(runs=runs)

    def _results_of(self, campaign):
        campaign.wait()
        return [replace(run, seconds=None) for run in campaign.results(fronts=True)]

    def _suffer(self, fault, seed):
        """Each fault meets a campaign that has runs to make."""
        harm, victim, *_ = fault.split()
        with self._growing:
            self._runs += 3
            self._client.create_campaign("troubled", **_CAMPAIGN, runs=self._runs)
        if victim == "primary":
            with self._busy[victim]:
                self._await_results()
                self._watched.fail_over(harm)
        elif victim in ("task", "node", "head"):
            with self._cluster:
                ended = self._farmed.status().counts.finished
                eventually(lambda: self._farmed.status().counts.finished > ended, "the farm", every=0.5)
                self._harm_ray(victim, random.Random(seed))
        else:
            super()._suffer(fault, seed)
        return fault

    def _kill_a_task(self, chance):
        rays = [each for kind in ("head", "node") for each in self._processes[kind, 0].descendants("ray::")]
        with suppress(psutil.NoSuchProcess):
            if tasks := [each for each in rays if not re.search("Dashboard|RuntimeEnv", each.name())]:
                chance.choice(tasks).kill()
                return True
        return False

    def _harm_ray(self, victim, chance):
        if victim == "task":
            eventually(lambda: self._kill_a_task(chance), "a task", every=0.5)
            return
        for kind in (kinds := ("head", "node") if victim == "head" else ("node",)):  # a node ends with its head
            family = self._processes[kind, 0].descendants()
            self._processes[kind, 0].kill()
            for process in family:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
            psutil.wait_procs(family, 3)
        for kind in kinds:
            self._start(kind, 0)

    def _start(self, kind, number):
        if kind not in ("head", "node"):
            return super()._start(kind, number)
        role = ["--head", "--port", self._head] if kind == "head" else ["--address", f"127.0.0.1:{self._head}"]
        offers = "--resource", "cpu=1", "--resource", "seat=1"
        with self._starting:
            self._processes[kind, number] = self._launch.paretod("node", *role, *offers, env=_RAY)
        return self._processes[kind, number].says("Ready as")

    def _serving(self, number):
        config = self._launch.folder / "paretod.toml"
        return [
            "--redis-url",
            self._watched.url,
            "--config",
            config,
            "--ray-address",
            f"127.0.0.1:{self._head}",
        ], _RAY

    def _restart_storage(self):
        self._watched.fail_over("kill")
        self._redis = connect(self._watched.primary)
