"""The way to Redis that every store shares: how scripts are run, and how an outage is told."""

import asyncio
import hashlib
import logging
import math
import time
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, cast

import hiredis
from redis.asyncio import Redis
from redis.exceptions import MasterDownError, NoScriptError, ReadOnlyError, RedisError, ResponseError
from redis.exceptions import TimeoutError as NoAnswer

from paretod_service.errors import StorageDown, Unreadable

Argument = str | bytes | int

_CHANNEL, _REPLICA_MILLISECONDS = "paretod:replicated", 1000
_LONGEST_SILENCE = 0.5
_CALM_SECONDS = 3.0  # a Redis that is full answers reads between the writes that it refuses
_FAILOVER = ReadOnlyError, MasterDownError, NoAnswer  # after which the primary may be elsewhere
_DAMAGE = ("WRONGTYPE", "attempt to ")  # the second is how Lua tells of a missing value
# Redis refuses a script with this first line wherever it would refuse a write, although this one writes nothing.
_WOULD_WRITE = "#!lua\nreturn 1"

log = logging.getLogger(__name__)


class Outages:
    """The times when workers could not have renewed their leases, and so must not be blamed for silence."""

    def __init__(self) -> None:
        self._noted: list[tuple[float, float]] = []  # lengths and ends; one that a longer one followed is dropped

    def note(self, seconds: float = math.inf) -> None:
        """One has ended just now."""
        self._noted = [*(each for each in self._noted if each[0] > seconds), (seconds, time.time())]

    def last(self, longer_than: float) -> float:
        """The end of the last outage that was longer than so many seconds."""
        return max((end for length, end in self._noted if length > longer_than), default=-math.inf)


class RedisClient:
    """Runs commands and scripts, turns their failures into our errors, and keeps track of outages."""

    def __init__(self, redis: Redis, explain: Callable[[], str | None] = lambda: None) -> None:
        """`explain` may know better than a broken connection why Redis is away."""
        self._explain = explain
        self._redis = cast(Any, redis)  # its annotations do not tell the sync client from the async one
        self.outages = Outages()
        self.outages.note()  # the time before the start
        self.is_up = True
        self._answered_at, self._failed_at = time.time(), -math.inf
        # The client and its pool take longer over a call than Redis does, so one connection goes around them.
        self._direct = self._redis.connection_pool.make_connection()
        self._patience, self._direct.socket_timeout = self._direct.socket_timeout, None
        self._direct_is_free = True

    async def aclose(self) -> None:
        await self._direct.disconnect(nowait=True)

    async def call(self, *command: Argument) -> Any:
        with self._reaching():
            return await self._execute(*command)

    async def _execute(self, *command: Argument) -> Any:
        """With replicas to wait for, a read waits too: it may have seen a write that they lack."""
        if not (wanted := self._redis.connection_pool.replicas):
            return await self._redis.execute_command(*command)
        pipeline = self._redis.pipeline(transaction=False).execute_command(*command)
        pipeline.publish(_CHANNEL, "").wait(wanted, _REPLICA_MILLISECONDS)  # it waits for what this connection sent
        reply, *_, reached = replies = await pipeline.execute(raise_on_error=False)
        for error in (each for each in replies if isinstance(each, Exception)):
            raise error
        if reached < wanted:
            raise MasterDownError(f"{reached} of its replicas answered, and the URL's replicas asks for {wanted}")
        return reply

    async def call_each(self, commands: Sequence[Sequence[Argument]]) -> list[Any]:
        """In one round trip. One that finds its key damaged gives None."""
        with self._reaching():
            pipeline = self._redis.pipeline(transaction=False)
            for command in commands:
                pipeline.execute_command(*command)
            replies = await pipeline.execute(raise_on_error=False)
            for error in (each for each in replies if isinstance(each, Exception) and not _is_damage(each)):
                raise error
        return [None if isinstance(reply, Exception) else reply for reply in replies]

    async def scan(self, pattern: str) -> AsyncIterator[list[bytes]]:
        """The keys that match, some at a time. One may come twice."""
        cursor = None
        while cursor != 0:
            cursor, keys = await self.call("SCAN", cursor or 0, "MATCH", pattern, "COUNT", 5000)
            if keys:
                yield keys

    async def check_writable(self) -> None:
        """Raises `StorageDown` also if Redis only reads: as a replica, or out of memory or disk."""
        await self.call("EVAL", _WOULD_WRITE, 0)

    async def watch_forever(self) -> None:
        """So that a silence means that Redis, or this process, has stood still."""
        while True:
            await asyncio.sleep(_LONGEST_SILENCE / 3)
            with suppress(StorageDown):
                await self.check_writable()

    def last_outage(self, longer_than: float) -> float:
        """The end of the last outage longer than so many seconds; now, if this process has only just been woken."""
        is_silent = time.time() - self._answered_at > max(longer_than, _LONGEST_SILENCE)
        return time.time() if is_silent else self.outages.last(longer_than)

    async def run(self, script: str, keys: Sequence[str], arguments: Sequence[Argument]) -> Any:
        with self._reaching():
            is_direct = self._direct_is_free and not self._redis.connection_pool.replicas
            call = self._call_directly if is_direct else self._execute
            try:
                return await call("EVALSHA", _digest(script), len(keys), *keys, *arguments)
            except NoScriptError:
                return await self._execute("EVAL", script, len(keys), *keys, *arguments)

    async def _call_directly(self, *command: Argument) -> Any:
        self._direct_is_free = False
        try:
            async with asyncio.timeout(self._patience):
                await self._redis.connection_pool.ensure_connection(self._direct)
                packed = hiredis.pack_command(cast(Any, command))  # several times quicker than the client's way
                await self._direct.send_packed_command([packed], check_health=False)
                return await self._direct.read_response()
        finally:
            self._direct_is_free = True

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        task = cast("asyncio.Task[Any]", asyncio.current_task())
        cancellations = task.cancelling()
        try:
            yield
        except (RedisError, OSError) as error:
            if _is_damage(error):
                raise Unreadable(f"what is stored is damaged: {error}") from error
            if isinstance(error, _FAILOVER):
                self._redis.connection_pool.reconnect()
            raise self._note_failure(self._explain() or str(error) or "it does not answer") from error
        finally:
            # The client sends through `asyncio.wait_for`, which on Python 3.11 can swallow a cancellation.
            if task.cancelling() > cancellations:
                raise asyncio.CancelledError
        self._note_answer()

    def _note_failure(self, cause: str) -> StorageDown:
        if self.is_up:
            log.warning("storage is unavailable: %s", cause)
        self.is_up, self._failed_at = False, time.time()
        return StorageDown(f"storage is unavailable, so nothing was acknowledged: {cause}")

    def _note_answer(self) -> None:
        now = time.time()
        if self._failed_at > self._answered_at:
            self.outages.note()
        elif now - self._answered_at > _LONGEST_SILENCE:
            self.outages.note(now - self._answered_at)
        self._answered_at = now
        if not self.is_up and now - self._failed_at > _CALM_SECONDS:
            self.is_up = True
            log.warning("storage is available again")


def _is_damage(error: Exception) -> bool:
    return isinstance(error, ResponseError) and any(sign in str(error) for sign in _DAMAGE)


@cache
def _digest(script: str) -> str:
    return hashlib.sha1(script.encode(), usedforsecurity=False).hexdigest()
