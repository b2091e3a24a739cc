"""A lock between coordinators that share a study. Safety never depends on it, but a lost race wastes work."""

import asyncio
import time
import uuid
from contextlib import suppress
from functools import partial

from paretod_service.errors import ServiceError
from paretod_service.storage.studies import Lease, StudyStore

_SECONDS = 2  # how long a coordinator that dies with the lock holds up the others
_POLL_SECONDS = 0.002


class AdvisoryLock:
    def __init__(self, store: StudyStore, uid: str, name: Lease) -> None:
        self._owner = uuid.uuid4().hex
        self._hold = partial(store.hold, uid, name, self._owner)
        self._renewing: asyncio.Task[None] | None = None
        self._not_before = 0.0

    @property
    def is_held(self) -> bool:
        return self._renewing is not None

    def is_anothers(self, holder: bytes | None) -> bool:
        return holder not in (None, self._owner.encode())

    async def take(self) -> None:
        await asyncio.sleep(max(0, self._not_before - time.monotonic()))
        while not await self._hold(_SECONDS):
            await asyncio.sleep(_POLL_SECONDS)
        self._renewing = asyncio.create_task(self._renew_forever())

    async def release(self) -> None:
        if self._renewing is not None:
            self._renewing.cancel()
            self._renewing = None
            with suppress(ServiceError):
                await self._hold(0)
            self._not_before = time.monotonic() + 2 * _POLL_SECONDS  # so that a rival who waits comes next

    async def _renew_forever(self) -> None:
        while True:
            await asyncio.sleep(_SECONDS / 4)
            with suppress(ServiceError):
                await self._hold(_SECONDS)
