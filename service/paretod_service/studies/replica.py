"""A study in memory, kept in step with its journal."""

import asyncio
import gc
import logging
import math
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Self

from paretod.study import events
from paretod.study.config import StudyConfig
from paretod.study.front import load_kernels
from paretod.study.study import Study
from paretod_common.errors import quote
from paretod_service import metrics
from paretod_service.errors import NoSuchStudy, StorageDown, Unreadable
from paretod_service.storage.studies import Entry, JournalPosition, StoredConfig, StoredSnapshot, StudyStore, Tail
from paretod_service.studies.search import StudySearch
from paretod_service.studies.views import summarise
from paretod_workers.search_pool import SearchPool

CONTESTED_SECONDS = 60  # after the last sign of another coordinator

_FRESH_SECONDS = 1.0
_REPLAY_SECONDS = 0.5  # a snapshot is due when replaying since the last one would take this long
_QUICK_REPLAY_BYTES = 20_000

log = logging.getLogger(__name__)


def has_kernels() -> bool:
    """Until the front's are loaded, which this sets going, nothing that may need them runs on the event loop."""
    return _loading_kernels().done()


@cache
def _loading_kernels() -> Future[None]:
    return ThreadPoolExecutor(1, "paretod-kernels").submit(load_kernels)


class WriteConflict(Exception):
    """Memory and the journal differ, so the study must be loaded again."""


class Replica:
    """A study in memory, its position in the journal, and its search."""

    def __init__(
        self, store: StudyStore, pool: SearchPool, config: StudyConfig, stored: StoredSnapshot | None
    ) -> None:
        """It does all that is slow about a first use, so call it in a thread."""
        self.study = Study(config)
        self.search = StudySearch(pool, self.study, self._load_checkpoint)
        self._store, self._uid = store, config.uid
        self._position, self._old_checkpoint = JournalPosition(), None
        if stored is not None:
            self._position, snapshot = stored.open()
            with _without_collector():
                self._old_checkpoint = self.study.restore(snapshot)
        self._snapshot_sequence = self._position.sequence
        self._replay_cost = self._snapshot_cost = 0.0
        self._agreed_at = -math.inf
        self._others_wrote_at = -math.inf
        self._stored_notes = b""
        _ = self.study.unseen

    @classmethod
    async def load(cls, store: StudyStore, pool: SearchPool, config: StudyConfig) -> Self:
        """The latest snapshot; `catch_up` adds the rest. Without a usable one, that is the whole journal."""
        try:
            if stored := await store.load_snapshot(config.uid):
                return await asyncio.to_thread(cls, store, pool, config, stored)
        except (StorageDown, MemoryError):
            raise
        except Exception as error:
            name = quote(config.spec.name)
            log.warning("study %s: its snapshot is unusable (%r), so its journal is replayed", name, error)
            await store.drop_snapshot(config.uid)
        return await asyncio.to_thread(cls, store, pool, config, None)

    @property
    def _has_agreed(self) -> bool:
        return self._agreed_at > -math.inf

    @property
    def seems_current(self) -> bool:
        """Whether it agreed with the journal just now, and no other coordinator has been writing to that."""
        now = time.monotonic()
        return now - self._agreed_at < _FRESH_SECONDS and now - self._others_wrote_at > CONTESTED_SECONDS

    async def confirm(self, unseen: Sequence[str]) -> None:
        """Check that it was current, and that none of these receipts exists."""
        position, tail = self._position, await self.catch_up(unseen)
        if tail.end != position or any(tail.receipts):
            raise WriteConflict

    async def catch_up(self, receipts: Sequence[str]) -> Tail:
        """Replay what is new in the journal. What is returned was read together with its last entry."""
        while True:
            if (tail := await self._store.read(self._uid, self._position.sequence, receipts)) is None:
                raise NoSuchStudy(self.study.spec.name)
            is_slow = sum(len(entry.events) for entry in tail.entries) > _QUICK_REPLAY_BYTES or not has_kernels()
            if is_slow or any(events.judges_anew(entry.events) for entry in tail.entries):
                await asyncio.to_thread(self._replay, tail.entries)
            else:
                self._replay(tail.entries)
            if tail.entries and self._has_agreed:
                self._others_wrote_at = time.monotonic()
            if self._position == tail.end:
                self._agreed_at = time.monotonic()
                return tail
            if not tail.entries:
                raise self._diverged("has entries missing")

    async def commit(
        self, unsaved: Sequence[events.Event], receipts: Mapping[str, bytes], unseen: Sequence[str]
    ) -> None:
        """Append events, with the study's summary and any new checkpoint. It makes `confirm`'s checks too."""
        data, summary = events.dumps(unsaved), summarise(self.study, time.time()).stored()
        news = summary._replace(notes=b"") if summary.notes == self._stored_notes else summary
        with metrics.WRITES.time():
            position = await self._store.append(
                self._uid, self._position, data, receipts, news, self.search.checkpoint, unseen
            )
        if position is None:
            raise WriteConflict
        self._position, self._stored_notes, self.search.checkpoint = position, summary.notes, None
        self._agreed_at = time.monotonic()

    async def refresh_front(self) -> None:
        """So that a summary, which is made on the event loop, need not work out a noisy study's front."""
        if self.study.is_front_size_stale(time.time()):
            await asyncio.to_thread(lambda: self.study.state.front)

    async def save_summary(self) -> None:
        await self._store.save_summary(self._uid, self._position, summarise(self.study, time.time()).stored())

    async def _load_checkpoint(self) -> bytes | None:
        stored = await self._store.load_checkpoint(self._uid)
        return self._old_checkpoint() if stored is None and self._old_checkpoint else stored

    @contextmanager
    def costing(self) -> Iterator[None]:
        """Making events takes about as long as replaying them will."""
        started = time.perf_counter()
        yield
        self._replay_cost += time.perf_counter() - started

    @property
    def snapshot_due(self) -> bool:
        return self._replay_cost > max(_REPLAY_SECONDS, 5 * self._snapshot_cost)

    async def save_snapshot(self) -> None:
        if self._position.sequence == self._snapshot_sequence:
            return
        if self._old_checkpoint is not None:  # the snapshot that holds it is about to be replaced
            await self._store.keep_checkpoint(self._uid, self._old_checkpoint())
            self._old_checkpoint = None
        started = time.perf_counter()
        stored = await asyncio.to_thread(lambda: StoredSnapshot.of(self._position, self.study.snapshot()))
        if not await self._store.save_snapshot(self._uid, self._snapshot_sequence, self._position, stored):
            raise WriteConflict
        self._snapshot_sequence = self._position.sequence
        self._replay_cost, self._snapshot_cost = 0.0, time.perf_counter() - started

    def _replay(self, entries: Iterable[Entry]) -> None:
        for check, data in entries:
            position = self._position.after(data)
            if position.check != check:
                raise self._diverged(f"is damaged at entry {position.sequence}")
            with (
                self.costing(),
                _reading(f"entry {position.sequence} of the journal of {quote(self.study.spec.name)}"),
            ):
                self.study.replay(events.loads(data))
            self._position, self._stored_notes = position, b""

    def _diverged(self, how: str) -> Exception:
        """If they agreed once, Redis may have been put back to an earlier state. A fresh load tells."""
        hint = "delete the study, and restore it from a backup"
        return (
            WriteConflict()
            if self._has_agreed
            else Unreadable(f"the journal of {quote(self.study.spec.name)} {how}; {hint}")
        )


def open_config(name: str, stored: StoredConfig) -> StudyConfig:
    with _reading(f"the spec of {quote(name)}"):
        config = StudyConfig.loads(stored.data)
        if (config.uid, config.spec.name) != (stored.uid, name):
            raise ValueError("it is another study's")
        return config


@contextmanager
def _without_collector() -> Iterator[None]:
    """It would walk the trials several times as they are made, and find no garbage."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


@contextmanager
def _reading(what: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, LookupError, AttributeError) as error:
        raise Unreadable(f"{what} cannot be read: {error!r}") from error
