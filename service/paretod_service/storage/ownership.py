"""Which machine has the data folder. A lock cannot tell: on a shared file system it may hold on one machine only.

The owner keeps a file with three lines: a random token, its machine's name, and a count that rises every second.
Others watch whether the file changes, so no two clocks are compared.
"""

import logging
import os
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from paretod_service.errors import CannotServe

_BEAT_SECONDS = 1.0
_DEAD_SECONDS = 15.0
_POLL_SECONDS = 0.1

log = logging.getLogger(__name__)


class OwnerFile:
    def __init__(self, path: Path, folder: Path) -> None:
        self._path = path
        self._folder = folder
        self._token = uuid.uuid4().hex

    def is_from_elsewhere(self) -> bool:
        return self._read() is not None and self._machine() != socket.gethostname()

    def refuse_if_alive_elsewhere(self) -> None:
        """Returns once it is clear that no other machine has the folder."""
        seen, started, has_said = self._read(), time.monotonic(), False
        while self.is_from_elsewhere() and (waited := time.monotonic() - started) < _DEAD_SECONDS:
            if self._read() != seen and self.is_from_elsewhere():
                raise CannotServe(
                    f"the data folder {self._folder} is in use by a paretod on {self._machine()}. "
                    "Give this one its own --data-dir, or give both the same --redis-url"
                )
            if waited > 2 * _BEAT_SECONDS and not has_said:
                has_said = True
                log.warning("waiting %g s to see if %s still uses the data folder", _DEAD_SECONDS, self._machine())
            time.sleep(_POLL_SECONDS)

    @contextmanager
    def held(self) -> Iterator[None]:
        """Take the folder. Call it with this machine's lock."""
        try:
            self._take()
        except OSError:  # on a full disk it is better to serve than not
            self._let_go()
            yield
            return
        stopping = threading.Event()
        beating = threading.Thread(target=self._beat, args=[stopping], name="paretod-owner", daemon=True)
        beating.start()
        try:
            yield
        finally:
            stopping.set()
            beating.join()
            self._let_go()

    def _let_go(self) -> None:
        with suppress(OSError):
            if self._is_ours():
                self._path.unlink()

    def _take(self) -> None:
        while True:
            try:
                return self._write(0, os.O_CREAT | os.O_EXCL)
            except FileExistsError:
                self.refuse_if_alive_elsewhere()
            is_contested = self.is_from_elsewhere()  # a third machine may have been waiting too
            with suppress(FileNotFoundError):
                self._write(0)
                time.sleep(2 * _BEAT_SECONDS * is_contested)
                if self._is_ours():
                    return None

    def _beat(self, stopping: threading.Event) -> None:
        for beat in count(1):
            if stopping.wait(_BEAT_SECONDS):
                return
            with suppress(OSError):
                if not self._is_ours():
                    log.error("the data folder %s was removed, or taken over by another machine", self._folder)
                    os._exit(1)  # an orderly stop would write to files that are now another's
                self._write(beat)

    def _is_ours(self) -> bool:
        text = self._read()
        return text is not None and self._token.startswith(text.partition("\n")[0])

    def _machine(self) -> str:
        lines = (self._read() or "").split("\n")
        return lines[1] if len(lines) > 2 else "another machine"

    def _read(self) -> str | None:
        try:
            return self._path.read_text(errors="replace")
        except FileNotFoundError:
            return None

    def _write(self, beat: int, flags: int = 0) -> None:
        """In place, which needs no free space, and which NFS shows at the reader's next open."""
        with os.fdopen(os.open(self._path, os.O_WRONLY | flags, 0o600), "w") as file:
            file.write(f"{self._token}\n{socket.gethostname()}\n{beat}\n")
            file.truncate()
