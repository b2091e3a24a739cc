"""Starts a runner for each campaign that has runs to make."""

import asyncio
import logging
from contextlib import suppress

from paretod.errors import quote
from paretod_service.campaigns.manager import CampaignManager
from paretod_service.errors import NoSuchCampaign, ServiceError, StorageDown
from paretod_service.execution.campaigns.cpu_quota import CpuQuota
from paretod_service.execution.campaigns.executor import CampaignExecutor
from paretod_service.execution.campaigns.runner import LEASE_SECONDS, Runner
from paretod_service.execution.cluster import ClusterProvider, ClusterUnavailable
from paretod_workers.cluster import ClusterDown

_LOOK_SECONDS = 0.25
_RETRY_SECONDS = 3.0

log = logging.getLogger(__name__)


class CampaignSupervisor:
    def __init__(self, campaigns: CampaignManager, compute: ClusterProvider, owner: str) -> None:
        self._office = campaigns
        self._compute = compute
        self._owner = owner
        self._seats = CpuQuota(compute.claims)
        self._tending: dict[str, asyncio.Task[None]] = {}

    async def run(self) -> None:
        """Until cancelled."""
        try:
            while True:
                self._tending = {uid: task for uid, task in self._tending.items() if not task.done()}
                with suppress(ServiceError):
                    for uid, name in (await self._office.store.active()).items():
                        if uid not in self._tending:
                            self._tending[uid] = asyncio.create_task(self._tend(uid, name))
                await asyncio.sleep(_LOOK_SECONDS)
        finally:
            for task in self._tending.values():
                task.cancel()
            await asyncio.gather(*self._tending.values(), return_exceptions=True)

    async def _tend(self, uid: str, name: str) -> None:
        try:
            await self._run_if_free(uid, name)
        except (NoSuchCampaign, StorageDown):
            pass
        except Exception as error:
            if not isinstance(error, ClusterDown | ServiceError):
                log.exception("campaign %s: its runner failed", quote(name))
            self._office.warnings[uid] = f"the campaign is waiting: {error}"
            await asyncio.sleep(_RETRY_SECONDS)

    async def _run_if_free(self, uid: str, name: str) -> None:
        campaigns, store = self._office, self._office.store
        header = await store.header(uid)
        if header is None or await store.record(uid, (self._owner, LEASE_SECONDS), 0, [], []) is None:
            await asyncio.sleep(1)  # another coordinator has it, for now
            return
        try:
            root = campaigns.folder.trials(name, uid)
            async with CampaignExecutor(await self._compute.cluster(), campaigns.registry, root) as arena:
                await Runner(campaigns, uid, self._owner, arena, self._seats).run()
        except ClusterUnavailable as error:
            await store.cancel(uid, str(error))
        finally:
            with suppress(StorageDown):
                await store.let_go(uid, self._owner)
        campaigns.warnings.pop(uid, None)
