"""Keeps a campaign's missing runs going on Ray, and stores each outcome as it comes."""

import asyncio
import time
from collections import Counter
from typing import Any, NamedTuple

import orjson

from paretod.campaign.scores import PackedTrace, Score
from paretod_service.campaigns.manager import CampaignManager
from paretod_service.errors import StorageDown
from paretod_service.execution.campaigns.executor import CampaignExecutor
from paretod_service.execution.campaigns.scheduling import Backlog, CpuQuota, Job
from paretod_service.storage.campaigns import Outcome
from paretod_workers.cluster import TaskFailed, TaskLost

ATTEMPTS = 4
LEASE_SECONDS = 8  # how long the campaigns of a coordinator that died stand still

_STEP_SECONDS = 0.1
_RECORD_SECONDS = 0.5
_RECOUNT_SECONDS = 2.0
_GRACE_SECONDS = 2.0  # for runs to end by themselves, before they are stopped to make room for a study


class _RunningBatch(NamedTuple):
    batch: list[Job]
    cpus: float
    revision: int


class Runner:
    def __init__(
        self, campaigns: CampaignManager, uid: str, owner: str, executor: CampaignExecutor, quota: CpuQuota
    ) -> None:
        self._campaigns = campaigns
        self._uid = uid
        self._lease = owner, LEASE_SECONDS
        self._executor = executor
        self._quota = quota
        self._batches: dict[asyncio.Task[dict[str, Any]], _RunningBatch] = {}
        self._unrecorded: list[Outcome] = []
        self._software: set[bytes] = set()
        self._attempts = Counter[Job]()
        self._recorded_at = self._counted_at = self._fitted_at = 0.0
        self._revision = 0

    _backlog: Backlog

    async def run(self) -> None:
        """Until the campaign is finished, cancelled or deleted, or another coordinator has taken it over."""
        try:
            while await self._step():
                if self._batches:
                    await asyncio.wait(self._batches, timeout=_STEP_SECONDS, return_when="FIRST_COMPLETED")
                else:
                    await asyncio.sleep(_STEP_SECONDS)
        finally:
            self._quota.leave(self._uid)
            for task in self._batches:
                task.cancel()
            await asyncio.gather(*self._batches, return_exceptions=True)

    async def _step(self) -> bool:
        if time.monotonic() - self._counted_at > _RECOUNT_SECONDS:
            self._quota.cpus, self._counted_at = await self._executor.count_cpus(), time.monotonic()
        before = self._running
        for task in [task for task in self._batches if task.done()]:
            self._collect(task, self._batches.pop(task))
        self._count_taken()
        try:
            # Those that have just ended are about to be replaced, if more are waiting.
            if not await self._record(before if before and self._backlog.peek() else self._running):
                return False
            if not (self._batches or self._backlog.peek()):
                self._backlog.rewind()
            await self._backlog.fill({job.slot for running in self._batches.values() for job in running.batch})
        except StorageDown:  # what is running goes on, and its outcomes wait here
            self._quota.waiting.discard(self._uid)
            return True
        self._preempt()
        self._launch()
        return True

    @property
    def _running(self) -> int:
        return sum(len(running.batch) for running in self._batches.values())

    async def _record(self, running: int) -> bool:
        if not self._unrecorded and time.monotonic() - self._recorded_at < _RECORD_SECONDS:
            return True
        store = self._campaigns.store
        revision = await store.record(self._uid, self._lease, running, self._unrecorded, list(self._software))
        self._unrecorded, self._software = [], set()
        if revision is not None and revision != self._revision:
            plan = await self._campaigns.plan(self._uid)
            await self._executor.set_up(plan)
            self._backlog, self._revision = Backlog(store, self._uid, plan), revision
            self._attempts.clear()
        self._recorded_at = time.monotonic()
        return revision is not None

    def _launch(self) -> None:
        while (job := self._backlog.peek()) and self._quota.may_take(
            self._uid, cpus := self._executor.cpus_for(job)
        ):
            batch = self._backlog.take(self._executor.kind_of)
            self._batches[asyncio.create_task(self._executor.run(batch))] = _RunningBatch(
                batch, cpus, self._revision
            )
            self._count_taken()
        (self._quota.waiting.add if job else self._quota.waiting.discard)(self._uid)
        if job and not self._batches and self._quota.allowed < cpus:
            why = "studies are using the cluster's CPUs" if self._quota.cpus else "the cluster has no CPU"
            self._campaigns.warnings[self._uid] = f"the campaign is waiting: {why}"
        else:
            self._campaigns.warnings.pop(self._uid, None)

    def _preempt(self) -> None:
        """Stop the youngest runs while over the quota. They are made again later at no cost to their attempts."""
        if self._quota.free >= 0:
            self._fitted_at = time.monotonic()
        while self._batches and self._quota.free < 0 and time.monotonic() - self._fitted_at > _GRACE_SECONDS:
            task, running = self._batches.popitem()
            if task.cancel():
                self._put_back(running.batch, running.revision)
            else:
                self._collect(task, running)
            self._count_taken()

    def _count_taken(self) -> None:
        self._quota.taken[self._uid] = sum(running.cpus for running in self._batches.values())

    def _collect(self, task: asyncio.Task[dict[str, Any]], running: _RunningBatch) -> None:
        batch, _, revision = running
        try:
            reply = task.result()
        except StorageDown:
            return self._put_back(batch, revision)
        except (TaskLost, TaskFailed) as error:
            why = f"its worker was lost: {error}" if isinstance(error, TaskLost) else str(error)
            for job in batch:
                self._try_again(job, revision, why)
            return None
        if not all(job.is_made for job in batch):
            self._software.add(orjson.dumps(reply["versions"]))
        for job, outcome in zip(batch, reply["outcomes"], strict=True):
            self._backlog.costs[job.kin] = outcome["cost"]
            if "score" not in outcome:
                self._try_again(job, revision, outcome["error"])
                continue
            trace = PackedTrace(*outcome["trace"]) if "trace" in outcome else None
            why = (
                f"could not be measured by {outcome['measuring']}: {outcome['error']}" if "error" in outcome else ""
            )
            self._unrecorded.append(Outcome(job.slot, revision, Score(*outcome["score"]), trace, why))
            del self._attempts[job]
        return None

    def _put_back(self, batch: list[Job], revision: int) -> None:
        if revision == self._revision:  # else the new plan's backlog comes to them, if it still has them
            self._backlog.retries += batch

    def _try_again(self, job: Job, revision: int, error: str) -> None:
        self._attempts[job] += 1
        if self._attempts[job] < ATTEMPTS:
            self._put_back([job], revision)
        else:
            del self._attempts[job]
            why = f"failed {ATTEMPTS} times; the last time, {error}"
            self._unrecorded.append(Outcome(job.slot, revision, error=why))
