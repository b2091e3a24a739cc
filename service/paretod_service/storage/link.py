"""The way to Redis that every store shares: how scripts are run, and how an outage is told."""

import asyncio
import hashlib
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, cast

from redis.asyncio import Redis
from redis.exceptions import NoScriptError, RedisError

from paretod_service.errors import StorageDown

Argument = str | bytes | int


class Link:
    def __init__(self, redis: Redis) -> None:
        self.redis = cast(Any, redis)  # its annotations do not tell the sync client from the async one
        self.reachable_since = time.time()
        """Since when workers have been able to renew their leases through this coordinator."""
        self._down = False
        # The client and its pool take longer over a call than Redis does, so one connection goes around them.
        self._direct = self.redis.connection_pool.make_connection()
        self._patience, self._direct.socket_timeout = self._direct.socket_timeout, None
        self._direct_is_free = True

    async def aclose(self) -> None:
        await self._direct.disconnect(nowait=True)

    async def call(self, *command: Argument) -> Any:
        with self.reaching():
            return await self.redis.execute_command(*command)

    async def run(self, script: str, keys: Sequence[str], arguments: Sequence[Argument]) -> Any:
        with self.reaching():
            call = self._call_directly if self._direct_is_free else self.redis.execute_command
            try:
                return await call("EVALSHA", _digest(script), len(keys), *keys, *arguments)
            except NoScriptError:
                return await self.redis.eval(script, len(keys), *keys, *arguments)

    async def _call_directly(self, *command: Argument) -> Any:
        self._direct_is_free = False
        try:
            async with asyncio.timeout(self._patience):
                await self.redis.connection_pool.ensure_connection(self._direct)
                await self._direct.send_command(*command)
                return await self._direct.read_response()
        finally:
            self._direct_is_free = True

    @contextmanager
    def reaching(self) -> Iterator[None]:
        task = cast("asyncio.Task[Any]", asyncio.current_task())
        cancellations = task.cancelling()
        try:
            yield
        except (RedisError, OSError) as error:
            self._down = True
            cause = str(error) or "it does not answer"
            raise StorageDown(f"storage is unavailable, so nothing was acknowledged: {cause}") from error
        finally:
            # The client sends through `asyncio.wait_for`, which on Python 3.11 can swallow a cancellation.
            if task.cancelling() > cancellations:
                raise asyncio.CancelledError
        if self._down:
            self._down, self.reachable_since = False, time.time()


@cache
def _digest(script: str) -> str:
    return hashlib.sha1(script.encode(), usedforsecurity=False).hexdigest()
