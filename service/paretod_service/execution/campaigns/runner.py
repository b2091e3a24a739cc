"""Keeps a campaign's missing runs going on Ray, and stores each outcome as it comes."""

import asyncio
import time
from collections import Counter
from typing import Any, NamedTuple

import orjson

from paretod.campaign.plan import Slot
from paretod_service.campaigns.manager import CampaignManager
from paretod_service.errors import StorageDown
from paretod_service.execution.campaigns.backlog import Backlog
from paretod_service.execution.campaigns.cpu_quota import CpuQuota
from paretod_service.execution.campaigns.executor import CampaignExecutor
from paretod_service.storage.campaigns import Outcome, Score
from paretod_workers.cluster import TaskFailed, TaskLost

ATTEMPTS = 4
LEASE_SECONDS = 8  # how long the campaigns of a coordinator that died stand still

_TURN_SECONDS = 0.1
_RECORD_SECONDS = 0.5
_SURVEY_SECONDS = 2.0
_GRACE_SECONDS = 2.0  # for runs to end by themselves, before they are stopped to make room for a study


class _Flight(NamedTuple):
    batch: list[Slot]
    cpus: float


class Runner:
    def __init__(
        self, campaigns: CampaignManager, uid: str, owner: str, arena: CampaignExecutor, seats: CpuQuota
    ) -> None:
        self._office = campaigns
        self._uid = uid
        self._lease = owner, LEASE_SECONDS
        self._arena = arena
        self._seats = seats
        self._flying: dict[asyncio.Task[dict[str, Any]], _Flight] = {}
        self._unrecorded: list[Outcome] = []
        self._software: set[bytes] = set()
        self._attempts = Counter[Slot]()
        self._recorded_at = self._surveyed_at = self._fitted_at = 0.0
        self._revision: int | None = None

    _backlog: Backlog

    async def run(self) -> None:
        """Until the campaign is finished, cancelled or deleted, or another coordinator has taken it over."""
        try:
            while await self._take_turn():
                if self._flying:
                    await asyncio.wait(self._flying, timeout=_TURN_SECONDS, return_when="FIRST_COMPLETED")
                else:
                    await asyncio.sleep(_TURN_SECONDS)
        finally:
            self._seats.leave(self._uid)
            for task in self._flying:
                task.cancel()
            await asyncio.gather(*self._flying, return_exceptions=True)

    async def _take_turn(self) -> bool:
        if time.monotonic() - self._surveyed_at > _SURVEY_SECONDS:
            self._seats.cpus, self._surveyed_at = await self._arena.count_cpus(), time.monotonic()
        before = self._running
        for task in [task for task in self._flying if task.done()]:
            self._land(task, self._flying.pop(task).batch)
        self._count_seats()
        try:
            # Those that have just landed are about to be replaced, if more are waiting.
            if not await self._record(before if before and self._backlog.peek() else self._running):
                return False
            await self._backlog.fill({slot for flight in self._flying.values() for slot in flight.batch})
        except StorageDown:  # what is running goes on, and its outcomes wait here
            self._seats.waiting.discard(self._uid)
            return True
        self._make_room()
        self._launch()
        return True

    @property
    def _running(self) -> int:
        return sum(len(flight.batch) for flight in self._flying.values())

    async def _record(self, running: int) -> bool:
        if not self._unrecorded and time.monotonic() - self._recorded_at < _RECORD_SECONDS:
            return True
        store = self._office.store
        revision = await store.record(self._uid, self._lease, running, self._unrecorded, list(self._software))
        self._unrecorded, self._software = [], set()
        if revision not in (None, self._revision):
            plan = await self._office.plan(self._uid)
            await self._arena.set_up(plan)
            self._backlog, self._revision = Backlog(store, self._uid, plan), revision
            self._attempts.clear()
        self._recorded_at = time.monotonic()
        return revision is not None

    def _launch(self) -> None:
        while (slot := self._backlog.peek()) and self._seats.may_take(
            self._uid, cpus := self._arena.cpus_for(slot)
        ):
            batch = self._backlog.take(self._arena.kind_of)
            self._flying[asyncio.create_task(self._arena.run(batch))] = _Flight(batch, cpus)
            self._count_seats()
        (self._seats.waiting.add if slot else self._seats.waiting.discard)(self._uid)
        if slot and not self._flying and self._seats.allowed < cpus:
            why = "studies are using the cluster's CPUs" if self._seats.cpus else "the cluster has no CPU"
            self._office.warnings[self._uid] = f"the campaign is waiting: {why}"
        else:
            self._office.warnings.pop(self._uid, None)

    def _make_room(self) -> None:
        """The youngest runs stop, and are made again later at no cost to their attempts."""
        if self._seats.free >= 0:
            self._fitted_at = time.monotonic()
        while self._flying and self._seats.free < 0 and time.monotonic() - self._fitted_at > _GRACE_SECONDS:
            task, flight = self._flying.popitem()
            if task.cancel():
                self._backlog.again += flight.batch
            else:
                self._land(task, flight.batch)
            self._count_seats()

    def _count_seats(self) -> None:
        self._seats.taken[self._uid] = sum(flight.cpus for flight in self._flying.values())

    def _land(self, task: asyncio.Task[dict[str, Any]], batch: list[Slot]) -> None:
        try:
            reply = task.result()
        except (TaskLost, TaskFailed) as error:
            for slot in batch:
                self._try_again(
                    slot, f"its worker was lost: {error}" if isinstance(error, TaskLost) else str(error)
                )
            return
        self._software.add(orjson.dumps(reply["versions"]))
        for slot, outcome in zip(batch, reply["outcomes"], strict=True):
            self._backlog.costs[slot.key] = outcome["cost"]
            if "error" in outcome:
                self._try_again(slot, outcome["error"])
            else:
                score = Score(outcome["seconds"], outcome["indicators"], outcome["curves"])
                self._unrecorded.append(Outcome(slot, score, outcome["front"]))
                del self._attempts[slot]

    def _try_again(self, slot: Slot, error: str) -> None:
        self._attempts[slot] += 1
        if self._attempts[slot] < ATTEMPTS:
            self._backlog.again.append(slot)
        else:
            del self._attempts[slot]
            self._unrecorded.append(Outcome(slot, None, error=f"failed {ATTEMPTS} times; the last time, {error}"))
