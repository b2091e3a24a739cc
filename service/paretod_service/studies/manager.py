"""The studies of one coordinator, by name."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import TypeVar

from paretod_client.text import did_you_mean
from paretod_service.callers import visible
from paretod_service.errors import NoSuchStudy
from paretod_service.evaluators.registry import Registry
from paretod_service.storage.folder import DataFolder
from paretod_service.storage.studies import StoredConfig, StudyStore
from paretod_service.studies.actor import StudyActor
from paretod_service.studies.jobs import Asking, Command, Idempotency
from paretod_service.studies.replica import open_config
from paretod_workers.search_pool import SearchPool

_T = TypeVar("_T")

IDLE_SECONDS = 600.0

_YIELD_SECONDS = 0.001


class StudyManager:
    """Finds each study's actor, and moves idle studies out of memory."""

    def __init__(self, store: StudyStore, pool: SearchPool, registry: Registry, folder: DataFolder) -> None:
        self.store = store
        self.pool = pool
        self.registry = registry
        self.folder = folder
        self.warnings: dict[str, list[str]] = {}
        """What this coordinator's farms have to say, by the study's uid."""
        self.clean_ups: list[Callable[[str, str], Awaitable[None]]] = []
        """Each gets a deleted study's name and uid, before its trials' folders are removed."""
        self._actors: dict[str, StudyActor] = {}
        self._small_commands = 0

    async def do(
        self,
        name: str,
        command: Command[_T] | Asking[_T],
        *,
        in_thread: bool = False,
        idempotency: Idempotency | None = None,
    ) -> _T:
        """Run a command on the study that has this name now."""
        while True:
            actor = await self.actor(name)
            self._small_commands += not in_thread
            try:
                return await actor.do(command, in_thread=in_thread, idempotency=idempotency)
            except NoSuchStudy:  # deleted through another coordinator, and perhaps made anew
                if self._actors.get(name) is actor:
                    self.forget(name)
                if (await self.actor(name)).config.uid == actor.config.uid:
                    raise
            finally:
                self._small_commands -= not in_thread

    async def yield_to_requests(self) -> None:
        """Call it between the pieces of a long reply. While an ask or a tell is under way, that gets the core."""
        await asyncio.sleep(_YIELD_SECONDS if self._small_commands else 0)

    async def actor(self, name: str, uid: str | None = None) -> StudyActor:
        """With a `uid`, an actor that is known to be for an earlier study of that name is replaced."""
        known = self._actors.get(name)
        if known is not None and uid in (None, known.config.uid):
            return known
        if (stored := await self.store.find(name)) is None:
            raise NoSuchStudy(name, did_you_mean(name[:200], visible(await self.store.names())))
        return self.actor_of(name, stored)

    def actor_of(self, name: str, stored: StoredConfig) -> StudyActor:
        if name not in self._actors or self._actors[name].config.uid != stored.uid:
            self._actors[name] = StudyActor(self.store, self.pool, open_config(name, stored))
        return self._actors[name]

    def forget(self, name: str) -> None:
        """A study has been deleted, so its search can leave its process too."""
        if (actor := self._actors.pop(name, None)) is not None:
            actor.close()

    async def evict(self, idle_seconds: float) -> None:
        """Move out of memory the studies, and stop the search processes, that have not been used for so long."""
        for actor in list(self._actors.values()):
            if actor.is_loaded and time.monotonic() - actor.last_used >= idle_seconds:
                await actor.tidy(evict=True)
        await self.pool.stop_idle(idle_seconds)

    async def evict_forever(self) -> None:
        while True:
            await asyncio.sleep(IDLE_SECONDS / 10)
            await self.evict(IDLE_SECONDS)
