import asyncio
from contextlib import aclosing, suppress

import pytest

from paretod_service.storage import connection
from paretod_service.storage.redis_client import RedisClient


@pytest.mark.needs("redis-server", "redis-server")
def test_a_call_heeds_a_cancellation_at_whatever_moment_it_comes(launch):
    """A chore that missed one would go on polling, and its server would never stop."""
    _, url = launch.redis()

    async def poll(link):
        for _ in range(200):
            await link.call("PING")

    async def cancel_at_every_turn():
        async with connection.connect(url) as redis, aclosing(RedisClient(redis)) as link:
            for turns in range(60):
                task = asyncio.create_task(poll(link))
                for _ in range(turns):
                    await asyncio.sleep(0)
                task.cancel()
                with suppress(asyncio.CancelledError):
                    await task
                assert task.cancelled()

    asyncio.run(cancel_at_every_turn())
