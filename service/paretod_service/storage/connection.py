"""Connecting to Redis, and checking that it will keep what it is given."""

from collections.abc import Awaitable, Iterator
from typing import Any
from urllib.parse import urlsplit

from redis.asyncio import BlockingConnectionPool, Redis
from redis.asyncio.connection import AbstractConnection, Connection, parse_url
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import RedisError, ResponseError

from paretod_common.errors import quote
from paretod_service.errors import CannotServe
from paretod_service.storage.sentinels import Sentinels

_OLDEST_MAJOR = 7
_DURABLE = {
    "appendonly": "yes",
    "appendfsync": "always",
    "no-appendfsync-on-rewrite": "no",
    "maxmemory-policy": "noeviction",
}
_DEFAULTS = {"max_connections": 64, "timeout": 10, "socket_timeout": 30, "socket_connect_timeout": 5}
_WATCHED = {"replicas": "1", "socket_timeout": 5}  # by Sentinels, which may have replaced a silent primary
# Whatever the URL says. These fix the shape of replies, and a silent repeat of an append that did commit would
# look like another coordinator's write.
_FIXED = {"protocol": 2, "decode_responses": False, "legacy_responses": True, "retry": Retry(NoBackoff(), 0)}


class Pool(BlockingConnectionPool):
    def __init__(self, replicas: int, sentinels: Sentinels | None, **options: Any) -> None:
        super().__init__(**options)
        self.replicas = replicas
        """How many must have a write before it counts as stored."""
        self._sentinels = sentinels
        self._current: set[AbstractConnection] = set()

    def reconnect(self) -> None:
        """Have every connection made anew before its next use, to wherever the address leads by then."""
        self._current.clear()

    async def ensure_connection(self, connection: AbstractConnection) -> None:
        if connection not in self._current:
            self._current.add(connection)
            await connection.disconnect(nowait=True)
        if self._sentinels and isinstance(connection, Connection) and not connection.is_connected:
            connection.host, connection.port = await self._sentinels.primary()
        await super().ensure_connection(connection)


def connect(url: str) -> Redis:
    try:
        sentinels, url = Sentinels.split(url)
        options: dict[str, Any] = {**_DEFAULTS, **(_WATCHED if sentinels else {}), **parse_url(url), **_FIXED}
        replicas = options.pop("replicas", "0")
        if not replicas.isdecimal():
            raise CannotServe(f"redis-url: got replicas={quote(replicas)}, expected a whole number")
        pool = Pool(int(replicas), sentinels, **options)
    except ValueError:
        forms = "redis://HOST:PORT, rediss://HOST:PORT, unix:///PATH or redis+sentinel://HOST:PORT,HOST:PORT/NAME"
        raise CannotServe(f"redis-url: expected {forms}") from None
    return Redis.from_pool(pool)


async def inspect(redis: Redis, url: str) -> list[str]:
    """Refuse a server that cannot be used. For any other, warn of how it could lose data, and of what it hides."""
    try:
        await redis.ping()
        info = await _unless_hidden(redis.info())
        config = await _unless_hidden(redis.config_get(*_DURABLE))
    except (RedisError, OSError) as error:
        parts = urlsplit(url)
        raise CannotServe(f"cannot use Redis at {parts.netloc.rpartition('@')[2] or parts.path}: {error}") from None
    if int(str(info.get("redis_version", _OLDEST_MAJOR)).partition(".")[0]) < _OLDEST_MAJOR:
        raise CannotServe(f"got Redis {info['redis_version']}, expected Redis {_OLDEST_MAJOR} or later, or Valkey")
    if info.get("cluster_enabled"):
        raise CannotServe("Redis runs in cluster mode, expected a single primary")
    if "aof_enabled" in info:
        config["appendonly"] = "yes" if info["aof_enabled"] else "no"
    if "maxmemory_policy" in info:
        config["maxmemory-policy"] = info["maxmemory_policy"]
    warnings = [f"Redis is set up to lose data: {risk}" for risk in _risks(config, info)]
    if hidden := [f"{name} {value}" for name, value in _DURABLE.items() if name not in config]:
        warnings.append(f"Redis does not show its settings, so check with its provider for: {', '.join(hidden)}")
    if info.get("role") == "slave":
        warnings.append("Redis is a replica, which keeps no writes of its own; give the address of its primary")
    return warnings


def _risks(config: dict[str, Any], info: dict[str, Any]) -> Iterator[str]:
    config = _DURABLE | config
    if config["appendonly"] != "yes":
        yield "appendonly is off, so a crash loses everything since its last dump; set appendonly yes"
    elif (sync := config["appendfsync"]) != "always":
        yield f"appendfsync is {sync}, so a power cut may lose the last results; set appendfsync always"
    elif config["no-appendfsync-on-rewrite"] == "yes":
        yield "no-appendfsync-on-rewrite is yes, so at times it syncs nothing; set it to no"
    if info.get("maxmemory") != 0 and (policy := config["maxmemory-policy"]) != "noeviction":
        yield f"maxmemory-policy is {policy}, so it deletes data when full; set maxmemory-policy noeviction"


async def _unless_hidden(reply: Awaitable[dict[Any, Any]]) -> dict[str, Any]:
    try:
        return await reply
    except ResponseError:  # managed servers often forbid or rename CONFIG, and some INFO too
        return {}
