"""Keeps a client's trials leased for as long as it lives and works on them."""

import os
import threading
import time
from collections.abc import Iterable
from weakref import WeakSet

from paretod_client.errors import NotFound, ParetodError
from paretod_client.session import Session

_TICK = 0.1
_RENEWALS_PER_LEASE = 4  # so that a lease outlasts a few that are lost
_RETRY_SECONDS = 5.0  # a server that has been down waits for two minutes at most, however long the lease
_BATCH = 10_000


class Leases:
    def __init__(self, session: Session, path: str) -> None:
        self._session = session
        self._path = path
        self.reset()
        _ALL.add(self)

    def reset(self) -> None:
        self._lock = threading.Lock()
        self._held: dict[str, float] = {}  # trial id -> the time between its renewals
        self._due = 0.0
        self._renewing = False

    def hold(self, ids: Iterable[str], lease_seconds: float) -> None:
        interval = lease_seconds / _RENEWALS_PER_LEASE
        with self._lock:
            due = time.monotonic() + interval
            self._due = min(self._due, due) if self._held else due
            self._held |= dict.fromkeys(ids, interval)
            if self._held and not self._renewing:
                self._renewing = True
                self._session.start(self._renew())

    def drop(self, ids: Iterable[str]) -> None:
        with self._lock:
            for trial_id in ids:
                self._held.pop(trial_id, None)

    async def _renew(self) -> None:
        while True:
            await self._session.wait(_TICK)
            with self._lock:
                if self._session.closed or not self._held:
                    self._renewing = False
                    return
                if time.monotonic() < self._due:
                    continue
                ids, self._due = list(self._held), time.monotonic() + min(self._held.values())
            for start in range(0, len(ids), _BATCH):
                try:
                    await self._heartbeat(ids[start : start + _BATCH])
                except ParetodError:
                    with self._lock:
                        self._due = min(self._due, time.monotonic() + _RETRY_SECONDS)

    async def _heartbeat(self, ids: list[str]) -> None:
        try:
            reply = await self._session.call("POST", f"{self._path}/heartbeat", {"ids": ids}, retry_seconds=0)
        except NotFound:
            self.drop(ids)
        else:
            self.drop(result["id"] for result in reply["results"] if not result["wanted"])


def _leave_to_parent() -> None:
    """A forked child has no thread that renews, and its parent goes on renewing the trials that it holds."""
    for leases in _ALL:
        leases.reset()


_ALL = WeakSet[Leases]()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_leave_to_parent)
