"""Campaigns in Redis.

paretod:campaigns           hash: name -> uid
paretod:campaigns:active    hash: uid -> name, for those with runs to make
paretod:{uid}:campaign      hash: format, created, revision, spec, plan, size, and how it is going
paretod:{uid}:cells         hash: a cell's key -> how many runs the plan has for it
paretod:{uid}:reached       hash: a cell's key -> the highest of its runs that has a score
paretod:{uid}:scores        hash: KEY:RUN -> seconds, indicators and curves, in MessagePack
paretod:{uid}:fronts        hash: KEY:RUN -> rows of minimised objectives, as little-endian doubles
paretod:{uid}:failures      hash: KEY:RUN -> the error
paretod:{uid}:versions      set: the software that made the scores, as JSON
paretod:{uid}:runner        the runner's owner, until its lease expires
"""

import time
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import msgpack
import numpy as np
import orjson

from paretod.arrays import FloatArray
from paretod.campaign.plan import Plan, RunId
from paretod_service.errors import Unreadable
from paretod_service.storage.keys import FORMAT, check_format, key
from paretod_service.storage.redis_client import Argument, RedisClient

NAMES, ACTIVE = "paretod:campaigns", "paretod:campaigns:active"
_PARTS = ("campaign", "cells", "reached", "scores", "fronts", "failures", "versions", "runner")
_HEADER = ("format", "created", "revision", "spec", "size", "cancelled", "running", "last_error")

_KEYS = f"""
local names, active, {", ".join(_PARTS)} = unpack(KEYS)
local uid = ARGV[1]
local function has_work() return redis.call('HLEN', scores) + redis.call('HLEN', failures)
    < tonumber(redis.call('HGET', campaign, 'size')) end
"""
_SAVE = f"""{_KEYS}
local name, is_new, wanted = ARGV[2], ARGV[3] ~= '', {{}}
if redis.call('HGET', names, name) ~= (not is_new and uid) then return false end
for key, runs in string.gmatch(ARGV[4], '(%x+):(%d+)') do wanted[key] = tonumber(runs) end
local highest, orphans = redis.call('HGETALL', reached), {{}}
for i = 1, #highest, 2 do
    if tonumber(highest[i + 1]) > (wanted[highest[i]] or 0) then orphans[#orphans + 1] = highest[i] end
end
if #orphans > 0 then return orphans end
if is_new then redis.call('HSET', campaign, 'created', ARGV[3]) end
redis.call('HSET', names, name, uid)
redis.call('UNLINK', cells, failures)
for key, runs in pairs(wanted) do redis.call('HSET', cells, key, runs) end
redis.call('HSET', campaign, unpack(ARGV, 5))
redis.call('HDEL', campaign, 'cancelled', 'last_error')
redis.call('HINCRBY', campaign, 'revision', 1)
if has_work() then redis.call('HSET', active, uid, name) else redis.call('HDEL', active, uid) end
return orphans
"""
_READ_HEADER = f"""{_KEYS}
local held = redis.call('EXISTS', runner) * redis.call('HEXISTS', active, uid)
local fields = redis.call('HMGET', campaign, unpack(ARGV, 2))
return {{redis.call('HLEN', scores), redis.call('HLEN', failures), held, fields}}
"""
_CANCEL = f"""{_KEYS}
if redis.call('HDEL', active, uid) == 1 then redis.call('HSET', campaign, 'cancelled', ARGV[2]) end
"""
_DELETE = f"""{_KEYS}
if redis.call('HGET', names, ARGV[2]) == uid then redis.call('HDEL', names, ARGV[2]) end
redis.call('HDEL', active, uid)
redis.call('UNLINK', unpack(KEYS, 3))
"""
_RECORD = f"""{_KEYS}
local is_ours = (redis.call('GET', runner) or ARGV[2]) == ARGV[2]
if not is_ours or redis.call('HEXISTS', active, uid) == 0 then return false end
redis.call('SET', runner, ARGV[2], 'EX', ARGV[3])
redis.call('HSET', campaign, 'running', ARGV[4])
for software in string.gmatch(ARGV[5], '[^\\n]+') do redis.call('SADD', versions, software) end
for i = 6, #ARGV, 5 do
    local key, run, score, front, why = unpack(ARGV, i, i + 4)
    local slot = key .. ':' .. run
    local is_planned = tonumber(run) <= (tonumber(redis.call('HGET', cells, key)) or 0)
    if is_planned and redis.call('HEXISTS', scores, slot) == 0 then
        if score == '' then
            redis.call('HSET', failures, slot, why)
            redis.call('HSET', campaign, 'last_error', why)
        else
            redis.call('HDEL', failures, slot)
            redis.call('HSET', scores, slot, score)
            redis.call('HSET', fronts, slot, front)
            local highest = tonumber(redis.call('HGET', reached, key)) or 0
            if tonumber(run) > highest then redis.call('HSET', reached, key, run) end
        end
    end
end
if has_work() then return redis.call('HGET', campaign, 'revision') end
redis.call('HDEL', active, uid)
redis.call('DEL', runner)
return false
"""
_RELEASE = f"""{_KEYS}
if redis.call('GET', runner) == ARGV[2] then redis.call('DEL', runner) end
"""
_READ_OUTCOMES = f"""{_KEYS}
return {{redis.call('HMGET', scores, unpack(ARGV, 2)), redis.call('HMGET', failures, unpack(ARGV, 2))}}
"""


class Header(NamedTuple):
    """A campaign's spec and counts, without its plan or its results."""

    uid: str
    created: float
    revision: int
    spec: dict[str, Any]
    size: int
    complete: int
    failed: int
    running: int
    cancelled: str | None
    """Why it was cancelled, if it was."""
    last_error: str | None

    @property
    def state(self) -> Literal["running", "cancelled", "finished"]:
        if self.complete + self.failed >= self.size:
            return "finished"
        return "running" if self.cancelled is None else "cancelled"


class Score(NamedTuple):
    seconds: float
    indicators: dict[str, float | None]
    curves: dict[str, list[float | None]]
    violation: float | None = None
    first_feasible: int | None = None


class Outcome(NamedTuple):
    """A score with its front, or an error."""

    slot: RunId
    score: Score | None
    front: bytes = b""
    error: str = ""


class CampaignStore:
    def __init__(self, redis: RedisClient) -> None:
        self._redis = redis

    async def names(self) -> list[str]:
        return sorted(name.decode() for name in await self._redis.call("HKEYS", NAMES))

    async def active(self) -> dict[str, str]:
        """The names of those with runs to make, by uid."""
        return {uid.decode(): name.decode() for uid, name in (await self._redis.call("HGETALL", ACTIVE)).items()}

    async def uid_of(self, name: str) -> str | None:
        uid = await self._redis.call("HGET", NAMES, name.encode(errors="replace"))
        return uid.decode() if uid else None

    async def header(self, uid: str) -> Header | None:
        complete, failed, held, fields = await self._run(_READ_HEADER, uid, *_HEADER)
        version, created, revision, spec, size, cancelled, running, error = fields
        if version is None and spec is None:
            return None
        check_format(version, "the campaign")
        try:
            return Header(
                *(uid, float(created), int(revision), orjson.loads(spec), int(size), complete, failed),
                running=int(running or 0) * held,
                cancelled=cancelled and cancelled.decode(),
                last_error=error and error.decode(),
            )
        except (ValueError, TypeError) as cause:
            raise Unreadable(f"the campaign cannot be read: {cause!r}") from cause

    async def plan(self, uid: str) -> bytes | None:
        stored: bytes | None = await self._redis.call("HGET", key(uid, "campaign"), "plan")
        return stored

    async def save(self, uid: str, plan: Plan, written: str, *, new: bool) -> list[str] | None:
        """Store a plan and set it going, failed runs too, unless that would leave scores out of it.

        Returns the keys of the cells with such scores, or None if the name does not belong to the uid as expected.
        """
        orphans = await self._run(
            *(_SAVE, uid, plan.spec.name, repr(time.time()) if new else ""),
            " ".join(f"{cell.key}:{cell.runs}" for cell in plan.cells),
            *("format", FORMAT, "spec", plan.spec.model_dump_json(), "plan", written, "size", plan.size),
        )
        return None if orphans is None else [cell.decode() for cell in orphans]

    async def cancel(self, uid: str, why: str) -> None:
        await self._run(_CANCEL, uid, why)

    async def delete(self, uid: str, name: str) -> None:
        await self._run(_DELETE, uid, name)

    async def record(
        self, uid: str, lease: tuple[str, int], running: int, outcomes: Sequence[Outcome], software: Sequence[bytes]
    ) -> int | None:
        """Take or renew an owner's lease for some seconds, and store outcomes.

        Returns the plan's revision, or None if there is nothing more for this owner to do.
        """
        fields: list[Argument] = []
        for slot, score, front, error in outcomes:
            fields += [*slot, msgpack.packb(score) if score else b"", front, error.encode(errors="replace")]
        revision = await self._run(_RECORD, uid, *lease, running, b"\n".join(software), *fields)
        return None if revision is None else int(revision)

    async def release(self, uid: str, owner: str) -> None:
        await self._run(_RELEASE, uid, owner)

    async def outcomes(self, uid: str, slots: Sequence[RunId]) -> list[Outcome]:
        """The outcomes of those runs that have ended, without their fronts. Ask for a few thousand at most."""
        scores, errors = await self._run(_READ_OUTCOMES, uid, *map(str, slots))
        return [
            Outcome(slot, Score(*msgpack.unpackb(score))) if score else Outcome(slot, None, error=error.decode())
            for slot, score, error in zip(slots, scores, errors, strict=True)
            if score or error is not None
        ]

    async def fronts(self, uid: str, slots: Sequence[RunId], objectives: int) -> list[FloatArray]:
        stored = await self._redis.call("HMGET", key(uid, "fronts"), *map(str, slots)) if slots else []
        return [np.frombuffer(data or b"", "<f8").reshape(-1, objectives) for data in stored]

    async def versions(self, uid: str) -> Mapping[str, str]:
        """Each program's version, or its several if the workers differed."""
        every = [orjson.loads(each) for each in await self._redis.call("SMEMBERS", key(uid, "versions"))]
        names = dict.fromkeys(name for software in every for name in software)
        return {name: ", ".join(sorted({each[name] for each in every if name in each})) for name in names}

    async def _run(self, script: str, uid: str, *arguments: Argument) -> Any:
        return await self._redis.run(
            script, [NAMES, ACTIVE, *(key(uid, part) for part in _PARTS)], [uid, *arguments]
        )
