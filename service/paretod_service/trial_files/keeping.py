"""Everything that reads or changes the files of trials, within the caps and the life of their study."""

import asyncio
import uuid
from collections.abc import AsyncIterable, AsyncIterator, Mapping, Sequence
from contextlib import aclosing, asynccontextmanager
from pathlib import Path
from typing import NamedTuple
from weakref import WeakValueDictionary

from paretod.study.study import Study
from paretod_client.text import did_you_mean
from paretod_client.wrapper.saving import NoRoom, check_file_name, check_room, choose
from paretod_common.errors import quote
from paretod_service.errors import (
    Conflict,
    FileStoreDown,
    NoSuchFile,
    NoSuchStudy,
    NoSuchTrial,
    ServiceError,
    TooLarge,
)
from paretod_service.settings import Settings
from paretod_service.studies.manager import StudyManager
from paretod_service.trial_files.deletions import Deletions
from paretod_service.trial_files.inbox import Inbox, remove_abandoned
from paretod_service.trial_files.store import Content, FileStore, Stored

_TIDY_SECONDS = 600.0


class TrialKey(NamedTuple):
    study: str
    uid: str
    trial: str


class TrialFiles:
    def __init__(self, studies: StudyManager, settings: Settings) -> None:
        self.store = FileStore(settings)
        self.deletions = Deletions(self.store, studies.store, studies.folder.path / "deleted")
        self.trial_bytes = int(settings.files_trial_megabytes * 2**20)
        self._study_bytes = int(settings.files_study_megabytes * 2**20)
        self._studies = studies
        self._inboxes = studies.folder.path / "inboxes" / uuid.uuid4().hex
        self._used: dict[str, int] = {}  # bytes by uid, with those of the writes that are under way
        self._locks = WeakValueDictionary[object, asyncio.Lock]()
        studies.clean_ups.append(self._forget)

    async def find(self, study: str, trial_id: str) -> TrialKey:
        def read(found: Study, _: float) -> TrialKey:
            if found.state.find(trial_id) is None:
                raise NoSuchTrial(study, trial_id)
            return TrialKey(study, found.config.uid, trial_id)

        return await self._studies.do(study, read)

    async def listing(self, key: TrialKey) -> list[Stored]:
        return await self.store.files(key.uid, key.trial)

    async def fetch(self, key: TrialKey, name: str) -> Content:
        names = [each.name for each in await self.listing(key)]
        if check_file_name(name) in names and (content := await self.store.get(key.uid, key.trial, name)):
            return content
        raise NoSuchFile(key.trial, name, did_you_mean(name, names))

    async def upload(self, key: TrialKey, name: str, pieces: AsyncIterable[bytes], stated_size: int) -> int:
        """Store one file, in place of any with its name, and return its size."""
        self._check_trial(check_file_name(name), stated_size, [])
        async with aclosing(self.inbox()) as inbox:
            path, size = await inbox.append(0, b""), 0
            async for piece in pieces:
                self._check_trial(name, size := size + len(piece), [])
                await inbox.append(0, piece)
            async with self._changing(key):
                await self._put(key, name, path, {each.name: each.size for each in await self.listing(key)})
        return size

    async def clear(self, key: TrialKey) -> None:
        async with self._changing(key):
            await self._clear(key)

    async def save(self, key: TrialKey, folder: Path, patterns: Sequence[str]) -> list[str]:
        """`replace`, with the files of a folder on this machine that match an evaluator's patterns."""
        omissions: list[str] = []
        if not patterns:
            return omissions
        chosen = await asyncio.to_thread(choose, folder, patterns, self.trial_bytes, omissions)
        return omissions + await self.replace(key, chosen)

    async def replace(self, key: TrialKey, files: Mapping[str, Path]) -> list[str]:
        """Put these files in place of all that the trial has. It never fails, but says why any is left out."""
        omissions, sizes = [], dict[str, int]()
        try:
            async with self._changing(key):
                await self._clear(key)
                for name, path in files.items():
                    try:
                        await self._put(key, name, path, sizes)
                    except FileStoreDown:
                        raise
                    except TooLarge as error:
                        omissions.append(str(error))
                    except (ServiceError, OSError) as error:
                        omissions.append(f"{quote(name)}: {error}")
        except ServiceError as error:
            omissions.append(f"all that were not yet stored: {error}")
        return omissions

    def inbox(self) -> Inbox:
        return Inbox(self._inboxes)

    async def tidy_forever(self) -> None:
        while True:
            await self.deletions.retry()
            await asyncio.to_thread(remove_abandoned, self._inboxes)
            await asyncio.sleep(_TIDY_SECONDS)
            self._used.clear()  # to count again, with what other servers have stored

    @asynccontextmanager
    async def _changing(self, key: TrialKey) -> AsyncIterator[None]:
        """One change to a trial at a time. Its study may be deleted meanwhile, and then nothing must stay."""
        async with self._lock(key):
            try:
                yield
            finally:
                is_deleted = await self.deletions.remove_if_deleted(key.study, key.uid)
        if is_deleted:
            raise NoSuchStudy(key.study)

    async def _clear(self, key: TrialKey) -> None:
        if earlier := await self.listing(key):
            await self.store.remove(key.uid, key.trial)
            self._count(key.uid, -sum(each.size for each in earlier))

    async def _put(self, key: TrialKey, name: str, path: Path, sizes: dict[str, int]) -> None:
        """`sizes` are those of the trial's files, and gain this one's."""
        size = path.stat().st_size
        self._check_trial(name, size, [each for other, each in sizes.items() if other != name])
        for other in sizes:
            if other.startswith(f"{name}/") or name.startswith(f"{other}/"):
                raise Conflict(f"{quote(name)} cannot be beside {quote(other)}: no name is a file's and a folder's")
        await self._reserve(key.uid, name, growth := size - sizes.get(name, 0))
        try:
            await self.store.put(key.uid, key.trial, name, path)
        except BaseException:
            self._count(key.uid, -growth)
            raise
        sizes[name] = size

    def _check_trial(self, name: str, size: int, others: Sequence[int]) -> None:
        try:
            check_room(name, size, others, self.trial_bytes)
        except NoRoom as error:
            raise TooLarge(str(error)) from None

    async def _reserve(self, uid: str, name: str, growth: int) -> None:
        async with self._lock(uid):
            if uid not in self._used:
                self._used[uid] = sum(each.size for each in await self.store.files(uid))
            if growth > 0 and self._used[uid] + growth > self._study_bytes:
                raise TooLarge(
                    f"with {quote(name)} the study's files would pass {self._study_bytes / 2**20:g} MB, "
                    "which is the server's files_study_megabytes"
                )
            self._count(uid, growth)

    def _count(self, uid: str, growth: int) -> None:
        if uid in self._used:
            self._used[uid] += growth

    def _lock(self, what: TrialKey | str) -> asyncio.Lock:
        return self._locks.setdefault(what, asyncio.Lock())

    async def _forget(self, name: str, uid: str) -> None:
        self._used.pop(uid, None)
        await self.deletions.remove(name, uid)
