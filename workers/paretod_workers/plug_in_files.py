"""A plug-in in a single file. It is loaded from its source, so a process runs just the version it was given."""

import hashlib
import linecache
import re
import sys
import tempfile
import threading
from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from types import ModuleType
from typing import NamedTuple, Self

from paretod import registry
from paretod_common.digests import digest_of
from paretod_common.errors import invalid, quote, suggest

_LARGEST = 2**20
_STATED_VERSION = re.compile(rb"""^__version__ *= *["']([\w.+-]{1,40})["']""", re.M)

_loading = threading.RLock()


class PlugInFile(NamedTuple):
    name: str
    """Such as `gde3.py:GDE3`."""
    source: bytes
    path: str
    """Where this machine has it."""

    @classmethod
    def read(cls, name: str, path: Path) -> Self:
        try:
            with path.open("rb") as file:
                source = file.read(_LARGEST + 1)
        except (OSError, ValueError) as error:
            raise invalid(f"{quote(name)}: cannot read {path}: {getattr(error, 'strerror', error)}") from None
        if len(source) > _LARGEST:
            raise invalid(f"{quote(name)}: {path} is larger than {_LARGEST // 2**20} MB; install it as a package")
        return cls(name, source, str(path.absolute()))

    @property
    def version(self) -> str:
        stated = _STATED_VERSION.search(self.source)
        return f"{stated[1].decode()} ({digest_of(self.source)})" if stated else digest_of(self.source)

    def load(self) -> object:
        names, wanted = vars(self._module()), registry.short_name(self.name)
        if wanted not in names:
            hint = suggest(wanted, (name for name, each in names.items() if callable(each)))
            raise invalid(f"{registry.file_of(self.name)} has no {quote(wanted)}; {hint}")
        return names[wanted]

    def _module(self) -> ModuleType:
        file = Path(registry.file_of(self.name) or "")
        name = re.sub(r"\W", "_", f"{file.stem}_{digest_of(self.source)}")
        with _loading:
            if name not in sys.modules:
                sys.modules[name] = module = ModuleType(name)
                module.__file__ = self.path
                linecache.checkcache(self.path)
                try:
                    exec(compile(self.source, self.path, "exec", dont_inherit=True), vars(module))
                except (Exception, SystemExit) as error:
                    del sys.modules[name]
                    raise invalid(f"{file} cannot be loaded: {self._cause(error)}") from error
            return sys.modules[name]

    def _cause(self, error: BaseException) -> str:
        line, step = "", error.__traceback__
        while step is not None:
            line = f"line {step.tb_lineno}: " if step.tb_frame.f_code.co_filename == self.path else line
            step = step.tb_next
        is_missing = isinstance(error, ModuleNotFoundError)
        return f"{line}{type(error).__name__}: {error}" + "; it can import installed packages only" * is_missing


def using(files: Iterable[PlugInFile]) -> AbstractContextManager[None]:
    """Run these files, and let their names stand for their plug-ins within the block."""
    return registry.using({file.name: file.load() for file in files})


class KeptFiles:
    """A folder with each version of the plug-in files that one study or campaign has been given."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def keep(self, name: str, source: bytes) -> PlugInFile:
        path = self._path(name, PlugInFile(name, source, "").version)
        try:
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not (path.is_file() and path.read_bytes() == source):
                with tempfile.NamedTemporaryFile(dir=self._folder, delete=False) as draft:
                    draft.write(source)
                Path(draft.name).replace(path)
        except OSError as error:
            raise invalid(f"{quote(name)} cannot be copied into {self._folder}: {error.strerror}") from None
        return PlugInFile(name, source, str(path))

    def find(self, name: str, version: str) -> PlugInFile | None:
        path = self._path(name, version)
        return file if path.is_file() and (file := PlugInFile.read(name, path)).version == version else None

    def _path(self, name: str, version: str) -> Path:
        stem = re.sub(r"\W", "_", registry.short_name(name), flags=re.ASCII)
        return self._folder / f"{stem}-{hashlib.sha256(f'{name} {version}'.encode()).hexdigest()[:16]}.py"
