"""The one place where a study is read or changed.

Commands queue up, run in order against the study in memory, and share one write to the journal. No caller
hears an answer before that write has committed.
"""

import asyncio
import hashlib
import logging
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self, TypeVar

from paretod.errors import InvalidInput, invalid, quote
from paretod.study import Study, StudyConfig
from paretod_service import metrics
from paretod_service.errors import ServiceError, StorageDown
from paretod_service.storage.outages import Outages
from paretod_service.storage.studies import StudyStore
from paretod_service.studies.lock import AdvisoryLock
from paretod_service.studies.replica import Replica, WriteConflict
from paretod_service.studies.telemetry import narrate

_T = TypeVar("_T")
Command = Callable[[Study, float], _T]
"""Takes the study and the time. It may be run again after a lost race, so it must touch nothing else."""

_LARGEST_BATCH = 500
_LONGEST_BATCH = 1.0  # seconds, which also bounds the size of an entry
_MOST_RACES = 50
_LONGEST_STALL = 0.1
_NOTICEABLE_WAIT = 0.25  # to a worker whose heartbeat is in the queue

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


class StudyActor:
    def __init__(self, store: StudyStore, charter: StudyConfig) -> None:
        self.charter = charter
        self.last_used = time.monotonic()
        self._store = store
        self._replica: Replica | None = None
        self._queue: deque[_Job] = deque()
        self._clerk: asyncio.Task[None] | None = None
        self._retiring = False
        self._turns = AdvisoryLock(store, charter.uid)
        self._stalls = Outages()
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
            started = time.monotonic()
            if batch:
                with self._answering_errors(batch):
                    await self._transact(batch)
            if self._replica and (self._replica.snapshot_due or not batch):
                with self._answering_errors([]):
                    await self._replica.save_snapshot()
            self._note_wait(started)
            if not batch and self._retiring:
                self._replica, self._retiring = None, False

    @contextmanager
    def _answering_errors(self, batch: list[_Job]) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # what is in memory may be ahead of the journal
            self._replica = None
            if not isinstance(error, ServiceError | WriteConflict):
                log.exception("study %s will be loaded again", quote(self.charter.spec.name))
            for job in batch:
                job.settle(error)

    async def _transact(self, batch: list[_Job]) -> None:
        started = time.monotonic()
        for _ in range(_MOST_RACES):
            try:
                self._replica = self._replica or await Replica.load(self._store, self.charter)
                async with self._turns.taken() if self._turns.contested else nullcontext():
                    waiting = [job for job in batch if not job.future.done()]
                    done = await self._attempt(self._replica, waiting, started)
            except WriteConflict:
                self._replica = None
                self._turns.note_rival()
                metrics.RELOADS.inc()
            except _Crash as crash:
                self._replica = None
                log.error("study %s: a command failed", quote(self.charter.spec.name), exc_info=crash.__cause__)
                crash.job.settle(crash.__cause__)
            else:
                for job in waiting[:done]:
                    job.settle(job.outcome)
                self._queue.extendleft(reversed(waiting[done:]))
                return
        raise StorageDown("other coordinators keep writing to this study first; route it to one of them")

    async def _attempt(self, replica: Replica, batch: list[_Job], waiting_since: float) -> int:
        """How many of the jobs were run and stored."""
        keys = [job.idempotency.key for job in batch if job.idempotency]
        tail = await replica.catch_up(keys)
        self._turns.note_holder(tail.turn)
        self._note_wait(waiting_since)
        stored = {key: reply for key, reply in zip(keys, tail.receipts, strict=True) if reply}
        receipts, started = dict(stored), time.perf_counter()
        if self._heavy or any(job.slow for job in batch):
            done = await asyncio.to_thread(self._run, batch, replica.study, receipts)
        else:
            done = self._run(batch, replica.study, receipts)
            self._heavy = time.perf_counter() - started > _LONGEST_STALL
        if unsaved := replica.study.take_events():
            new, ran = {key: receipt for key, receipt in receipts.items() if key not in stored}, time.perf_counter()
            await replica.commit(unsaved, new, ran - started)
            metrics.WRITES.observe(time.perf_counter() - ran)
            narrate(replica.study, unsaved)
        return done

    def _note_wait(self, since: float) -> None:
        if (waited := time.monotonic() - since) > _NOTICEABLE_WAIT:
            self._stalls.note(waited)

    def _last_outage(self, longer_than: float) -> float:
        return max(self._store.link.last_outage(longer_than), self._stalls.last(longer_than))

    def _run(self, batch: list[_Job], study: Study, receipts: dict[str, bytes]) -> int:
        now = time.time()
        study.expire(now, self._last_outage)
        for done, job in enumerate(batch):
            if done and time.time() - now > _LONGEST_BATCH:
                return done
            try:
                job.outcome = _run_once(job, study, now, receipts)
            except (InvalidInput, ServiceError) as refusal:  # commands check before they change anything
                job.outcome = refusal
            except Exception as error:
                raise _Crash(job) from error
        return len(batch)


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
