"""Removes the files of deleted studies. What the store does not let go of is noted, and tried again."""

import logging
from contextlib import suppress
from pathlib import Path

from paretod_common.errors import quote
from paretod_service.errors import FileStoreFailed, ServiceError
from paretod_service.storage.studies import StudyStore
from paretod_service.trial_files.store import FileStore

log = logging.getLogger(__name__)


class Deletions:
    def __init__(self, store: FileStore, studies: StudyStore, notes: Path) -> None:
        """A note has a study's uid for its name, and holds the study's name."""
        self._store = store
        self._studies = studies
        self._notes = notes

    async def remove(self, name: str, uid: str) -> None:
        with suppress(OSError):  # a full disk is a good reason to delete a study
            self._notes.mkdir(exist_ok=True)
            (self._notes / uid).write_text(name, "utf-8")
        try:
            await self._store.remove(uid)
        except FileStoreFailed as error:
            log.warning("study %s: its files will be removed later, since %s", quote(name), error)
        else:
            self.call_off(uid)

    async def remove_if_deleted(self, name: str, uid: str) -> bool:
        """Call it after a write: either the deletion is still to come and takes the file along, or this does."""
        try:
            found = await self._studies.find(name)
        except ServiceError:
            return False
        if found is not None and found.uid == uid:
            return False
        await self.remove(name, uid)
        return True

    async def retry(self) -> None:
        for note in list(self._notes.glob("*")):
            with suppress(OSError, UnicodeError):
                if name := note.read_text("utf-8"):  # it may have been restored since, through another server
                    await self.remove_if_deleted(name, note.name)

    def call_off(self, uid: str) -> None:
        with suppress(OSError):
            (self._notes / uid).unlink()
