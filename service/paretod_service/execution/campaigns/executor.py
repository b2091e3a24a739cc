"""A campaign's problems, set up on Ray."""

import asyncio
from collections.abc import Sequence
from typing import Any, Self

from paretod.campaign.plan import Plan, ProblemInstance, RunId
from paretod.registry import file_of
from paretod_common.errors import InvalidInput, invalid, quote
from paretod_service.campaigns.manager import CampaignManager
from paretod_service.evaluators import Simulator
from paretod_service.execution.campaigns.scheduling import Job
from paretod_workers import resources
from paretod_workers.cluster import Cluster, Resources, TaskFailed

_ONE_CPU = {"CPU": 1.0}


class CampaignExecutor:
    def __init__(self, cluster: Cluster, campaigns: CampaignManager, uid: str, name: str) -> None:
        self._cluster = cluster
        self._registry, self._store, self._uid = campaigns.registry, campaigns.store, uid
        self._root = str(campaigns.folder.trials(name, uid))
        self._files: dict[str, list[str]] = {}
        self._sources: dict[str, bytes | InvalidInput] = {}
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
        files = {name: version for name, version in plan.plug_ins.items() if file_of(name)}
        for cell in plan.cells:
            contest, terms = plan.contests[cell.contest], cell.model_dump_json(exclude={"imported"})
            self._runs[cell.key] = {
                "contest": written[cell.contest],
                "cell": terms,
                "keeps_all": plan.spec.keep == "all",
            }
            names = [cell.name, contest.name, *(each.name for each in contest.own_indicators.values())]
            self._files[cell.key] = [name for name in names if name in files]
            if contest.study:
                self._simulator_names[cell.key] = contest.name
        for name, version in files.items():
            self._sources[name] = await asyncio.to_thread(self._source_of, name, version)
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

    def kind_of(self, job: Job) -> str | None:
        """The name of the simulator that a job needs, if any. Only jobs of one kind can share a task."""
        return None if job.is_made else self._simulator_names.get(job.slot.key)

    def cpus_for(self, job: Job) -> float:
        """The CPUs that a run takes. One that cannot be made takes one too, so that it fails in its turn."""
        needs = self._needs(self.kind_of(job))
        return 1 if needs.slots == 0 else needs.resources["CPU"] or 1

    async def run(self, batch: Sequence[Job]) -> dict[str, Any]:
        name = self.kind_of(batch[0])
        if name in self._refusals:
            raise TaskFailed(self._refusals[name])
        if (needs := self._needs(name)).slots == 0:
            raise TaskFailed(f"each run needs {resources.describe(needs.resources)}, which no node has")
        files = {name: self._sources[name] for job in batch for name in self._files[job.slot.key]}
        for refusal in (each for each in files.values() if isinstance(each, InvalidInput)):
            raise TaskFailed(str(refusal))
        runs = [self._runs[slot.key] | {"run": slot.run} for slot, _ in batch]
        stored = await self._stored([job.slot for job in batch if job.is_made])
        runs = [run | {"stored": stored.get(job.slot)} for job, run in zip(batch, runs, strict=True)]
        arguments = {"runs": runs, "files": files, "root": self._root}
        shared = {"evaluator": self._shared(name)} if name else None
        return dict(await self._cluster.run("compete", arguments, needs.resources, shared))

    async def _stored(self, slots: Sequence[RunId]) -> dict[RunId, tuple[object, object]]:
        if not slots:
            return {}
        scores = {each.slot: each.score for each in await self._store.outcomes(self._uid, slots)}
        traces = await self._store.traces(self._uid, slots, whole=True)
        if not all(trace and scores.get(slot) for slot, trace in zip(slots, traces, strict=True)):
            raise TaskFailed("the run was discarded before it could be measured")
        return {
            slot: (scores[slot], trace and trace._replace(designs=None))
            for slot, trace in zip(slots, traces, strict=True)
        }

    def _source_of(self, name: str, version: str) -> bytes | InvalidInput:
        try:
            return self._registry.plug_ins.recorded(name, version, self._uid).source
        except InvalidInput as refusal:
            return refusal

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
