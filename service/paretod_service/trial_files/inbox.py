"""Files wait in the data folder until they are whole, so that neither memory nor the store holds a part of one."""

import asyncio
import os
import shutil
import time
import uuid
from contextlib import suppress
from pathlib import Path

from paretod_service.errors import FileStoreFailed

_ABANDONED_SECONDS = 3600


class Inbox:
    """A folder for one upload, trial or restore. If it cannot be made, that shows when a file comes."""

    def __init__(self, parent: Path) -> None:
        self.path = parent / uuid.uuid4().hex

    def make(self) -> Path:
        with suppress(OSError):
            self.path.mkdir(parents=True, exist_ok=True)
        return self.path

    async def append(self, number: int, data: bytes) -> Path:
        """Add to the file with this number, and return its path."""

        def write() -> Path:
            with (path := self.make() / str(number)).open("ab") as file:
                file.write(data)
            return path

        try:
            return await asyncio.to_thread(write)
        except OSError as error:
            raise FileStoreFailed(f"the server's data folder cannot take the file: {error.strerror}") from None

    async def aclose(self) -> None:
        await asyncio.to_thread(shutil.rmtree, self.path, ignore_errors=True)


def remove_abandoned(own: Path) -> None:
    """Each server on a data folder has a folder of inboxes, and keeps that by calling this now and then."""
    with suppress(OSError):
        os.utime(own)
    for folder in list(own.parent.glob("*")):
        with suppress(OSError):
            if time.time() - folder.stat().st_mtime > _ABANDONED_SECONDS:
                shutil.rmtree(folder)
