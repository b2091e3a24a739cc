"""Connecting to Redis, and checking that it will keep what it is given."""

from typing import Any
from urllib.parse import urlsplit

from redis.asyncio import BlockingConnectionPool, Redis
from redis.asyncio.connection import parse_url
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import RedisError, ResponseError

from paretod_service.errors import CannotServe

_OLDEST_MAJOR = 7
_DEFAULTS = {"max_connections": 64, "timeout": 10, "socket_timeout": 30, "socket_connect_timeout": 5}
# Whatever the URL says. These fix the shape of replies, and a silent repeat of an append that did commit would
# look like another coordinator's write.
_FIXED = {"protocol": 2, "decode_responses": False, "legacy_responses": True, "retry": Retry(NoBackoff(), 0)}


def connect(url: str) -> Redis:
    try:
        options: dict[str, Any] = {**_DEFAULTS, **parse_url(url), **_FIXED}
        pool = BlockingConnectionPool(**options)
    except ValueError:
        raise CannotServe("redis-url: expected redis://HOST:PORT, rediss://HOST:PORT or unix:///PATH") from None
    return Redis.from_pool(pool)


async def inspect(redis: Redis, url: str) -> list[str]:
    """Refuse a server that cannot be used, and list the ways in which a usable one could lose data."""
    try:
        info = await redis.info()
    except (RedisError, OSError) as error:
        parts = urlsplit(url)
        raise CannotServe(f"cannot use Redis at {parts.netloc.rpartition('@')[2] or parts.path}: {error}") from None
    if int(str(info["redis_version"]).partition(".")[0]) < _OLDEST_MAJOR:
        raise CannotServe(f"got Redis {info['redis_version']}, expected Redis {_OLDEST_MAJOR} or later, or Valkey")
    if info.get("cluster_enabled"):
        raise CannotServe("Redis runs in cluster mode, expected a single primary")
    risks = []
    if not info.get("aof_enabled"):
        risks.append("appendonly is off, so a crash loses everything since its last dump; set appendonly yes")
    elif (sync := await _setting(redis, "appendfsync")) != "always":
        risks.append(f"appendfsync is {sync}, so a power cut may lose the last results; set appendfsync always")
    elif await _setting(redis, "no-appendfsync-on-rewrite") == "yes":
        risks.append("no-appendfsync-on-rewrite is yes, so at times it syncs nothing; set it to no")
    if info.get("maxmemory") and (policy := info.get("maxmemory_policy")) != "noeviction":
        risks.append(f"maxmemory-policy is {policy}, so it deletes data when full; set maxmemory-policy noeviction")
    return [f"Redis is set up to lose data: {risk}" for risk in risks]


async def _setting(redis: Redis, name: str) -> Any:
    try:
        return (await redis.config_get(name)).get(name)
    except ResponseError:  # hosted servers often forbid CONFIG
        return "hidden from us"
