"""The studies of one server, by name."""

import asyncio
import secrets
import shutil
import time
import uuid
from typing import TypeVar

from paretod.errors import quote, within
from paretod.study import Study, StudyConfig, events
from paretod.study.spec import StudySpec
from paretod_client.text import did_you_mean
from paretod_service.errors import Conflict, NoSuchStudy
from paretod_service.evaluators.registry import Registry
from paretod_service.storage.folder import DataFolder
from paretod_service.storage.studies import StudyStore
from paretod_service.studies import telemetry
from paretod_service.studies.actor import Command, Idempotency, StudyActor
from paretod_service.studies.replica import open_charter
from paretod_service.thread_pools import SPECS

_T = TypeVar("_T")

IDLE_SECONDS = 600.0

_GIVE_WAY_SECONDS = 0.001


class StudyManager:
    def __init__(self, store: StudyStore, registry: Registry, folder: DataFolder) -> None:
        self.store = store
        self.registry = registry
        self.folder = folder
        self.warnings: dict[str, list[str]] = {}
        """What this coordinator's farms have to say, by the study's uid."""
        self._desks: dict[str, StudyActor] = {}
        self._quick_commands = 0

    async def create(self, submitted: StudySpec) -> bool:
        """True if the study is new, and False if the same one exists."""
        charter, first = await SPECS.do(lambda: self._found(submitted))
        spec = charter.spec
        while not await self.store.create(
            spec.name, charter.uid, charter.dumps(), first, farmed=bool(spec.evaluator)
        ):
            if (stored := await self.store.find(spec.name)) is None:
                continue  # it was deleted just now
            existing = open_charter(spec.name, stored)
            # Naming the seed that was drawn describes the same study.
            same_seed = spec.model_copy(update={"seed": existing.spec.seed}) if spec.seed == existing.seed else spec
            if differences := existing.spec.differences(same_seed):
                raise Conflict(f"a different study is named {quote(spec.name)}: {'; '.join(differences[:10])}")
            return False
        telemetry.announce(spec.name, f"created, with {charter.method.name} and the seed {charter.seed}")
        return True

    def _found(self, submitted: StudySpec) -> tuple[StudyConfig, bytes]:
        """A new study's charter, and the first entry of its journal."""
        spec, digest = submitted, None
        if submitted.evaluator is not None:
            with within("evaluator"):
                evaluator = self.registry.require(submitted.evaluator)
            spec, digest = evaluator.admit(submitted), evaluator.digest
        spec.check()
        seed = secrets.randbelow(2**32) if spec.seed is None else spec.seed
        study = Study(StudyConfig(uuid.uuid4().hex, time.time(), spec, seed, spec.method, digest))
        study.enqueue(spec.start)
        return study.charter, events.dumps(study.take_events())

    async def do(
        self, name: str, command: Command[_T], *, slow: bool = False, idempotency: Idempotency | None = None
    ) -> _T:
        """Run a command on the study that has this name now."""
        while True:
            desk = await self.desk(name)
            self._quick_commands += not slow
            try:
                return await desk.do(command, slow=slow, idempotency=idempotency)
            except NoSuchStudy:  # deleted through another coordinator, and perhaps made anew
                if self._desks.get(name) is desk:
                    del self._desks[name]
                if (await self.desk(name)).charter.uid == desk.charter.uid:
                    raise
            finally:
                self._quick_commands -= not slow

    async def give_way(self) -> None:
        """Between the pieces of a long reply. While an ask or a tell is under way, this leaves it the core."""
        await asyncio.sleep(_GIVE_WAY_SECONDS if self._quick_commands else 0)

    async def desk(self, name: str, uid: str | None = None) -> StudyActor:
        """With a `uid`, a desk that is known to be for an earlier study of that name is replaced."""
        known = self._desks.get(name)
        if known is not None and uid in (None, known.charter.uid):
            return known
        if (stored := await self.store.find(name)) is None:
            raise NoSuchStudy(name, did_you_mean(name[:200], await self.store.names()))
        desk = StudyActor(self.store, open_charter(name, stored))
        if self._desks.get(name) in (None, known):
            self._desks[name] = desk
        return self._desks[name]

    async def delete(self, name: str) -> None:
        if (uid := await self.store.delete(name)) is None:
            raise NoSuchStudy(name)
        self._desks.pop(name, None)
        telemetry.announce(name, "deleted")
        telemetry.forget(name)
        await asyncio.to_thread(shutil.rmtree, self.folder.trials(name, uid), ignore_errors=True)

    async def retire(self, idle_seconds: float) -> None:
        """Move out of memory the studies that have not been used for so long."""
        for desk in list(self._desks.values()):
            if time.monotonic() - desk.last_used >= idle_seconds:
                await desk.retire()

    async def retire_idle_forever(self) -> None:
        while True:
            await asyncio.sleep(IDLE_SECONDS / 10)
            await self.retire(IDLE_SECONDS)
