"""The one place where a study is read or changed.

Jobs queue up, run in order against the study in memory, and share one write to the journal. No caller hears an
answer before that write has committed. An ask that needs new designs steps aside until they are drawn.
"""

import asyncio
import logging
import math
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from paretod.study.config import StudyConfig
from paretod_common.errors import InvalidInput, quote
from paretod_service import metrics
from paretod_service.errors import ServiceError, StorageDown, Unreadable
from paretod_service.storage.redis_client import Outages
from paretod_service.storage.studies import StudyStore
from paretod_service.studies.jobs import Asking, Command, Idempotency, Job, RecentKeys
from paretod_service.studies.lock import AdvisoryLock
from paretod_service.studies.replica import CONTESTED_SECONDS, Replica, WriteConflict, has_kernels
from paretod_service.studies.search import DrawOutcome
from paretod_service.studies.telemetry import log_events
from paretod_workers.search_pool import SearchPool

_T = TypeVar("_T")

_MAX_JOBS = 500
_LONGEST_BATCH = 1.0  # seconds, which also bounds the size of an entry
_MAX_RACES = 50
_QUICK_DRAW_WAIT = 0.025  # a draw that ends by then shares its write with the results that came with the ask
_NOTICEABLE_WAIT = 0.25  # to a worker whose heartbeat is in the queue

log = logging.getLogger(__name__)


class _Crash(Exception):
    """A job failed half way. It alone gets the error, and the others run again on a sound study."""

    def __init__(self, job: Job) -> None:
        self.job = job


class StudyActor:
    """A study's single writer in this coordinator. The study is loaded at its first job."""

    def __init__(self, store: StudyStore, pool: SearchPool, config: StudyConfig) -> None:
        self.config = config
        self.last_used = time.monotonic()
        self.unreadable: Unreadable | None = None
        """Why the latest job could not read the study."""
        self._store, self._pool = store, pool
        self._replica: Replica | None = None
        self._queue: deque[Job] = deque()
        self._draining: asyncio.Task[None] | None = None
        self._evicting = self._summary_due = False
        self._waiting: list[Job] = []
        self._drawing: asyncio.Future[Any] | None = None  # for the first of them; or its lock, before
        self._write_lock = AdvisoryLock(store, config.uid, "turn")
        self._draw_lock = AdvisoryLock(store, config.uid, "draw")
        self._contested_until = 0.0
        self._recent_keys = RecentKeys()
        self._stalls = Outages()

    @property
    def is_loaded(self) -> bool:
        return self._replica is not None

    @property
    def search_warnings(self) -> list[str]:
        return self._replica.search.warnings if self._replica else []

    async def do(
        self, command: Command[_T] | Asking[_T], *, in_thread: bool = False, idempotency: Idempotency | None = None
    ) -> _T:
        """Run a command, and return once its events are stored. One with `idempotency` must return bytes."""
        job = Job(command, in_thread, idempotency)
        self._queue.append(job)
        self.last_used, self._evicting = time.monotonic(), False
        self._wake()
        outcome: _T = await job.future
        return outcome

    def tidy(self, *, evict: bool) -> asyncio.Future[None]:
        """Once no job waits, store its summary. With `evict`, also save a snapshot and leave memory."""
        self._summary_due, self._evicting = True, evict
        return asyncio.shield(self._wake())

    def close(self) -> None:
        """The study is gone. A job finds that out, and with it the asks that wait for a draw."""
        if self.is_loaded:
            self._queue.append(job := Job(lambda *_: None, False, None))
            job.future.cancel()
            self._wake()

    def _wake(self, _: object = None) -> asyncio.Task[None]:
        if self._draining is None or self._draining.done():
            self._draining = asyncio.create_task(self._drain())
        return self._draining

    @property
    def _has_drawn(self) -> bool:
        return self._drawing is not None and self._drawing.done()

    @property
    def _is_contested(self) -> bool:
        return time.monotonic() < self._contested_until

    async def _drain(self) -> None:
        while self._queue or self._has_drawn or self._summary_due:
            started = time.monotonic()
            await (self._transact() if self._queue or self._has_drawn else self._tidy())
            if self._replica and self._replica.snapshot_due:
                with self._answering_errors([]):
                    await self._replica.save_snapshot()
            if self._drawing is None:
                await self._draw_lock.release()
            self._note_wait(started)

    async def _tidy(self) -> None:
        self._summary_due = False
        if (replica := self._replica) is not None:
            with self._answering_errors([]):
                await replica.save_summary()
                if self._evicting:
                    await replica.save_snapshot()
            if self._evicting and not self._waiting:
                self._unload()

    def _unload(self) -> None:
        """A draw that is under way comes to nothing, and the asks that wait for it begin again."""
        if self._replica is not None:
            self._replica.search.close()
        if self._drawing is not None:
            self._drawing.cancel()
        self._queue.extendleft(reversed(self._waiting))
        self._replica, self._drawing, self._waiting, self._recent_keys = None, None, [], RecentKeys()

    @contextmanager
    def _answering_errors(self, batch: list[Job]) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # what is in memory may be ahead of the journal
            self._unload()
            self.unreadable = error if isinstance(error, Unreadable) else None
            if not isinstance(error, ServiceError | WriteConflict):
                log.exception("study %s will be loaded again", quote(self.config.spec.name))
            for job in batch:
                job.settle(error)

    async def _transact(self) -> None:
        started, drawn = time.monotonic(), None
        if self._has_drawn:
            self._queue.extendleft(reversed(self._waiting))
            drawn, self._waiting = self._end_draw(self._waiting), []
        batch = [self._queue.popleft() for _ in range(min(len(self._queue), _MAX_JOBS))]
        with self._answering_errors(batch):
            for _ in range(_MAX_RACES):
                try:
                    return await self._attempt([job for job in batch if not job.future.done()], drawn, started)
                except WriteConflict:
                    self._contested_until = time.monotonic() + CONTESTED_SECONDS
                    metrics.RELOADS.inc()
                except _Crash as crash:
                    log.error("study %s: a command failed", quote(self.config.spec.name), exc_info=crash.__cause__)
                    crash.job.settle(crash.__cause__)
                finally:
                    await self._write_lock.release()
                self._unload()
                drawn = None
            raise StorageDown("other coordinators keep writing to this study first; route it to one of them")

    async def _attempt(self, jobs: list[Job], drawn: DrawOutcome | None, waiting_since: float) -> None:
        """Catch up with the journal, run the jobs, append their events, and answer."""
        replica = self._replica = self._replica or await Replica.load(self._store, self._pool, self.config)
        keys = [job.idempotency.key for job in jobs if job.idempotency]
        is_optimistic = drawn is None and self._may_write_unread(replica, jobs)
        stored = {} if is_optimistic else await self._catch_up(replica, keys)
        self._note_wait(waiting_since)
        receipts, self.unreadable = dict(stored), None
        for job in jobs:
            job.early = job.stored_early

        replica.study.expire(time.time(), self._last_outage)
        await replica.refresh_front()
        done = await self._run(replica, jobs, receipts, drawn, _LONGEST_BATCH)
        deadline = time.monotonic() + _QUICK_DRAW_WAIT
        while (short := [job for job in jobs[:done] if job.wanted]) and self._drawing is None:
            if await self._begin_draw(replica, short, deadline):
                await self._run(replica, short, receipts, self._end_draw(short), math.inf)

        if unsaved := replica.study.take_events():
            new = {key: each for key, each in receipts.items() if each is not stored.get(key)}
            await replica.commit(unsaved, new, keys if is_optimistic else ())
            self._recent_keys.extend(new)
            log_events(replica.study, unsaved)
        elif is_optimistic:
            await replica.confirm(keys)
        for job in jobs[:done]:
            job.stored_early = job.early
            if not job.wanted:
                job.settle(job.outcome)
        self._waiting += short
        self._queue.extendleft(reversed(jobs[done:]))

    def _may_write_unread(self, replica: Replica, jobs: list[Job]) -> bool:
        """Asks and tells that nobody contests take one round trip. A refused write then costs a reload."""
        are_new = all(isinstance(job.command, Asking) and job.stored_early is None for job in jobs)
        is_repeat = any(job.idempotency.key in self._recent_keys for job in jobs if job.idempotency)
        return are_new and not is_repeat and replica.seems_current and not self._is_contested

    async def _catch_up(self, replica: Replica, keys: list[str]) -> dict[str, bytes]:
        """Returns the receipts that are stored under these keys."""
        if self._is_contested:
            await self._write_lock.take()
        tail = await replica.catch_up(keys)
        if self._write_lock.is_anothers(tail.turn):
            self._contested_until = time.monotonic() + CONTESTED_SECONDS
        return {key: reply for key, reply in zip(keys, tail.receipts, strict=True) if reply}

    async def _begin_draw(self, replica: Replica, asks: list[Job], deadline: float) -> bool:
        """For the first ask, and for the others too if that is quick. True if it has ended by the deadline."""
        study, search, now, patience = replica.study, replica.search, time.time(), 0.0
        if self._is_contested and not self._draw_lock.is_held:  # or both would draw, and one of them in vain
            self._drawing = asyncio.create_task(self._take_draw_lock())
        else:
            wanted = max(asks[0].wanted, min(sum(job.wanted for job in asks), search.batch_size))
            self._drawing = search.draw(count := max(study.shortage(now, wanted), 1))
            patience = deadline - time.monotonic() if search.is_quick(count) else 0
        self._drawing.add_done_callback(self._wake)
        return patience > 0 and bool((await asyncio.wait([self._drawing], timeout=patience))[0])

    async def _take_draw_lock(self) -> None:
        with suppress(ServiceError):  # the asks will meet it themselves
            await self._draw_lock.take()

    def _end_draw(self, asks: list[Job]) -> DrawOutcome | None:
        """A draw that failed or fell short costs the first ask, which then makes do with what there is."""
        assert self._drawing is not None
        outcome: DrawOutcome | None = self._drawing.result()
        self._drawing = None
        if isinstance(outcome, ServiceError):
            asks[0].may_wait, asks[0].failure = False, outcome
        elif outcome is not None and len(outcome.drawn.designs) < outcome.drawn.draw.asked:
            asks[0].may_wait = False
        return outcome

    async def _run(
        self,
        replica: Replica,
        jobs: list[Job],
        receipts: dict[str, bytes],
        drawn: DrawOutcome | None,
        seconds: float,
    ) -> int:
        """Record a draw, and run as many of the jobs as fit into so many seconds."""
        study = replica.study

        def run() -> int:
            if drawn is not None:
                replica.search.settle(drawn)
            now, ahead = time.time(), sum(job.wanted for job in self._waiting)
            for done, job in enumerate(jobs):
                if done and time.time() - now > seconds:
                    return done
                try:
                    job.run(study, now, receipts, ahead)
                except (InvalidInput, ServiceError) as refusal:  # commands check before they change anything
                    job.outcome = refusal
                except Exception as error:
                    raise _Crash(job) from error
                ahead += job.wanted
            return len(jobs)

        if drawn is not None:
            await self._draw_lock.release()
        # A tell may have to measure the front's hypervolume, to see whether the search has stalled,
        # and reading a noisy study's front fits models.
        in_thread = any(job.in_thread for job in jobs) or study.state.limits.stall_trials or study.spec.noisy
        with replica.costing():
            done = await asyncio.to_thread(run) if in_thread or not has_kernels() else run()
        await replica.refresh_front()
        return done

    def _note_wait(self, since: float) -> None:
        if (waited := time.monotonic() - since) > _NOTICEABLE_WAIT:
            self._stalls.note(waited)

    def _last_outage(self, longer_than: float) -> float:
        return max(self._store.redis.last_outage(longer_than), self._stalls.last(longer_than))
