"""The process behind `Client.local()`, which sees that a data folder has a server for as long as we need one.

It is not a thread, so that a simulation cannot hold the server up, and the server changes nothing in this process.
"""

import json
import os
import socket
import subprocess
import sys
import threading
import weakref
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from paretod_client.errors import ParetodError

_STANDARD_ERROR = 2


class LocalServer:
    """It stops when the last client lets go of it, or when this process ends in any way."""

    def __init__(self, folder: Path) -> None:
        if find_spec("paretod_service") is None:
            raise ParetodError("Client.local() needs the full paretod package, and this is paretod-client")
        ours, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "paretod_service.local", folder],
                env={name: value for name, value in os.environ.items() if name.upper() != "PARETOD_REDIS_URL"},
                stdin=theirs.fileno(),
                stdout=_STANDARD_ERROR,
                start_new_session=True,  # Ctrl-C is for the program, which then still has results to tell
            )
        self._owner = os.getpid()
        stop = weakref.finalize(self, _stop, self._process, ours, self._owner)
        with ours.makefile() as news:
            said = json.loads(news.readline() or "{}")
        if "url" not in said:
            stop()
            raise ParetodError(said.get("error", f"the server for {folder} did not start; see standard error"))
        self.url: str = said["url"]

    @property
    def is_running(self) -> bool:
        return self._owner == os.getpid() and self._process.poll() is None


_SERVERS = weakref.WeakValueDictionary[Path, LocalServer]()
_STARTING = threading.Lock()


def server_of(folder: Path) -> LocalServer:
    with _STARTING:
        if (server := _SERVERS.get(folder)) is None or not server.is_running:
            server = _SERVERS[folder] = LocalServer(folder)
        return server


def _stop(process: subprocess.Popen[bytes], channel: socket.socket, owner: int) -> None:
    """It waits, so that the folder is free for whatever comes next."""
    with channel:
        if os.getpid() == owner:  # and not a fork of it
            with suppress(OSError):
                channel.shutdown(socket.SHUT_WR)
            process.wait()
