"""A study in memory, and its place in the journal."""

import asyncio
import logging
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Self

from paretod.errors import quote
from paretod.study import Study, StudyConfig, events
from paretod.study.rehearsal import rehearse
from paretod_service.errors import NoSuchStudy, StorageDown, Unreadable
from paretod_service.storage.studies import Entry, JournalPosition, StoredCharter, StoredSnapshot, StudyStore, Tail

_REPLAY_SECONDS = 0.5  # a snapshot is due when replaying since the last one would take this long
_QUICK_REPLAY_BYTES = 20_000

log = logging.getLogger(__name__)


class WriteConflict(Exception):
    """Memory and the journal have parted, so the study must be loaded again."""


class Replica:
    def __init__(self, store: StudyStore, study: Study, place: JournalPosition) -> None:
        self.study = study
        self._store = store
        self._uid = study.charter.uid
        self._place = place
        self._snapshot_sequence = place.sequence
        self._replay_cost = self._snapshot_cost = 0.0
        self._has_agreed = False

    @classmethod
    async def load(cls, store: StudyStore, charter: StudyConfig) -> Self:
        """The latest snapshot; `catch_up` adds the rest. Without a usable one, that is the whole journal."""
        await asyncio.to_thread(rehearse, charter.method, len(charter.spec.objectives))
        try:
            if stored := await store.load_snapshot(charter.uid):
                return cls(store, *await asyncio.to_thread(_restore, charter, stored))
        except (StorageDown, MemoryError):
            raise
        except Exception as error:
            name = quote(charter.spec.name)
            log.warning("study %s: its snapshot is unusable (%r), so its journal is replayed", name, error)
            await store.drop_snapshot(charter.uid)
        return cls(store, Study(charter), JournalPosition())

    async def catch_up(self, receipts: Sequence[str]) -> Tail:
        """Replay what is new in the journal. What is returned was read together with its last entry."""
        while True:
            if (tail := await self._store.read(self._uid, self._place.sequence, receipts)) is None:
                raise NoSuchStudy(self.study.spec.name)
            size = sum(len(entry.events) for entry in tail.entries)
            if size > (0 if self.study.charter.ponders else _QUICK_REPLAY_BYTES):
                await asyncio.to_thread(self._replay, tail.entries)
            else:
                self._replay(tail.entries)
            if self._place == tail.end:
                self._has_agreed = True
                return tail
            if not tail.entries:
                raise self._parted("has entries missing")

    async def commit(self, unsaved: Sequence[events.Event], receipts: Mapping[str, bytes], cost: float) -> None:
        """Append events that took `cost` seconds to make, which is about what they take to replay."""
        if (place := await self._store.append(self._uid, self._place, events.dumps(unsaved), receipts)) is None:
            raise WriteConflict
        self._place = place
        self._replay_cost += cost

    @property
    def snapshot_due(self) -> bool:
        return self._replay_cost > max(_REPLAY_SECONDS, 5 * self._snapshot_cost)

    async def save_snapshot(self) -> None:
        if self._place.sequence == self._snapshot_sequence:
            return
        started = time.perf_counter()
        stored = await asyncio.to_thread(lambda: StoredSnapshot.of(self._place, self.study.snapshot()))
        if not await self._store.save_snapshot(self._uid, self._snapshot_sequence, self._place, stored):
            raise WriteConflict
        self._snapshot_sequence = self._place.sequence
        self._replay_cost, self._snapshot_cost = 0.0, time.perf_counter() - started

    def _replay(self, entries: Iterable[Entry]) -> None:
        for check, data in entries:
            started, place = time.perf_counter(), self._place.after(data)
            if place.check != check:
                raise self._parted(f"is damaged at entry {place.sequence}")
            with _reading(f"entry {place.sequence} of the journal of {quote(self.study.spec.name)}"):
                self.study.replay(events.loads(data))
            self._place = place
            self._replay_cost += time.perf_counter() - started

    def _parted(self, how: str) -> Exception:
        """If they agreed once, Redis may have been put back to an earlier state. A fresh load tells."""
        hint = "delete the study, and restore it from a backup"
        return (
            WriteConflict()
            if self._has_agreed
            else Unreadable(f"the journal of {quote(self.study.spec.name)} {how}; {hint}")
        )


def open_charter(name: str, stored: StoredCharter) -> StudyConfig:
    with _reading(f"the spec of {quote(name)}"):
        charter = StudyConfig.loads(stored.data)
        if (charter.uid, charter.spec.name) != (stored.uid, name):
            raise ValueError("it is another study's")
        return charter


def _restore(charter: StudyConfig, stored: StoredSnapshot) -> tuple[Study, JournalPosition]:
    place, snapshot = stored.open()
    study = Study(charter)
    study.restore(snapshot)
    return study, place


@contextmanager
def _reading(what: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, LookupError, AttributeError) as error:
        raise Unreadable(f"{what} cannot be read: {error!r}") from error
