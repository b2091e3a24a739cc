"""Starts a Python evaluator for one trial: as a fork of a process that has imported it, or else in a new Python."""

import logging
import os
import socket
import sys
import threading
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from paretod_client.wrapper import call_function, guard
from paretod_client.wrapper.evaluator import Evaluator
from paretod_client.wrapper.forking.watch import stamp
from paretod_client.wrapper.process import GuardedProcess, Stream

FUNCTION_RESULT = "values.json"

_KEPT_EVALUATORS = 4
# By way of this folder, so that the function's process does not load the SDK.
_SERVE = (
    f"import sys; sys.path.insert(0, {str(Path(__file__).parents[1])!r}); "
    "from wrapper.forking.server import main; main()"
)

log = logging.getLogger("paretod_client")


def start_function(
    evaluator: Evaluator, *, env: Mapping[str, str], cwd: Path, stdin: Stream, stdout: Stream, stderr: Stream
) -> GuardedProcess:
    """It reads the design from `stdin`, and writes its values to `FUNCTION_RESULT`."""
    arguments = [str(evaluator.function), evaluator.source, FUNCTION_RESULT]
    place: dict[str, Any] = {"cwd": cwd, "stdin": stdin, "stdout": stdout, "stderr": stderr}
    if not (_may_fork(evaluator) and (pool := _pool_of(evaluator, env)).is_shareable):
        return GuardedProcess([sys.executable, "-P", call_function.__file__, *arguments], env=env, **place)
    templates = [name for name, file in evaluator.files.items() if file.template]
    return _Fork(pool.take() or _ForkServer(pool, arguments, templates, env=env, **place), **place)


def _may_fork(evaluator: Evaluator) -> bool:
    """macOS's own libraries do not survive a fork, and a fork server has loaded much of the standard library."""
    shadows = any(name.endswith(".py") and Path(name).stem in sys.stdlib_module_names for name in evaluator.files)
    return sys.platform == "linux" and not evaluator.fresh_process and not shadows


@dataclass
class _Pool:
    """The fork servers of one evaluator that have no trial now."""

    function: str
    idle: list["_ForkServer"] = field(default_factory=list)
    is_shareable: bool = True
    is_open: bool = True

    def take(self) -> "_ForkServer | None":
        with suppress(IndexError):
            while not (server := self.idle.pop()).is_usable():
                server.close()
            return server
        return None

    def give_back(self, server: "_ForkServer") -> None:
        self.idle.append(server)
        if not self.is_open:
            self.close()

    def refuse(self, why: str) -> None:
        was_shareable, self.is_shareable = self.is_shareable, False
        if was_shareable:
            log.warning("%s is imported anew for each trial, since its import %s.", self.function, why)

    def close(self) -> None:
        self.is_open = False
        while server := self.take():
            server.close()


_pools: dict[Hashable, _Pool] = {}  # the latest used comes last
_lock = threading.Lock()


def _pool_of(evaluator: Evaluator, env: Mapping[str, str]) -> _Pool:
    key = evaluator.digest, evaluator.source, frozenset({**env, "PWD": ""}.items())
    with _lock:
        pool = _pools[key] = _pools.pop(key, _Pool(str(evaluator.function)))
        if len(_pools) > _KEPT_EVALUATORS:
            _pools.pop(next(iter(_pools))).close()
    return pool


os.register_at_fork(after_in_child=_pools.clear)  # a server has one owner


class _ForkServer:
    """Our end of `forking.server`. If that cannot share its import, `process` is its first trial, and its last."""

    def __init__(self, pool: _Pool, arguments: list[str], templates: list[str], **options: Any) -> None:
        self.pool = pool
        self.forks: bool | None = None
        """None while it imports."""
        self._sources: dict[str, object] = {}
        self._requests, theirs = socket.socketpair()
        with theirs:
            command = [sys.executable, "-P", "-c", _SERVE, *arguments, str(theirs.fileno()), *templates]
            self.process = GuardedProcess(command, keep_open=[theirs.fileno()], **options)

    def request(self, descriptors: Sequence[int]) -> None:
        with suppress(ConnectionError):  # it has ended, as the trial will find
            socket.send_fds(self._requests, [b"+"], descriptors)

    def wait_for_import(self, timeout: float | None) -> None:
        try:
            self._requests.settimeout(timeout)
            self._requests.recv(1, socket.MSG_PEEK)
            self._requests.settimeout(None)
            obstacle, self._sources = guard.receive(self._requests)
        except (TimeoutError, BlockingIOError):
            return
        except (EOFError, ConnectionError):  # the import failed, which the next one may not
            self.forks = False
        else:
            self.forks = obstacle is None
            if obstacle is not None:
                self.pool.refuse(obstacle)

    def is_usable(self) -> bool:
        """Whether it lives, and what its import read is unchanged."""
        return self.process.wait(0) is None and all(stamp(path) == was for path, was in self._sources.items())

    def close(self, *, at_once: bool = False) -> None:
        self._requests.close()
        self.process.stop(at_once=at_once)


class _Fork(GuardedProcess):
    """One trial of a fork server. The first one includes the import, under the same timeout."""

    def __init__(self, server: _ForkServer, **place: Any) -> None:
        super().__init__([server.pool.function], env={}, hand_over=server.request, **place)
        self._server = server
        self._code: int | None = None

    def wait(self, timeout: float | None) -> int | None:
        server = self._server
        if server.forks is None:
            server.wait_for_import(timeout)
        if server.forks is not None and self._code is None:
            self._code = super().wait(timeout) if server.forks else server.process.wait(timeout)
            if self._code is not None:
                self._let_go()
        return self._code

    def stop(self, *, at_once: bool = False) -> None:
        if not self._server.forks:
            self._server.forks = False
            self._server.close(at_once=at_once)
        super().stop(at_once=at_once)

    def _let_go(self) -> None:
        self._channel.close()
        if self._server.forks and self.has_reported:
            self._server.pool.give_back(self._server)
        else:
            self._server.close()
