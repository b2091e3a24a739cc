"""The coordinator's handle on Ray: a local one that it starts, or a cluster that it joins."""

import asyncio
import itertools
import json
import socket
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import msgpack

from paretod_client.errors import ParetodError
from paretod_client.wrapper.process import GuardedProcess
from paretod_workers.addresses import Address, reach
from paretod_workers.environment import cluster_token, start_quietly

Resources = Mapping[str, float]
"""Amounts by Ray's names: CPU, GPU, and any other."""

_START_SECONDS = 120


class ClusterDown(Exception):
    """Ray could not be started or joined, or has gone."""


class TaskLost(Exception):
    """A task's worker or node died under it."""


class TaskFailed(Exception):
    """A task raised an exception."""


class Cluster:
    def __init__(self, process: GuardedProcess, log: Path, local: bool) -> None:
        self.local = local
        self.alive = True
        self._process = process
        self._log = log
        self._numbers = itertools.count()
        self._answers: dict[int, asyncio.Future[Any]] = {}
        self._followers: dict[int, Callable[[Any], None]] = {}
        self._unanswered: set[int] = set()  # cancelled requests too, until their tasks have ended

    @classmethod
    async def start(cls, address: str | None, resources: Resources, log: Path) -> Self:
        """Join the cluster at `address`, or start a local Ray that offers `resources` beside what it detects."""
        head, token = ("local", None) if address is None else await asyncio.to_thread(check_reachable, address)
        ours, theirs = socket.socketpair()
        arguments = [str(theirs.fileno()), str(head), json.dumps(resources)]
        with theirs, log.open("wb") as output:
            process = start_quietly("paretod_workers.driver", arguments, token, output, [theirs.fileno()])
        cluster = cls(process, log, local=address is None)
        reader, cluster._writer = await asyncio.open_unix_connection(sock=ours)
        cluster._listener = asyncio.create_task(cluster._listen(reader))
        try:
            async with asyncio.timeout(_START_SECONDS):
                await cluster.nodes()
        except BaseException as error:
            await cluster.stop()
            raise cluster._down() if isinstance(error, TimeoutError) else error from None
        return cluster

    _writer: asyncio.StreamWriter
    _listener: asyncio.Task[None]

    async def stop(self) -> None:
        """Stop the driver. A local Ray ends with it, and on a cluster our tasks do."""
        self.alive = False
        # Ray would use up all the grace, which is only for simulators.
        await asyncio.to_thread(self._process.stop, at_once=self.local and not self._unanswered)
        self._writer.close()
        await self._listener

    async def nodes(self) -> dict[str, Resources]:
        """What each living node offers in all."""
        return dict(await self._request("nodes"))

    async def share(self, key: str, value: object) -> None:
        """Store a value for tasks to take as an argument. None removes it."""
        await self._request("share", key=key, value=value)

    async def run(
        self,
        task: str,
        arguments: Mapping[str, object],
        resources: Resources,
        shared: Mapping[str, str] | None = None,
        node: str | None = None,
        inbox: Path | None = None,
        on_progress: Callable[[Any], None] | None = None,
    ) -> Any:
        """The result of one of `tasks.TASKS`. Cancelling this cancels the task.

        A task that sends files needs an `inbox`: an empty folder on this machine, for them to arrive in.
        `on_progress` gets what a task yields before its result.
        """
        where = {"resources": resources, "node": node, "inbox": inbox and str(inbox)}
        return await self._request("run", on_progress, task=task, arguments=arguments, shared=shared or {}, **where)

    async def _request(
        self, operation: str, on_progress: Callable[[Any], None] | None = None, /, **arguments: object
    ) -> Any:
        if not self.alive:
            raise self._down()
        number = next(self._numbers)
        self._answers[number] = answer = asyncio.get_running_loop().create_future()
        self._unanswered.add(number)
        if on_progress:
            self._followers[number] = on_progress
        self._writer.write(msgpack.packb((operation, number, arguments)))
        try:
            return await answer
        except asyncio.CancelledError:
            if self.alive:
                self._writer.write(msgpack.packb(("cancel", number, {})))
            raise
        finally:
            del self._answers[number]
            self._followers.pop(number, None)

    async def _listen(self, reader: asyncio.StreamReader) -> None:
        answers = msgpack.Unpacker()
        with suppress(ConnectionError):
            while data := await reader.read(2**16):
                answers.feed(data)
                for answer in answers:
                    self._take(*answer)
        self.alive = False
        for answer in self._answers.values():
            if not answer.done():
                answer.set_exception(self._down())

    def _take(self, number: int, outcome: str, value: Any) -> None:
        if outcome == "progress":
            if number in self._followers:
                self._followers[number](value)
            return
        self._unanswered.discard(number)
        if (answer := self._answers.get(number)) is None or answer.done():
            return
        if outcome == "done":
            answer.set_result(value)
        else:
            answer.set_exception((TaskLost if outcome == "lost" else TaskFailed)(value))

    def _down(self) -> ClusterDown:
        try:
            last = self._log.read_text(errors="replace").strip().rpartition("\n")[2][-400:]
        except OSError:
            last = ""
        return ClusterDown(f"Ray stopped or did not start; its log is {self._log}. {last}".strip())


def check_reachable(address: str) -> tuple[Address, str]:
    """What it takes to join a cluster: the address at which its head answers, and its token."""
    try:
        return reach(Address.parse(address)), cluster_token()
    except ParetodError as error:
        raise ClusterDown(str(error)) from None
