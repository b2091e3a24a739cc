"""One study's evaluator, set up on Ray."""

import asyncio
from contextlib import aclosing
from functools import partial
from pathlib import Path
from typing import Any

from paretod.study.config import StudyConfig
from paretod.study.spec import StudySpec
from paretod_client.wrapper.progress import Send, can_report
from paretod_client.wrapper.saving import with_omissions
from paretod_client.wrapper.trial import Design
from paretod_service.evaluators import BuiltIn, Registered, Simulator
from paretod_service.execution.cluster import ClusterProvider, ClusterUnavailable
from paretod_service.execution.trials.executor import Executor
from paretod_service.storage.folder import DataFolder
from paretod_service.trial_files.keeping import TrialFiles
from paretod_workers.cluster import Cluster, Resources
from paretod_workers.resources import describe, plan


class RayExecutor(Executor):
    def __init__(
        self,
        evaluator: Registered,
        config: StudyConfig,
        folder: DataFolder,
        files: TrialFiles,
        provider: ClusterProvider,
    ) -> None:
        super().__init__(evaluator, config, folder, files)
        self._provider, self.is_starting = provider, provider.has_to_start
        self._resources: Resources = {}

    _cluster: Cluster  # from the first check on

    async def __aenter__(self) -> None:
        if isinstance(self._evaluator, Simulator):
            await self._cluster.share(str(self._root), vars(self._evaluator.packed))

    async def __aexit__(self, *_: object) -> None:
        if self._cluster.alive:
            await self._cluster.share(str(self._root), None)

    async def check_resources(self, workers: int) -> list[str]:
        if not hasattr(self, "_cluster"):
            self._cluster = await self._provider.cluster()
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

    async def _run(self, design: Design, spec: StudySpec, send: Send) -> dict[str, Any]:
        if isinstance(self._evaluator, BuiltIn):
            arguments = {"trial_id": design.id, "params": design.params, "objectives": list(spec.objectives)}
            return dict(
                await self._cluster.run("solve", arguments | {"problem": self._evaluator.name}, self._resources)
            )
        assert isinstance(self._evaluator, Simulator)
        packed, root = self._evaluator.packed, str(self._root)
        run = partial(
            self._cluster.run,
            "simulate_with_progress" if can_report(packed, design.watched) else "simulate",
            {"root": root, "design": [*design], "wanted": spec.results, "max_bytes": self._files.trial_bytes},
            self._resources,
            shared={"evaluator": root},
            on_progress=send,
        )
        if not packed.save:
            return dict((await run())[0])
        async with aclosing(self._files.inbox()) as inbox:
            report, paths, omissions = await run(inbox=inbox.make())
            arrived = {name: Path(path) for name, path in paths.items()}
            omissions += await self._files.replace(self._key(design), arrived)
        return with_omissions(report, omissions)

    async def prune(self, trial_ids: list[str]) -> None:
        arguments = {"root": str(self._root), "trial_ids": trial_ids}
        nodes = await self._cluster.nodes()
        removals = (self._cluster.run("prune", arguments, {"CPU": 0}, node=node) for node in nodes)
        await asyncio.gather(*removals, return_exceptions=True)  # a node that died took its folders along
