"""The files of a study's trials, into a backup and out of one, a piece at a time."""

from collections.abc import AsyncIterator, Collection
from dataclasses import dataclass
from pathlib import Path

from paretod_common.errors import InvalidInput, quote
from paretod_service.backups import lines
from paretod_service.backups.lines import Item, Line
from paretod_service.errors import FileStoreFailed
from paretod_service.trial_files.keeping import TrialFiles
from paretod_service.trial_files.store import FileStore


async def files_of(store: FileStore, study: Item, left_out: list[str]) -> AsyncIterator[Line]:
    """If the store fails, the study is saved with the files that were read by then."""
    try:
        for trial, name, _ in await store.files(study.uid):
            if content := await store.get(study.uid, trial, name):
                yield lines.File.parse({"trial": trial, "name": name, "size": content.size})
                async for piece in content.pieces:
                    yield lines.Piece(data=piece)
    except (FileStoreFailed, InvalidInput) as error:
        left_out.append(f"files of the study {quote(study.name)}: {error}")


@dataclass
class _Arrival:
    study: Item
    file: lines.File
    path: Path
    size: int = 0


class DraftFiles:
    """The files of a restore. None reaches the store before the whole backup has come and been checked."""

    def __init__(self, files: TrialFiles) -> None:
        self._files = files
        self._inbox = files.inbox()
        self._arrivals: list[_Arrival] = []
        self._new: dict[str, str] = {}  # uid -> name, of the studies of which the store had nothing

    async def take(self, study: Item, line: lines.File | lines.Piece) -> None:
        if isinstance(line, lines.File):
            self._arrivals.append(_Arrival(study, line, await self._inbox.append(len(self._arrivals), b"")))
        elif self._arrivals:
            await self._inbox.append(len(self._arrivals) - 1, line.data)
            self._arrivals[-1].size += len(line.data)

    async def store(self, uids: Collection[str]) -> None:
        """Store the whole files of these studies."""
        whole = [each for each in self._arrivals if each.study.uid in uids and each.size == each.file.size]
        for uid in uids:
            self._files.deletions.call_off(uid)
        for uid, name in {each.study.uid: each.study.name for each in whole}.items():
            if not await self._files.store.files(uid):  # or they may be those of a server on the same bucket
                self._new[uid] = name
        for each in whole:
            await self._files.store.put(each.study.uid, each.file.trial, each.file.name, each.path)
            each.path.unlink()

    async def discard(self) -> None:
        """Leave nothing of a study that has not been restored."""
        await self._inbox.aclose()
        for uid, name in self._new.items():
            await self._files.deletions.remove_if_deleted(name, uid)
