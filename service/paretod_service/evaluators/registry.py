"""The evaluators that a server may run: those of its config, the built-in problems, and those of `paretod run`.

No route takes a command. `run` hands over its evaluator as a file in the data folder, which only that folder's
user can write, and keeps the file locked. So the evaluator is there for exactly as long as that `run` lives.
"""

import fcntl
import hashlib
import json
import threading
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from paretod.problems import PROBLEMS
from paretod.pymoo_import import is_pymoos
from paretod_common.errors import InvalidInput, invalid, quote, suggest
from paretod_service.evaluators import BuiltIn, Registered, register
from paretod_service.storage.folder import DataFolder, try_lock

_OFFERS = "evaluators"


class Registry:
    def __init__(self, configured: Mapping[str, Registered], folder: DataFolder) -> None:
        self._permanent = {name: BuiltIn(name) for name in PROBLEMS} | dict(configured)
        self._folder = folder.part(_OFFERS)
        self._read: dict[str, tuple[Path, Registered]] = {}
        self._lock = threading.Lock()

    def find(self, name: str) -> Registered | None:
        """May read files, so call it off the event loop."""
        if name in self._permanent:
            return self._permanent[name]
        if is_pymoos(name):
            return BuiltIn(name)
        with self._lock:
            for path in sorted(self._folder.glob(f"{_stem(name)}-*.json")):
                if (offer := _read_if_held(path)) is not None:
                    if name not in self._read or self._read[name][0] != path:
                        self._read[name] = path, register(offer["table"], Path(offer["source"]), any_range=True)
                    return self._read[name][1]
            self._read.pop(name, None)
        return None

    def digest(self, name: str) -> str | None:
        with suppress(InvalidInput):  # its files are gone, which its farm reports
            return evaluator.digest if (evaluator := self.find(name)) else None
        return None

    def suggest(self, name: str) -> str:
        return suggest(name, self._permanent)

    def require(self, name: str) -> Registered:
        if evaluator := self.find(name):
            return evaluator
        hint = self.suggest(name)
        raise invalid(f"no evaluator named {quote(name)} is in the server's config or built in; {hint}")


@contextmanager
def offering(folder: DataFolder, name: str, table: Mapping[str, object], source: Path) -> Iterator[None]:
    """Let the server on this folder run an evaluator, until the block ends or this process dies."""
    path = folder.part(_OFFERS) / f"{_stem(name)}-{time.time_ns()}-{uuid.uuid4().hex[:8]}.json"
    draft = path.with_suffix(".new")
    with draft.open("w") as file:
        try_lock(file)
        json.dump({"table": table, "source": str(source.absolute())}, file)
        file.flush()
        draft.replace(path)
        try:
            yield
        finally:
            path.unlink(missing_ok=True)


def _read_if_held(path: Path) -> dict[str, str] | None:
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
