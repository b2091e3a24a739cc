"""Coordinators that write to one study take turns. Safety never depends on it, but a lost race costs a reload."""

import asyncio
import time
import uuid
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from paretod_service.errors import StorageDown
from paretod_service.storage.studies import StudyStore

_TURN_SECONDS = 2  # how long a coordinator that dies in its turn holds up the others
_REMEMBERED_SECONDS = 60
_POLL_SECONDS = 0.002


class AdvisoryLock:
    def __init__(self, store: StudyStore, uid: str) -> None:
        self._store = store
        self._uid = uid
        self._owner = uuid.uuid4().hex
        self._contested_until = self._not_before = 0.0

    @property
    def contested(self) -> bool:
        return time.monotonic() < self._contested_until

    def note_rival(self) -> None:
        self._contested_until = time.monotonic() + _REMEMBERED_SECONDS

    def note_holder(self, holder: bytes | None) -> None:
        if holder is not None and holder.decode() != self._owner:
            self.note_rival()

    @asynccontextmanager
    async def taken(self) -> AsyncIterator[None]:
        await asyncio.sleep(max(0, self._not_before - time.monotonic()))
        while not await self._store.hold(self._uid, "turn", self._owner, _TURN_SECONDS):
            self.note_rival()
            await asyncio.sleep(_POLL_SECONDS)
        try:
            yield
        finally:
            with suppress(StorageDown):
                await self._store.hold(self._uid, "turn", self._owner, 0)
            self._not_before = time.monotonic() + 2 * _POLL_SECONDS  # so that a rival who waits comes next
