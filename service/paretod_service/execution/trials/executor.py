"""One study's evaluator, set up on Ray."""

import asyncio
import hashlib
from contextlib import aclosing
from functools import partial
from pathlib import Path
from typing import Any

from paretod.study.config import StudyConfig
from paretod.study.results import Report
from paretod.study.versions import LENGTH
from paretod_client.wrapper.saving import with_omissions
from paretod_client.wrapper.trial import Design
from paretod_common.errors import InvalidInput
from paretod_service.evaluators import BuiltIn, Registered, Simulator
from paretod_service.execution.cluster import ClusterUnavailable
from paretod_service.studies.manager import StudyManager
from paretod_service.trial_files.keeping import TrialFiles, TrialKey
from paretod_workers.cluster import Cluster, Resources, TaskFailed
from paretod_workers.resources import describe, plan


class TrialExecutor:
    def __init__(
        self, cluster: Cluster, evaluator: Registered, config: StudyConfig, studies: StudyManager, files: TrialFiles
    ) -> None:
        self._files, self._uid = files, config.uid
        self._cluster = cluster
        self._evaluator = evaluator
        self._spec = config.spec
        self._root = str(studies.folder.trials(config.spec.name, config.uid))
        self._resources: Resources = {}
        self.cpus = 0.0
        """How many it could use, as of the last check."""
        self.version = evaluator.digest[:LENGTH]
        self.keeps_front = isinstance(evaluator, Simulator) and evaluator.packed.keep == "front"
        self._saves = isinstance(evaluator, Simulator) and bool(evaluator.packed.save)

    def file_hashes(self) -> dict[str, str]:
        files = self._evaluator.packed.files if isinstance(self._evaluator, Simulator) else {}
        return {name: hashlib.sha256(file.data).hexdigest()[:LENGTH] for name, file in files.items()}

    async def __aenter__(self) -> None:
        if isinstance(self._evaluator, Simulator):
            await self._cluster.share(self._root, vars(self._evaluator.packed))

    async def __aexit__(self, *_: object) -> None:
        if self._cluster.alive:
            await self._cluster.share(self._root, None)

    async def check_resources(self, workers: int) -> list[str]:
        """Match the evaluator's needs to the nodes that there are now, and return what a user should know."""
        nodes = await self._cluster.nodes()
        self._resources, slots, warnings = plan(
            self._evaluator.resources, nodes.values(), local=self._cluster.local
        )
        self.cpus = self._resources["CPU"] * min(workers, slots or 0)
        needs = f"each evaluation needs {describe(self._resources)}"
        if slots == 0 and self._cluster.local:
            raise ClusterUnavailable(f"{needs}, which this machine does not have; see --resource and --ray-address")
        if slots == 0:
            warnings.append(f"{needs}, which no node of the cluster has; waiting for one to join")
        elif slots is not None and slots < workers:
            warnings.append(f"{needs}, so only {slots} of the {workers} workers can run at once")
        return warnings

    async def evaluate(self, design: Design) -> Report:
        arguments: dict[str, Any]
        try:
            self._spec.space.check(design.params)  # a journal may have come from a file, by way of a restore
            if isinstance(self._evaluator, BuiltIn):
                arguments = {"trial_id": design.id, "params": design.params}
                arguments |= {"problem": self._evaluator.name, "objectives": list(self._spec.objectives)}
                report = await self._cluster.run("solve", arguments, self._resources)
            else:
                report = await self._simulate(design)
            return Report.parse(report | {"evaluator": self.version})
        except (TaskFailed, InvalidInput) as error:
            return Report(id=design.id, error=str(error))

    async def _simulate(self, design: Design) -> dict[str, Any]:
        arguments: dict[str, Any] = {"root": self._root, "design": [*design], "wanted": self._spec.results}
        run = partial(self._cluster.run, resources=self._resources, shared={"evaluator": self._root})
        if not self._saves:
            return dict(await run("simulate", arguments))
        async with aclosing(self._files.inbox()) as inbox:
            arguments["max_bytes"] = self._files.trial_bytes
            report, paths, omissions = await run("simulate_and_send", arguments, inbox=inbox.make())
            arrived = {name: Path(path) for name, path in paths.items()}
            omissions += await self._files.replace(TrialKey(self._spec.name, self._uid, design.id), arrived)
        return with_omissions(report, omissions)

    async def prune(self, trial_ids: list[str]) -> None:
        """Remove these trials' folders, on whichever nodes they are."""
        arguments = {"root": self._root, "trial_ids": trial_ids}
        nodes = await self._cluster.nodes()
        removals = (self._cluster.run("prune", arguments, {"CPU": 0}, node=node) for node in nodes)
        await asyncio.gather(*removals, return_exceptions=True)  # a node that died took its folders along
