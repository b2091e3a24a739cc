"""`paretod backup` and `paretod restore`, given a server."""

import gzip
import json
import os
import tempfile
import zlib
from collections import deque
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from paretod_client.blocking import Client
from paretod_client.cli import files
from paretod_client.cli.display import show
from paretod_client.cli.options import Server
from paretod_client.errors import ParetodError

File = Annotated[Path, typer.Argument(metavar="FILE")]
Only = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="Only this study or campaign. Repeat it for several.")
]


def backup(file: File, *, server: Server) -> None:
    """Save every study and campaign in one file."""
    download(server.connect(), file)


def restore(file: File, only: Only = None, *, server: Server) -> None:
    """Put a backup into a server that has none of its names."""
    upload(server.connect(), file, only)


def download(client: Client, path: Path) -> None:
    """Save a backup. An earlier file of that name stays until the new one is whole and on disk."""
    files.check_writable(path)
    if path.exists() and not path.is_file():
        raise ParetodError(f"cannot write {path}: it is no regular file")
    try:
        with tempfile.TemporaryDirectory(prefix=".paretod-", dir=path.resolve().parent) as folder:
            draft = Path(folder, "backup")
            draft.touch(0o600)
            with draft.open("wb") as file, client._session.streaming("GET", "/backup") as response:
                file.writelines(response.iter_bytes())
                file.flush()
                os.fsync(file.fileno())
            summary = _summary(draft)
            draft.replace(path.resolve())
    except OSError as error:
        raise ParetodError(f"cannot write {path}: {error.strerror}") from None
    show(f"Saved {_counted(summary)} in {path}.")
    if summary["left_out"]:
        raise ParetodError(f"it lacks what could not be read: {'; '.join(summary['left_out'])}")


def upload(client: Client, path: Path, only: list[str] | None) -> None:
    try:
        with (
            path.open("rb") as file,
            files.blaming(path),
            client._session.streaming("POST", "/restore", file, {"only": only or []}) as response,
        ):
            show(f"Restored {_counted(json.loads(response.read()))}.")
    except OSError as error:
        raise ParetodError(f"{path}: {error.strerror}") from None


def _summary(path: Path) -> Mapping[str, Any]:
    """A backup's last line. Reading up to there verifies its checksum."""
    try:
        with gzip.open(path) as lines:
            last = json.loads(deque(lines, 1).pop())
        if "failure" in last:
            raise ParetodError(f"the backup failed, and nothing was written: {last['failure']['detail']}")
        return dict(last["summary"])
    except (gzip.BadGzipFile, zlib.error, EOFError, ValueError, LookupError):
        raise ParetodError("the backup did not arrive whole, and nothing was written") from None


def _counted(names: Mapping[str, Any]) -> str:
    studies, campaigns = len(names["studies"]), len(names["campaigns"])
    return f"{studies} {'study' if studies == 1 else 'studies'} and {campaigns} campaign{'s' * (campaigns != 1)}"
