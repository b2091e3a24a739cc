"""Starts a farm for each study that has work and an evaluator here."""

import asyncio
import logging
from contextlib import AsyncExitStack, suppress
from typing import NamedTuple

from paretod_common.errors import InvalidInput, quote
from paretod_service.errors import NoSuchStudy, SearchUnusable, ServiceError, StorageDown
from paretod_service.evaluators import Registered, Simulator
from paretod_service.execution.cluster import ClusterProvider, ClusterUnavailable
from paretod_service.execution.trials.executor import Executor
from paretod_service.execution.trials.farm import Farm
from paretod_service.execution.trials.queue_executor import QueueExecutor, cancel_left_jobs
from paretod_service.execution.trials.ray_executor import RayExecutor
from paretod_service.studies.actor import StudyActor
from paretod_service.studies.farming import CANNOT_RUN, FarmedStudy
from paretod_service.studies.manager import StudyManager
from paretod_service.trial_files.keeping import TrialFiles
from paretod_workers.cluster import ClusterDown

_RECONCILE_SECONDS = 0.25
_OWNER_SECONDS = 8  # how long the farms of a coordinator that died stand still
_RETRY_SECONDS = 3.0
_CHECK_SECONDS = 5.0

log = logging.getLogger(__name__)


class _Supervised(NamedTuple):
    evaluator: Registered
    task: asyncio.Task[None]


class FarmSupervisor:
    def __init__(self, studies: StudyManager, files: TrialFiles, provider: ClusterProvider, owner: str) -> None:
        self._studies = studies
        self._files = files
        self._provider = provider
        self._owner = owner
        self._supervised: dict[str, _Supervised] = {}
        self._resting: dict[str, int] = {}  # uid -> the journal's length when the study last had no work

    async def run(self) -> None:
        """Until cancelled. Every farm then gives back its trials."""
        try:
            while True:
                with suppress(ServiceError):
                    await self._reconcile()
                await asyncio.sleep(_RECONCILE_SECONDS)
        finally:
            await asyncio.gather(*map(self._cancel, list(self._supervised)))

    async def _reconcile(self) -> None:
        farmed = await self._studies.store.farmed()
        for uid in [
            uid for uid, supervised in self._supervised.items() if uid not in farmed or supervised.task.done()
        ]:
            await self._cancel(uid)
        for uid, (name, length) in farmed.items():
            if self._resting.get(uid) == length:
                continue
            try:
                actor = await self._studies.actor(name, uid)
                await self._reconcile_one(actor, length)
            except StorageDown:
                raise
            except Exception as error:  # one study's trouble must not stop the others' farms
                self._resting[uid] = length
                log.warning("study %s cannot be farmed: %s", quote(name), error)

    async def _reconcile_one(self, actor: StudyActor, length: int) -> None:
        uid = actor.config.uid
        evaluator = await asyncio.to_thread(self._studies.registry.find, actor.config.spec.evaluator or "")
        if uid in self._supervised and self._supervised[uid].evaluator is not evaluator:
            await self._cancel(uid)
        if evaluator is not None and uid not in self._supervised:
            study = FarmedStudy(actor, evaluator.admit)
            self._supervised[uid] = _Supervised(
                evaluator, asyncio.create_task(self._supervise(study, evaluator, length))
            )

    async def _cancel(self, uid: str) -> None:
        task = self._supervised[uid].task
        if not task.cancelling():
            task.cancel()
        await asyncio.wait([task])
        del self._supervised[uid]

    async def _supervise(self, study: FarmedStudy, evaluator: Registered, length: int) -> None:
        uid, store = study.config.uid, self._studies.store
        try:
            if not await study.has_work():
                self._resting[uid] = length
            elif await store.hold(uid, "farm", self._owner, _OWNER_SECONDS):
                await self._farm(study, evaluator)
            else:
                await asyncio.sleep(1)  # another coordinator has it, for now
            self._studies.warnings.pop(uid, None)
        except (NoSuchStudy, StorageDown):
            pass
        except Exception as error:
            if not isinstance(error, ClusterDown | ServiceError):
                log.exception("study %s: its farm failed", quote(study.config.spec.name))
            self._studies.warnings[uid] = [f"the farm is waiting: {error}"]
            await asyncio.sleep(_RETRY_SECONDS)

    async def _farm(self, study: FarmedStudy, evaluator: Registered) -> None:
        config = study.config
        helpers = [asyncio.create_task(self._stay_owner(config.uid))]

        async def set_up() -> None:
            await self._check_resources(study, executor)
            helpers.append(asyncio.create_task(self._check_resources_forever(study, executor)))
            await stack.enter_async_context(executor)

        try:
            async with AsyncExitStack() as stack:
                executor = await self._executor(study, evaluator)
                helpers.append(ready := asyncio.create_task(set_up()))
                if not executor.is_starting:
                    await ready
                await Farm(study, executor, ready).run()
        except (ClusterUnavailable, InvalidInput) as error:
            await study.give_up("evaluator", CANNOT_RUN.format(error))
        except SearchUnusable as error:
            await study.give_up("search", str(error))
        finally:
            for helper in helpers:
                helper.cancel()
            await asyncio.gather(*helpers, return_exceptions=True)
            self._studies.warnings.pop(config.uid, None)
            self._provider.claims.pop(config.uid, None)
            with suppress(StorageDown):
                await self._studies.store.hold(config.uid, "farm", self._owner, 0)

    async def _executor(self, study: FarmedStudy, evaluator: Registered) -> Executor:
        config, folder = study.config, self._studies.folder
        if isinstance(evaluator, Simulator) and evaluator.packed.queue is not None:
            return QueueExecutor(evaluator, study, folder, self._files)
        await cancel_left_jobs(folder, config.spec.name, config.uid)
        return RayExecutor(evaluator, config, folder, self._files, self._provider)

    async def _stay_owner(self, uid: str) -> None:
        """Losing the lease needs no handling here: the new owner's claim in the journal stops our farm."""
        while True:
            await asyncio.sleep(_OWNER_SECONDS / 4)
            with suppress(StorageDown):
                await self._studies.store.hold(uid, "farm", self._owner, _OWNER_SECONDS)

    async def _check_resources(self, study: FarmedStudy, executor: Executor) -> None:
        workers = await study.workers()
        self._studies.warnings[study.config.uid] = await executor.check_resources(workers)
        self._provider.claims[study.config.uid] = executor.cpus

    async def _check_resources_forever(self, study: FarmedStudy, executor: Executor) -> None:
        while True:
            await asyncio.sleep(_CHECK_SECONDS)
            with suppress(StorageDown):
                await self._check_resources(study, executor)
