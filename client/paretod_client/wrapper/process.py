"""A child process that cannot outlive its owner, and takes all of its descendants with it."""

import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from functools import lru_cache
from pathlib import Path
from typing import IO, Any, Self

from paretod_client.wrapper import guard

_SECRETS = ("PARETOD_TOKEN", "PARETOD_READ_TOKEN", "PARETOD_REDIS_URL", "PARETOD_S3_SECRET")

Stream = IO[Any] | int


class CannotStart(OSError):
    """The program could not be started."""


def environment_without_secrets() -> dict[str, str]:
    return {name: value for name, value in os.environ.items() if name.upper() not in _SECRETS}


def simulators_environment() -> dict[str, str]:
    """Without Ray's variables too. It is shared, since decoding them all takes a fifth of a short trial."""
    return _without_ray(tuple(getattr(os.environ, "_data", os.environ).items()))


@lru_cache(1)
def _without_ray(_undecoded: object) -> dict[str, str]:
    return {name: value for name, value in environment_without_secrets().items() if not name.startswith("RAY_")}


class _Guards:
    """The process that forks guards. It starts when it is first needed, or found dead, and ends with us."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None

    _requests: socket.socket

    def request(self, descriptors: Sequence[int]) -> None:
        with self._lock:
            if self._process is not None:
                with suppress(ConnectionError):
                    socket.send_fds(self._requests, [b"+"], descriptors)
                    return
                self._requests.close()
                self._process.poll()
            self._start()
            socket.send_fds(self._requests, [b"+"], descriptors)

    def _start(self) -> None:
        self._process = None
        self._requests, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-I", "-S", guard.__file__],
                env=environment_without_secrets(),
                cwd="/",
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,  # Ctrl-C goes to the owner, who stops things in order
            )


_GUARDS = _Guards()


def _descriptor(stream: Stream, opened: ExitStack) -> int:
    if stream == subprocess.DEVNULL:
        stream = opened.enter_context(Path(os.devnull).open("r+b"))  # noqa: SIM115
    return stream if isinstance(stream, int) else stream.fileno()


class GuardedProcess:
    def __init__(
        self,
        command: Sequence[str],
        *,
        env: Mapping[str, str],
        stdout: Stream,
        stderr: Stream = subprocess.STDOUT,
        stdin: Stream = subprocess.DEVNULL,
        cwd: Path | None = None,
        keep_open: Sequence[int] = (),
        grace: float = guard.GRACE_SECONDS,
        scratch: Path | None = None,
        hand_over: Callable[[Sequence[int]], None] = _GUARDS.request,
    ) -> None:
        """`grace` is the time between SIGTERM and SIGKILL, and `scratch` a folder to remove at the end.

        `hand_over` passes the request's descriptors to the process that is to guard it.
        """
        self._program = command[0]
        self._status: str | None = None
        self.has_reported = False
        """Whether its guard lived to say how it ended."""
        request = (
            list(map(os.fsencode, command)),
            {os.fsencode(name): os.fsencode(value) for name, value in env.items()},
            bytes((cwd or Path()).absolute()),
            [0, 1, 2, *keep_open],
            grace,
            bytes(scratch.absolute()) if scratch else None,
        )
        self._channel, theirs = socket.socketpair()
        with theirs, ExitStack() as opened:
            streams = stdin, stdout, stdout if stderr == subprocess.STDOUT else stderr
            hand_over([theirs.fileno(), *(_descriptor(each, opened) for each in streams), *keep_open])
        with suppress(ConnectionError):  # a guard that was killed at once counts as a command that was
            guard.send(self._channel, request)

    def wait(self, timeout: float | None) -> int | None:
        """The exit code once the whole tree is gone, negative for a signal; None if it still runs."""
        if self._status is None:
            self._channel.settimeout(timeout)
            try:
                said = self._channel.recv(4096).decode()
            except (TimeoutError, BlockingIOError):
                return None
            except ConnectionError:
                said = ""
            self._status, self.has_reported = said or f"exit {-signal.SIGKILL.value}", bool(said)
            self._channel.close()
        kind, _, detail = self._status.partition(" ")
        if kind == "error":
            raise CannotStart(f'cannot start "{self._program}": {detail}')
        return int(detail)

    def stop(self, *, at_once: bool = False) -> None:
        """End the tree, and wait until it is gone."""
        with suppress(OSError):
            self._channel.sendall(b"!" if at_once else b"")
            self._channel.shutdown(socket.SHUT_WR)
        with suppress(CannotStart):
            self.wait(None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
