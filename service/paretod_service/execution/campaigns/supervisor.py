"""Starts a runner for each campaign that has runs to make."""

import asyncio
import logging
from contextlib import suppress

from paretod_common.errors import quote
from paretod_service.campaigns.manager import CampaignManager
from paretod_service.errors import NoSuchCampaign, ServiceError, StorageDown
from paretod_service.execution.campaigns.executor import CampaignExecutor
from paretod_service.execution.campaigns.runner import LEASE_SECONDS, Runner
from paretod_service.execution.campaigns.scheduling import CpuQuota
from paretod_service.execution.cluster import ClusterProvider, ClusterUnavailable
from paretod_workers.cluster import ClusterDown

_POLL_SECONDS = 0.25
_RETRY_SECONDS = 3.0

log = logging.getLogger(__name__)


class CampaignSupervisor:
    def __init__(self, campaigns: CampaignManager, clusters: ClusterProvider, owner: str) -> None:
        self._campaigns = campaigns
        self._clusters = clusters
        self._owner = owner
        self._quota = CpuQuota(clusters.claims)
        self._tasks: dict[str, asyncio.Task[None]] = {}

    async def run(self) -> None:
        """Keep a task for each active campaign, until cancelled."""
        try:
            while True:
                self._tasks = {uid: task for uid, task in self._tasks.items() if not task.done()}
                with suppress(ServiceError):
                    active, warnings = await self._campaigns.store.active(), self._campaigns.warnings
                    for uid in warnings.keys() - active.keys():
                        del warnings[uid]
                    for uid, name in active.items():
                        if uid not in self._tasks:
                            self._tasks[uid] = asyncio.create_task(self._supervise(uid, name))
                await asyncio.sleep(_POLL_SECONDS)
        finally:
            for task in self._tasks.values():
                task.cancel()
            await asyncio.gather(*self._tasks.values(), return_exceptions=True)

    async def _supervise(self, uid: str, name: str) -> None:
        try:
            await self._run_if_free(uid, name)
            self._campaigns.warnings.pop(uid, None)
        except (NoSuchCampaign, StorageDown):
            pass
        except Exception as error:
            if not isinstance(error, ClusterDown | ServiceError):
                log.exception("campaign %s: its runner failed", quote(name))
            self._campaigns.warnings[uid] = f"the campaign is waiting: {error}"
            await asyncio.sleep(_RETRY_SECONDS)

    async def _run_if_free(self, uid: str, name: str) -> None:
        campaigns, store = self._campaigns, self._campaigns.store
        header = await store.header(uid)
        if header is None or await store.record(uid, (self._owner, LEASE_SECONDS), 0, [], []) is None:
            await asyncio.sleep(1)  # another coordinator has it, for now
            return
        try:
            async with CampaignExecutor(await self._clusters.cluster(), campaigns, uid, name) as executor:
                await Runner(campaigns, uid, self._owner, executor, self._quota).run()
        except ClusterUnavailable as error:
            await store.cancel(uid, str(error))
        finally:
            with suppress(StorageDown):
                await store.release(uid, self._owner)
