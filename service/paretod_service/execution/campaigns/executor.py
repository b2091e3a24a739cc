"""A campaign's problems, set up on Ray."""

import asyncio
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

from paretod.campaign.plan import Plan, ProblemInstance, RunId
from paretod_common.errors import InvalidInput, invalid, quote
from paretod_service.evaluators import Simulator
from paretod_service.evaluators.registry import Registry
from paretod_workers import resources
from paretod_workers.cluster import Cluster, Resources, TaskFailed

_ONE_CPU = {"CPU": 1.0}


class CampaignExecutor:
    def __init__(self, cluster: Cluster, registry: Registry, root: Path) -> None:
        self._cluster = cluster
        self._registry = registry
        self._root = str(root)
        self._nodes: list[Resources] = []
        self._runs: dict[str, dict[str, Any]] = {}
        self._simulator_names: dict[str, str] = {}
        self._simulators: dict[str, Simulator] = {}
        self._refusals: dict[str, str] = {}

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        for name in self._simulators:
            if self._cluster.alive:
                await self._cluster.share(self._shared(name), None)

    async def set_up(self, plan: Plan) -> None:
        written = [contest.model_dump_json() for contest in plan.contests]
        for cell in plan.cells:
            self._runs[cell.key] = {"contest": written[cell.contest], "name": cell.name, "options": cell.options}
            if plan.contests[cell.contest].study:
                self._simulator_names[cell.key] = plan.contests[cell.contest].name
        self._refusals = {}
        for contest in (contest for contest in plan.contests if contest.study):
            try:
                self._simulators[contest.name] = simulator = await asyncio.to_thread(self._simulator_of, contest)
                await self._cluster.share(self._shared(contest.name), vars(simulator.packed))
            except InvalidInput as refusal:
                self._refusals[contest.name] = str(refusal)

    async def count_cpus(self) -> float:
        self._nodes = list((await self._cluster.nodes()).values())
        return sum(node.get("CPU", 0) for node in self._nodes)

    def kind_of(self, slot: RunId) -> str | None:
        """The name of a run's simulator, if it has one. Only runs of one kind can share a task."""
        return self._simulator_names.get(slot.key)

    def cpus_for(self, slot: RunId) -> float:
        """The CPUs that a run takes. One that cannot be made takes one too, so that it fails in its turn."""
        needs = self._needs(self.kind_of(slot))
        return 1 if needs.slots == 0 else needs.resources["CPU"] or 1

    async def run(self, batch: Sequence[RunId]) -> dict[str, Any]:
        name = self.kind_of(batch[0])
        if name in self._refusals:
            raise TaskFailed(self._refusals[name])
        if (needs := self._needs(name)).slots == 0:
            raise TaskFailed(f"each run needs {resources.describe(needs.resources)}, which no node has")
        arguments = {"runs": [self._runs[slot.key] | {"run": slot.run} for slot in batch], "root": self._root}
        shared = {"evaluator": self._shared(name)} if name else None
        return dict(await self._cluster.run("compete", arguments, needs.resources, shared))

    def _needs(self, name: str | None) -> resources.Plan:
        stated = self._simulators[name].resources if name in self._simulators else {}
        return resources.plan(_ONE_CPU | dict(stated), self._nodes, local=self._cluster.local)

    def _simulator_of(self, contest: ProblemInstance) -> Simulator:
        simulator = self._registry.require(contest.name)
        if not isinstance(simulator, Simulator) or contest.study is None:
            raise invalid(f"{quote(contest.name)} is no longer a command or a function in the server's config")
        simulator.admit(contest.study)  # the operator may have narrowed it since
        return simulator

    def _shared(self, name: str) -> str:
        return f"{self._root} {name}"
