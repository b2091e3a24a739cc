"""The evaluators that a server may run: those of its config, the built-in problems, and those of `paretod run`."""

import threading
from collections.abc import Mapping
from contextlib import AbstractContextManager, suppress
from pathlib import Path

from paretod.problems import PROBLEMS
from paretod.pymoo_import import is_pymoos
from paretod_common.errors import InvalidInput, invalid, quote, suggest
from paretod_service.evaluators import BuiltIn, Registered, offers, register
from paretod_service.evaluators.plug_ins import PlugIns
from paretod_service.storage.folder import DataFolder

_OFFERS = "evaluators"


class Registry:
    def __init__(
        self, configured: Mapping[str, Registered], folder: DataFolder, plug_ins: Mapping[str, Path] | None = None
    ) -> None:
        self.plug_ins = PlugIns(plug_ins or {}, folder)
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
            for path, offer in offers.standing(self._folder, name):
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


def offering(
    folder: DataFolder, name: str, table: Mapping[str, object], source: Path
) -> AbstractContextManager[None]:
    """Let the server on this folder run an evaluator, until the block ends or this process dies."""
    return offers.offer(folder.part(_OFFERS), name, {"table": table, "source": str(source.absolute())})
