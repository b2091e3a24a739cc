"""The one place where a study is read or changed.

Commands queue up, run in order against the study in memory, and share one write to the journal. No caller
hears an answer before that write has committed.
"""

import asyncio
import hashlib
import logging
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self, TypeVar

from paretod.errors import InvalidInput, invalid
from paretod.study import Charter, Study
from paretod_service.errors import ServiceError, StorageDown
from paretod_service.storage.replica import Replica, Stale
from paretod_service.storage.studies import StudyStore

_T = TypeVar("_T")
Command = Callable[[Study, float], _T]
"""Takes the study and the time. It may be run again after a lost race, so it must touch nothing else."""

_LARGEST_BATCH = 500
_MOST_RACES = 50
_LONGEST_STALL = 0.1

log = logging.getLogger(__name__)


class Idempotency(NamedTuple):
    """Digests of a request's idempotency key and of its content."""

    key: str
    request: bytes

    @classmethod
    def of(cls, key: str, request: str) -> Self:
        return cls(_digest(key), _digest(request).encode())


@dataclass
class _Job:
    command: Command[Any]
    slow: bool
    idempotency: Idempotency | None
    future: asyncio.Future[Any] = field(default_factory=asyncio.Future)
    outcome: Any = None

    def settle(self, outcome: object) -> None:
        if self.future.done():  # the caller has gone
            return
        if isinstance(outcome, Exception):
            self.future.set_exception(outcome)
        else:
            self.future.set_result(outcome)


class Desk:
    def __init__(self, store: StudyStore, charter: Charter) -> None:
        self.charter = charter
        self.last_used = time.monotonic()
        self._store = store
        self._replica: Replica | None = None
        self._queue: deque[_Job] = deque()
        self._clerk: asyncio.Task[None] | None = None
        self._retiring = False
        self._heavy = charter.ponders  # or it has held up the event loop once, and is kept off it from then on

    async def do(self, command: Command[_T], *, slow: bool = False, idempotency: Idempotency | None = None) -> _T:
        """A `slow` command runs off the event loop. One with `idempotency` must return bytes."""
        job = _Job(command, slow, idempotency)
        self._queue.append(job)
        self.last_used, self._retiring = time.monotonic(), False
        self._wake()
        outcome: _T = await job.future
        return outcome

    async def retire(self) -> None:
        """Save a snapshot and leave memory. The next command loads the study again."""
        self._retiring = True
        await asyncio.shield(self._wake())

    def _wake(self) -> asyncio.Task[None]:
        if self._clerk is None or self._clerk.done():
            self._clerk = asyncio.create_task(self._work())
        return self._clerk

    async def _work(self) -> None:
        while self._queue or self._retiring:
            batch = [self._queue.popleft() for _ in range(min(len(self._queue), _LARGEST_BATCH))]
            try:
                if batch:
                    await self._transact(batch)
                if self._replica and (self._replica.snapshot_due or not batch):
                    await self._replica.save_snapshot()
            except Exception as error:  # what is in memory may be ahead of the journal
                self._replica = None
                if not isinstance(error, ServiceError | Stale):
                    log.exception("%s will be loaded again", self.charter.spec.name)
                for job in batch:
                    job.settle(error)
            if not batch and self._retiring:
                self._replica, self._retiring = None, False

    async def _transact(self, batch: list[_Job]) -> None:
        for _ in range(_MOST_RACES):
            try:
                await self._attempt([job for job in batch if not job.future.done()])
            except Stale:
                self._replica = None
            except _Crash as crash:
                self._replica = None
                crash.job.settle(crash.__cause__)
            else:
                for job in batch:
                    job.settle(job.outcome)
                return
        raise StorageDown("other coordinators keep writing to this study first; route it to one of them")

    async def _attempt(self, batch: list[_Job]) -> None:
        replica = self._replica = self._replica or await Replica.load(self._store, self.charter)
        stored = await replica.catch_up([job.idempotency.key for job in batch if job.idempotency])
        receipts, started = dict(stored), time.perf_counter()
        if self._heavy or any(job.slow for job in batch):
            await asyncio.to_thread(self._run, batch, replica.study, receipts)
        else:
            self._run(batch, replica.study, receipts)
            self._heavy = time.perf_counter() - started > _LONGEST_STALL
        if unsaved := replica.study.take_events():
            new = {key: receipt for key, receipt in receipts.items() if key not in stored}
            await replica.commit(unsaved, new, time.perf_counter() - started)

    def _run(self, batch: list[_Job], study: Study, receipts: dict[str, bytes]) -> None:
        now = time.time()
        study.expire(now, self._store.link.reachable_since)
        for job in batch:
            try:
                job.outcome = _run_once(job, study, now, receipts)
            except InvalidInput as refusal:  # commands check before they change anything
                job.outcome = refusal
            except Exception as error:
                raise _Crash(job) from error


class _Crash(Exception):
    """A command failed half way. It alone gets the error, and the others run again on a sound study."""

    def __init__(self, job: _Job) -> None:
        self.job = job


def _run_once(job: _Job, study: Study, now: float, receipts: dict[str, bytes]) -> object:
    if job.idempotency is None:
        return job.command(study, now)
    key, request = job.idempotency
    if key not in receipts:
        receipts[key] = request + job.command(study, now)
    if not receipts[key].startswith(request):
        raise invalid("was used before for a different request, expected a new key for each", "Idempotency-Key")
    return receipts[key].removeprefix(request)


def _digest(text: str) -> str:
    return hashlib.blake2b(text.encode(errors="replace"), digest_size=16).hexdigest()
