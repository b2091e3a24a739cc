"""A folder or a bucket, in which a file lies at `study's uid/trial's id/name`."""

import asyncio
import re
import shutil
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeVar
from urllib.parse import quote

from obstore.exceptions import BaseError
from obstore.store import LocalStore, S3Store

from paretod_service.errors import CannotServe, FileStoreDown, FileStoreFailed
from paretod_service.settings import Settings
from paretod_service.storage.folder import DataFolder

if TYPE_CHECKING:
    from obstore.store import S3Credential

_T = TypeVar("_T")

_PIECE = 2**19
_THREADS = 8  # each holds up to two parts of 5 MB


class Stored(NamedTuple):
    trial: str
    name: str
    size: int


class Content(NamedTuple):
    size: int
    pieces: AsyncIterator[bytes]


class FileStore:
    """A write is whole or absent. Calls run in threads of their own, so a slow store holds up nothing else."""

    def __init__(self, settings: Settings) -> None:
        self._store = _bucket(settings) if settings.files_are_in_s3 else _folder(settings)
        self._threads = ThreadPoolExecutor(_THREADS, "paretod-store")

    async def files(self, uid: str, trial: str = "") -> list[Stored]:
        """Those of a trial, or of a whole study."""

        def read() -> list[Stored]:
            found = (each for page in self._store.list(f"{uid}/{trial}", chunk_size=1000) for each in page)
            return sorted(_stored(each["path"], each["size"]) for each in found if each["path"].count("/") > 1)

        return await self._call(read)

    async def put(self, uid: str, trial: str, name: str, source: Path) -> None:
        """Even if it is cancelled, it returns only once the write has ended: the caller may have to undo that."""
        write = partial(self._store.put, _key(uid, trial, name), source, max_concurrency=1)
        writing = asyncio.create_task(self._call(write))
        try:
            await asyncio.shield(writing)
        finally:
            await asyncio.gather(writing, return_exceptions=True)

    async def get(self, uid: str, trial: str, name: str) -> Content | None:
        def begin() -> Content | None:
            try:
                found = self._store.get(_key(uid, trial, name))
            except FileNotFoundError:
                return None
            return Content(found.meta["size"], pieces(iter(found.stream(_PIECE))))

        async def pieces(stream: Iterator[bytes]) -> AsyncIterator[bytes]:
            while piece := await self._call(partial(next, stream, b"")):
                yield bytes(piece)

        return await self._call(begin)

    async def remove(self, uid: str, trial: str = "") -> None:
        """All of a trial, or of a whole study."""

        def remove() -> None:
            if isinstance(self._store, S3Store):
                for page in self._store.list(f"{uid}/{trial}", chunk_size=1000):
                    self._store.delete([each["path"] for each in page])
                return
            folder = Path(self._store.prefix or "", uid, trial)  # also holds the writes that a crash cut short
            shutil.rmtree(folder, ignore_errors=True)  # another call may be at it too
            with suppress(FileNotFoundError):
                shutil.rmtree(folder)  # for the cause, if anything is left

        await self._call(remove)

    async def _call(self, work: Callable[[], _T]) -> _T:
        try:
            return await asyncio.wrap_future(self._threads.submit(work))
        except (BaseError, OSError, ValueError) as error:
            kind = FileStoreDown if isinstance(self._store, S3Store) else FileStoreFailed
            raise kind(f"the store of files failed: {_cause(error)}") from None


def _key(uid: str, trial: str, name: str) -> str:
    """A folder store takes a name that ends in "#1" for a write that is under way."""
    return re.sub(r"%(?=2[35])|#(?=\d+$)", lambda found: quote(found[0]), f"{uid}/{trial}/{name}")


def _stored(key: str, size: int) -> Stored:
    _, trial, name = key.replace("%23", "#").replace("%25", "%").split("/", 2)
    return Stored(trial, name, size)


def _folder(settings: Settings) -> LocalStore:
    if settings.files_store is None:
        return LocalStore(DataFolder(settings.data_dir).part("files"))
    folder = Path(settings.files_store).expanduser()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise CannotServe(f"files_store: cannot use {folder}: {error.strerror}") from None
    return LocalStore(folder)


def _bucket(settings: Settings) -> S3Store:
    """The keys are always given. Without them, the library would ask a cloud's metadata address for some."""
    bucket, _, prefix = str(settings.files_store).removeprefix("s3://").partition("/")
    secret = settings.s3_secret.get_secret_value() if settings.s3_secret else ""
    keys: S3Credential = {
        "access_key_id": settings.s3_key_id or "",
        "secret_access_key": secret,
        "expires_at": None,
    }
    endpoint = settings.s3_endpoint or f"https://s3.{settings.s3_region}.amazonaws.com"
    try:
        return S3Store(
            bucket,
            prefix=prefix.strip("/") or None,
            config={"region": settings.s3_region, "aws_endpoint_url_s3": endpoint.rstrip("/")},
            credential_provider=lambda: keys,
            client_options={"allow_http": True, "timeout": "1h", "read_timeout": "30s"},
            retry_config={"max_retries": 3, "retry_timeout": timedelta(seconds=20)},  # a result may be waiting
        )
    except (BaseError, ValueError) as error:
        raise CannotServe(f"files_store: {_cause(error)}") from None


def _cause(error: Exception) -> str:
    return " ".join(str(error).partition("Debug source")[0].split())[-300:]
