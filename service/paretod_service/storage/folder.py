"""The data folder, which one process owns at a time."""

import asyncio
import fcntl
import hashlib
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from paretod_client.wrapper.folders import folder_name
from paretod_service.errors import CannotServe
from paretod_service.storage.ownership import OwnerFile

_LONGEST_SOCKET_PATH = 100


class FolderInUse(CannotServe):
    """Another process on this machine owns the data folder."""


def try_lock(file: IO[Any], kind: int = fcntl.LOCK_EX) -> bool:
    """Lock a file without waiting. The kernel drops the lock with its holder, so none is ever stale."""
    try:
        fcntl.flock(file, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError as error:
        raise CannotServe(
            f"cannot lock {file.name}: {error.strerror}. Give a --data-dir on a file system that has locks"
        ) from None
    return True


def socket_path(folder: Path, name: str = "valkey.sock") -> Path:
    """A socket: in the folder if that path is short enough, and in a private temporary one if not."""
    beside = folder.resolve() / name
    if len(os.fsencode(beside)) < _LONGEST_SOCKET_PATH:
        return beside
    private = Path(f"/tmp/paretod-{os.getuid()}")
    private.mkdir(mode=0o700, exist_ok=True)
    found = private.lstat()
    if found.st_uid != os.getuid() or not stat.S_ISDIR(found.st_mode) or found.st_mode & 0o077:
        raise CannotServe(f"{private} is not private to this user; remove it, or use a shorter --data-dir")
    return private / f"{hashlib.sha256(os.fsencode(beside)).hexdigest()[:16]}.sock"


@dataclass(frozen=True)
class DataFolder:
    path: Path

    def part(self, name: str) -> Path:
        """A folder within, made if it is missing."""
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            (self.path / name).mkdir(mode=0o700, exist_ok=True)
            if not os.access(self.path / name, os.W_OK):
                raise PermissionError(0, "Permission denied")
        except OSError as error:
            cause = "it is a file" if self.path.is_file() else error.strerror
            raise CannotServe(f"cannot use {self.path} as the data folder: {cause}") from None
        return self.path / name

    @property
    def socket(self) -> Path:
        """Where its owner serves, beside any port."""
        return socket_path(self.path / "server", "api.sock")

    def has_storage(self) -> bool:
        return (self.path / "valkey").is_dir()

    def trials(self, name: str, uid: str) -> Path:
        """Where a study's trial folders go."""
        return self.path / "trials" / f"{folder_name(name)[:40]}-{folder_name(uid[:8])}"

    def reports(self, uid: str) -> Path:
        return self.path / "reports" / folder_name(uid)

    def plug_ins(self, uid: str) -> Path:
        """Where the plug-in files that a campaign was given are kept."""
        return self.path / "plug-ins" / folder_name(uid)

    def study_report(self, name: str) -> Path:
        """Where `paretod run` writes a report that was given no place."""
        stem = folder_name(name)
        if stem != name:  # another name may give the same
            stem += f"-{hashlib.sha256(name.encode()).hexdigest()[:8]}"
        return self.path / "reports" / f"{stem}.html"

    async def remove_study_report(self, name: str, _uid: str) -> None:
        with suppress(OSError):
            await asyncio.to_thread(self.study_report(name).unlink)

    @contextmanager
    def owned(self) -> Iterator[None]:
        with (self.part("server") / "lock").open("a") as lock:
            if not try_lock(lock):
                self._owner.refuse_if_alive_elsewhere()
                url = self.owner_url() or ""
                where = (
                    ", a Python program's Client.local()"
                    if url.startswith("unix:")
                    else url and f", which serves at {url}"
                )
                raise FolderInUse(f"the data folder {self.path} is in use by another paretod{where}")
            with self._owner.held():
                self._url_file.unlink(missing_ok=True)
                try:
                    yield
                finally:
                    self._url_file.unlink(missing_ok=True)

    def announce(self, url: str) -> None:
        draft = self._url_file.with_suffix(".new")
        with suppress(OSError):  # on a full disk it is better to serve unannounced than not at all
            draft.write_text(url)
            draft.replace(self._url_file)

    def owner_url(self) -> str | None:
        """None too if the owner is on another machine, where its address means something else."""
        try:
            return None if self._owner.is_from_elsewhere() else self._url_file.read_text()
        except FileNotFoundError:
            return None

    @property
    def _owner(self) -> OwnerFile:
        return OwnerFile(self.path / "server" / "owner", self.path)

    @property
    def _url_file(self) -> Path:
        return self.path / "server" / "url"
