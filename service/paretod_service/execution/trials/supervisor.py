"""Starts a farm for each study that has work and an evaluator here."""

import asyncio
import logging
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from paretod.errors import InvalidInput, quote
from paretod_service.errors import NoSuchStudy, ServiceError, StorageDown
from paretod_service.evaluators import Registered
from paretod_service.execution.cluster import ClusterProvider, ClusterUnavailable
from paretod_service.execution.trials.executor import TrialExecutor
from paretod_service.execution.trials.farm import Farm, give_up, has_work
from paretod_service.studies.actor import StudyActor
from paretod_service.studies.manager import StudyManager
from paretod_workers.cluster import ClusterDown

_LOOK_SECONDS = 0.25
_OWNER_SECONDS = 8  # how long the farms of a coordinator that died stand still
_RETRY_SECONDS = 3.0
_SURVEY_SECONDS = 5.0

log = logging.getLogger(__name__)


class _Tending(NamedTuple):
    evaluator: Registered
    task: asyncio.Task[None]


class FarmSupervisor:
    def __init__(self, coordinator: StudyManager, compute: ClusterProvider, owner: str) -> None:
        self._coordinator = coordinator
        self._compute = compute
        self._owner = owner
        self._tending: dict[str, _Tending] = {}
        self._resting: dict[str, int] = {}  # uid -> the journal's length when the study last had no work

    async def run(self) -> None:
        """Until cancelled. Every farm then gives back its trials."""
        try:
            while True:
                with suppress(ServiceError):
                    await self._look()
                await asyncio.sleep(_LOOK_SECONDS)
        finally:
            await asyncio.gather(*map(self._dismiss, list(self._tending)))

    async def _look(self) -> None:
        farmed = await self._coordinator.store.farmed()
        for uid in [uid for uid, tending in self._tending.items() if uid not in farmed or tending.task.done()]:
            await self._dismiss(uid)
        for uid, (name, length) in farmed.items():
            if self._resting.get(uid) == length:
                continue
            try:
                await self._look_at(await self._coordinator.desk(name, uid), length)
            except StorageDown:
                raise
            except Exception as error:  # one study's trouble must not stop the others' farms
                self._resting[uid] = length
                log.warning("study %s cannot be farmed: %s", quote(name), error)

    async def _look_at(self, desk: StudyActor, length: int) -> None:
        uid = desk.charter.uid
        evaluator = await asyncio.to_thread(self._coordinator.registry.find, desk.charter.spec.evaluator or "")
        if uid in self._tending and self._tending[uid].evaluator is not evaluator:
            await self._dismiss(uid)
        if evaluator is not None and uid not in self._tending:
            self._tending[uid] = _Tending(evaluator, asyncio.create_task(self._tend(desk, evaluator, length)))

    async def _dismiss(self, uid: str) -> None:
        task = self._tending[uid].task
        if not task.cancelling():
            task.cancel()
        await asyncio.wait([task])
        del self._tending[uid]

    async def _tend(self, desk: StudyActor, evaluator: Registered, length: int) -> None:
        uid, store = desk.charter.uid, self._coordinator.store
        try:
            if not await desk.do(has_work):
                self._resting[uid] = length
            elif await store.hold(uid, "farm", self._owner, _OWNER_SECONDS):
                await self._farm(desk, evaluator)
            else:
                await asyncio.sleep(1)  # another coordinator has it, for now
        except (NoSuchStudy, StorageDown):
            pass
        except Exception as error:
            if not isinstance(error, ClusterDown | ServiceError):
                log.exception("study %s: its farm failed", quote(desk.charter.spec.name))
            self._coordinator.warnings[uid] = [f"the farm is waiting: {error}"]
            await asyncio.sleep(_RETRY_SECONDS)

    async def _farm(self, desk: StudyActor, evaluator: Registered) -> None:
        charter = desk.charter
        helpers = [asyncio.create_task(self._stay_owner(charter.uid))]
        try:
            evaluator.admit(charter.spec)  # the operator may have narrowed it since
            root = self._coordinator.folder.trials(charter.spec.name, charter.uid)
            bench = TrialExecutor(await self._compute.cluster(), evaluator, charter.spec, root)
            await self._survey(desk, bench)
            helpers.append(asyncio.create_task(self._keep_surveying(desk, bench)))
            async with bench:
                await Farm(desk, bench).run()
        except (ClusterUnavailable, InvalidInput) as error:
            await desk.do(partial(give_up, why=f"The evaluator cannot run: {error}"))
        finally:
            for helper in helpers:
                helper.cancel()
            await asyncio.gather(*helpers, return_exceptions=True)
            self._coordinator.warnings.pop(charter.uid, None)
            self._compute.claims.pop(charter.uid, None)
            with suppress(StorageDown):
                await self._coordinator.store.hold(charter.uid, "farm", self._owner, 0)

    async def _stay_owner(self, uid: str) -> None:
        """Losing the lease needs no handling here: the new owner's claim in the journal stops our farm."""
        while True:
            await asyncio.sleep(_OWNER_SECONDS / 4)
            with suppress(StorageDown):
                await self._coordinator.store.hold(uid, "farm", self._owner, _OWNER_SECONDS)

    async def _survey(self, desk: StudyActor, bench: TrialExecutor) -> None:
        workers = await desk.do(lambda study, _: study.ledger.limits.workers)
        self._coordinator.warnings[desk.charter.uid] = await bench.survey(workers)
        self._compute.claims[desk.charter.uid] = bench.cpus

    async def _keep_surveying(self, desk: StudyActor, bench: TrialExecutor) -> None:
        while True:
            await asyncio.sleep(_SURVEY_SECONDS)
            with suppress(StorageDown):
                await self._survey(desk, bench)
