"""The processes that searches run in, so that no fit, crash or leak is the coordinator's."""

import asyncio
import signal
import socket
import sys
import time
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Any

import msgpack

from paretod_client.wrapper.process import GuardedProcess, environment_without_secrets

OUT_OF_MEMORY = 75
"""A search process's exit code."""

_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
_STANDARD_ERROR = 2


class ProcessLost(Exception):
    """A search process has ended. The message says what its search did."""

    def __init__(self, what: str, *, was_killed: bool = False) -> None:
        super().__init__(what)
        self.was_killed = was_killed
        """From outside, so that the search may be sound."""


def framed(message: object) -> bytes:
    data: bytes = msgpack.packb(message, unicode_errors="replace")
    return len(data).to_bytes(8) + data


def _start() -> tuple[GuardedProcess, socket.socket]:
    ours, theirs = socket.socketpair()
    with theirs:
        command = [sys.executable, "-P", "-m", "paretod_workers.search_host", str(theirs.fileno())]
        env = _ONE_THREAD | environment_without_secrets()
        return GuardedProcess(command, env=env, stdout=_STANDARD_ERROR, keep_open=[theirs.fileno()]), ours


_started_early: list[tuple[GuardedProcess, socket.socket]] = []


def start_early() -> None:
    """Have a process load beside a server that is still loading. The first pool to need one takes it."""
    with suppress(OSError):  # the first draw will meet it again, and say so
        _started_early.append(_start())


class SearchProcess:
    """One such process. It holds any number of searches, and makes one draw at a time."""

    def __init__(self, seconds: float, megabytes: int) -> None:
        self.turn = asyncio.Lock()
        self.users = 0
        """How many searches have its turn, or wait for it."""
        self.ended_sessions: list[int] = []
        self.last_used = time.monotonic()
        self._seconds, self._megabytes = seconds, megabytes
        self._is_stopped = False
        self._process, ours = _started_early.pop() if _started_early else _start()
        self.starting = asyncio.create_task(self._connect(ours))

    async def _connect(self, channel: socket.socket) -> bool:
        """Whether it became ready."""
        self._reader, self._writer = await asyncio.open_unix_connection(sock=channel)
        self._writer.write(framed(self._megabytes))
        with suppress(EOFError, ConnectionError):
            return bool(await self._receive())
        return False

    @property
    def is_gone(self) -> bool:
        """One that never got ready is not, until a call has learnt why."""
        return self._is_stopped or (self.starting.done() and self.starting.result() and self._reader.at_eof())

    @property
    def is_idle(self) -> bool:
        return self.starting.done() and not self.users

    async def call(self, message: dict[str, Any]) -> dict[str, Any]:
        try:
            async with asyncio.timeout(self._seconds):
                if not await asyncio.shield(self.starting):
                    raise EOFError
                ended, self.ended_sessions = self.ended_sessions, []
                self._writer.write(framed((ended, message)))
                return dict(await self._receive())
        except TimeoutError:
            await self.stop()
            raise ProcessLost(f"gave no designs in {self._seconds:g} s (search_seconds)") from None
        except (EOFError, ConnectionError):
            raise self._lost(await self.stop(grace=1)) from None
        finally:
            self.last_used = time.monotonic()

    async def _receive(self) -> Any:
        length = int.from_bytes(await self._reader.readexactly(8))
        return msgpack.unpackb(await self._reader.readexactly(length))

    def _lost(self, code: int | None) -> ProcessLost:
        if code == OUT_OF_MEMORY:
            return ProcessLost(f"needed more than {self._megabytes} MB (search_megabytes)")
        if code is None or code >= 0:
            return ProcessLost(f"ended its process with code {code}")
        return ProcessLost(
            f"lost its process to a signal ({signal.strsignal(-code)})",
            was_killed=-code in (signal.SIGKILL, signal.SIGTERM),
        )

    async def stop(self, grace: float = 0) -> int | None:
        """Its exit code, if it ends by itself within `grace` seconds."""
        if self._is_stopped:
            return None
        self._is_stopped = True
        code = await asyncio.to_thread(self._process.wait, grace)
        await asyncio.to_thread(self._process.stop, at_once=True)
        await self.starting
        self._writer.close()
        return code


class SearchPool:
    """Quick searches share a process. One that is kept waiting moves to an idle one, started if need be."""

    def __init__(self, size: int, seconds: float, megabytes: int) -> None:
        self.plug_ins_of: Callable[[str, str], Sequence[object]] = lambda *_: []
        """From the names of an algorithm and a study to the plug-in files that its search needs."""
        self._size, self._limits = size, (seconds, megabytes)
        self._processes: list[SearchProcess] = []

    def prepare(self) -> None:
        """Have a process ready for a search that is to come."""
        with suppress(OSError, ProcessLost):  # the first draw will meet it again, and say so
            self._any()

    @asynccontextmanager
    async def turn(self, home: SearchProcess | None, patience: float) -> AsyncIterator[SearchProcess]:
        """A process to oneself: `home`, unless it is gone, or busy for longer than `patience` seconds."""
        while True:
            if home is None or home.is_gone:
                home = self._idle() or self._any()
            process = home
            process.users += 1
            try:
                if process.users == 1:
                    await process.turn.acquire()
                elif home := await self._wait_for(process, patience):
                    continue
                try:
                    if not process.is_gone:
                        yield process
                        return
                finally:
                    process.turn.release()
            finally:
                process.users -= 1

    async def _wait_for(self, home: SearchProcess, patience: float) -> SearchProcess | None:
        """Take its turn, or else return another process that is idle."""
        taking = asyncio.create_task(home.turn.acquire())
        try:
            while not (await asyncio.wait([taking], timeout=patience))[0]:
                if other := self._idle():
                    return other
                if len(self._living()) < self._size and all(each.starting.done() for each in self._processes):
                    self._grow()
            return None
        finally:
            taking.cancel()

    async def stop_idle(self, seconds: float) -> None:
        for process in list(self._processes):
            if process.is_idle and time.monotonic() - process.last_used >= seconds:
                await process.stop()

    async def aclose(self) -> None:
        self._size = 0
        await asyncio.gather(*(process.stop() for process in self._processes))

    def _living(self) -> list[SearchProcess]:
        self._processes = [process for process in self._processes if not process.is_gone]
        return self._processes

    def _idle(self) -> SearchProcess | None:
        return next((process for process in self._living() if process.is_idle), None)

    def _any(self) -> SearchProcess:
        if not self._living():
            self._grow()
        return self._processes[-1]

    def _grow(self) -> None:
        if not self._size:
            raise ProcessLost("was stopped with the server", was_killed=True)
        self._processes.append(SearchProcess(*self._limits))
