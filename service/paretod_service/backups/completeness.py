"""Finds the lines that are missing from a backup without a digest, by how the parts of an item must agree."""

from collections.abc import Callable

from paretod_service.backups.lines import Kind
from paretod_service.storage.redis_client import RedisClient

KeyOf = Callable[[str], str]
"""Where a part has been written."""

_PER_READ = 1000


async def missing_part(redis: RedisClient, kind: Kind, key: KeyOf, *, listed: bool) -> str | None:
    """A part that is not whole. What a server makes again, such as a snapshot, is not looked at."""
    return await (_of_study(redis, key) if kind == "study" else _of_campaign(redis, key, listed))


async def _of_study(redis: RedisClient, key: KeyOf) -> str | None:
    version, config, head = await redis.call("HMGET", key("charter"), "format", "charter", "head")
    if None in (version, config, head):
        return "charter"
    length, last = await redis.call_each(
        [("XLEN", key("events")), ("XREVRANGE", key("events"), "+", "-", "COUNT", 1)]
    )
    return None if last and (last[0][0], last[0][1].get(b"check")) == (b"%d-0" % length, head) else "events"


async def _of_campaign(redis: RedisClient, key: KeyOf, listed: bool) -> str | None:
    """One that was running gained results while it was read, so its later parts may be ahead of its scores."""
    required = ("format", "created", "revision", "spec", "plan")
    cancelled, size, *fields = await redis.call("HMGET", key("campaign"), "cancelled", "size", *required)
    if None in fields or not (size or b"").isdigit():
        return "campaign"
    if sum(int(runs) for runs in await redis.call("HVALS", key("cells")) if runs.isdigit()) != int(size):
        return "cells"
    scores, failures, fronts = await redis.call_each(
        [("HLEN", key(part)) for part in ("scores", "failures", "fronts")]
    )
    if not listed and cancelled is None and scores + failures < int(size):
        return "scores" if scores < fronts else "failures"
    if scores and not await redis.call("EXISTS", key("versions")):
        return "versions"
    reached, cursor = await redis.call("HGETALL", key("reached")), None
    while cursor != 0:
        cursor, runs = await redis.call("HSCAN", key("scores"), cursor or 0, "COUNT", _PER_READ)
        if not all(await redis.call_each([("HEXISTS", key("fronts"), run) for run in runs])):
            return "fronts"
        if any(run.partition(b":")[0] not in reached for run in runs):
            return "reached"
    return None
