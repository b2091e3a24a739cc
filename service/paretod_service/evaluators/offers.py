"""How a command hands code to the server on its data folder, since no route takes any.

An offer is a file in the data folder, which only that folder's user can write. The command keeps it locked, so the
offer stands for exactly as long as the command lives.
"""

import fcntl
import hashlib
import json
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from paretod_service.storage.folder import try_lock


@contextmanager
def offer(folder: Path, name: str, content: Mapping[str, object]) -> Iterator[None]:
    path = folder / f"{_stem(name)}-{time.time_ns()}-{uuid.uuid4().hex[:8]}.json"
    draft = path.with_suffix(".new")
    with draft.open("w") as file:
        try_lock(file)
        json.dump(content, file)
        file.flush()
        draft.replace(path)
        try:
            yield
        finally:
            path.unlink(missing_ok=True)


def standing(folder: Path, name: str) -> Iterator[tuple[Path, dict[str, Any]]]:
    """The offers under a name, oldest first."""
    for path in sorted(folder.glob(f"{_stem(name)}-*.json")):
        if (content := _read_if_held(path)) is not None:
            yield path, content


def _read_if_held(path: Path) -> dict[str, Any] | None:
    try:
        with path.open() as file:
            if not try_lock(file, fcntl.LOCK_SH):
                return dict(json.load(file))
        path.unlink()
    except FileNotFoundError:
        pass
    return None


def _stem(name: str) -> str:
    return hashlib.sha256(name.encode(errors="replace")).hexdigest()[:16]
