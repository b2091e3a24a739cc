"""A study in memory, and its place in the journal."""

import asyncio
import logging
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Self

from paretod.errors import quote
from paretod.study import Charter, Study, events
from paretod.study.rehearsal import rehearse
from paretod_service.errors import NoSuchStudy, Unreadable
from paretod_service.storage.studies import StoredSnapshot, StudyStore

_REPLAY_SECONDS = 0.5  # a snapshot is due when replaying since the last one would take this long
_QUICK_REPLAY_BYTES = 20_000

log = logging.getLogger(__name__)


class Stale(Exception):
    """Memory and the journal have parted, so the study must be loaded again."""


class Replica:
    def __init__(self, store: StudyStore, study: Study, sequence: int) -> None:
        self._store = store
        self._uid = study.charter.uid
        self.study = study
        self.sequence = self._snapshot_sequence = sequence
        self._replay_cost = self._snapshot_cost = 0.0

    @classmethod
    async def load(cls, store: StudyStore, charter: Charter) -> Self:
        """The latest snapshot; `catch_up` adds the rest. Without a usable one, that is the whole journal."""
        await asyncio.to_thread(rehearse, charter.method, len(charter.spec.objectives))
        if stored := await store.load_snapshot(charter.uid):
            try:
                return cls(store, *await asyncio.to_thread(_restore, charter, stored))
            except Exception as error:
                log.warning(
                    "%s: its snapshot is unusable (%r), so its journal is replayed", charter.spec.name, error
                )
                await store.drop_snapshot(charter.uid)
        return cls(store, Study(charter), 0)

    async def catch_up(self, receipts: Sequence[str]) -> dict[str, bytes]:
        """Replay what is new in the journal, and return those of the receipts that exist."""
        while True:
            tail = await self._store.read(self._uid, self.sequence, receipts)
            if tail.length == 0:
                raise NoSuchStudy(self.study.spec.name)
            if tail.length < self.sequence:  # Redis lost its last writes, or was put back to a backup
                await self._store.drop_snapshot(self._uid)
                raise Stale
            if sum(map(len, tail.entries)) > (0 if self.study.charter.ponders else _QUICK_REPLAY_BYTES):
                await asyncio.to_thread(self._replay, tail.entries)
            else:
                self._replay(tail.entries)
            if self.sequence == tail.length:
                return {key: reply for key, reply in zip(receipts, tail.receipts, strict=True) if reply}
            if not tail.entries or self.sequence > tail.length:
                raise Unreadable(f"the journal of {quote(self.study.spec.name)} has entries missing")

    async def commit(self, unsaved: Sequence[events.Event], receipts: Mapping[str, bytes], cost: float) -> None:
        """Append events that took `cost` seconds to make, which is about what they take to replay."""
        if not await self._store.append(self._uid, self.sequence + 1, events.dumps(unsaved), receipts):
            raise Stale
        self.sequence += 1
        self._replay_cost += cost

    @property
    def snapshot_due(self) -> bool:
        return self._replay_cost > max(_REPLAY_SECONDS, 5 * self._snapshot_cost)

    async def save_snapshot(self) -> None:
        if self.sequence == self._snapshot_sequence:
            return
        started = time.perf_counter()
        stored = await asyncio.to_thread(lambda: StoredSnapshot.of(self.sequence, self.study.snapshot()))
        if not await self._store.save_snapshot(self._uid, self._snapshot_sequence, self.sequence, stored):
            raise Stale
        self._snapshot_sequence = self.sequence
        self._replay_cost, self._snapshot_cost = 0.0, time.perf_counter() - started

    def _replay(self, entries: Iterable[bytes]) -> None:
        started = time.perf_counter()
        for entry in entries:
            with _reading(f"entry {self.sequence + 1} of the journal of {quote(self.study.spec.name)}"):
                self.study.replay(events.loads(entry))
            self.sequence += 1
            self._replay_cost += time.perf_counter() - started
            started = time.perf_counter()


def open_charter(name: str, data: bytes) -> Charter:
    with _reading(f"the spec of {quote(name)}"):
        return Charter.loads(data)


def _restore(charter: Charter, stored: StoredSnapshot) -> tuple[Study, int]:
    sequence, snapshot = stored.open()
    study = Study(charter)
    study.restore(snapshot)
    return study, sequence


@contextmanager
def _reading(what: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, LookupError) as error:
        raise Unreadable(f"{what} cannot be read: {error!r}") from error
