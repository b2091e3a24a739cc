"""Named tokens in Redis.

paretod:tokens    hash: a token's SHA-256 -> JSON with its format, name, role, patterns, creator and time

A token is 256 random bits, so a fast hash hides it as well as a slow one would.
"""

import hashlib
import secrets
import time
from typing import NamedTuple

import orjson

from paretod_client.records import Role
from paretod_service.storage.keys import FORMAT, check_format
from paretod_service.storage.redis_client import RedisClient

TOKENS = "paretod:tokens"
PREFIX = "paretod_"

_REMEMBERED_SECONDS = 1.0  # so long another coordinator may go on taking a token that is revoked

_CREATE = """
for _, stored in ipairs(redis.call('HVALS', KEYS[1])) do
    if cjson.decode(stored).name == ARGV[1] then return 0 end
end
return redis.call('HSET', KEYS[1], ARGV[2], ARGV[3])
"""


class StoredToken(NamedTuple):
    name: str
    role: Role
    studies: list[str]
    created: float
    created_by: str | None


class TokenStore:
    def __init__(self, redis: RedisClient) -> None:
        self._redis = redis
        self._remembered: dict[str, tuple[float, StoredToken]] = {}

    async def create(self, token: StoredToken) -> str | None:
        """The secret, which is kept nowhere. None if the name is taken."""
        secret, stored = PREFIX + secrets.token_urlsafe(32), orjson.dumps({"format": FORMAT} | token._asdict())
        return secret if await self._redis.run(_CREATE, [TOKENS], [token.name, _digest(secret), stored]) else None

    async def find(self, secret: str) -> StoredToken | None:
        digest, now = _digest(secret), time.monotonic()
        until, token = self._remembered.get(digest, (now, None))
        if now < until:
            return token
        if (stored := await self._redis.call("HGET", TOKENS, digest)) is None:
            return None
        self._remembered[digest] = now + _REMEMBERED_SECONDS, (token := _read(stored))
        return token

    async def all(self) -> dict[str, StoredToken]:
        """By digest."""
        stored = await self._redis.call("HGETALL", TOKENS)
        return {digest.decode(): _read(each) for digest, each in stored.items()}

    async def revoke(self, digest: str) -> None:
        await self._redis.call("HDEL", TOKENS, digest)
        self._remembered.pop(digest, None)


def _read(stored: bytes) -> StoredToken:
    fields = orjson.loads(stored)
    check_format(b"%d" % fields["format"], "a token")
    return StoredToken(*(fields[name] for name in StoredToken._fields))


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()
