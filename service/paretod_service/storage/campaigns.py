"""Campaigns in Redis.

paretod:campaigns           hash: name -> uid
paretod:campaigns:active    hash: uid -> name, for those with runs to make
paretod:{uid}:campaign      hash: format, created, revision, spec, plan, size, plug_ins, and how it is going
paretod:{uid}:cells         hash: a cell's key -> how many runs the plan has for it
paretod:{uid}:reached       hash: a cell's key -> the highest of its runs that has a score
paretod:{uid}:scores        hash: KEY:RUN -> a `Score`, in MessagePack
paretod:{uid}:fronts        hash: KEY:RUN -> rows of minimised objectives, as little-endian doubles
paretod:{uid}:traces        hash: KEY:RUN -> the checkpoints' fronts and the final designs, in MessagePack
paretod:{uid}:unmeasured    hash: KEY:RUN, for the scores that may lack an indicator
paretod:{uid}:failures      hash: KEY:RUN -> the error
paretod:{uid}:versions      set: the software that made the scores, as JSON
paretod:{uid}:runner        the runner's owner, until its lease expires
"""

import time
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, Self

import msgpack
import orjson

from paretod.campaign.plan import Experiment, Plan, RunId
from paretod.campaign.scores import PackedTrace, Score
from paretod_service.errors import Unreadable
from paretod_service.storage.keys import FORMAT, check_format, key
from paretod_service.storage.redis_client import Argument, RedisClient

NAMES, ACTIVE = "paretod:campaigns", "paretod:campaigns:active"
_PARTS = (
    "campaign",
    "cells",
    "reached",
    "scores",
    "fronts",
    "traces",
    "unmeasured",
    "failures",
    "versions",
    "runner",
)
_HEADER = ("format", "created", "revision", "spec", "size", "cancelled", "running", "last_error", "plug_ins")

_KEYS = f"""
local names, active, {", ".join(_PARTS)} = unpack(KEYS)
local uid = ARGV[1]
local function complete() return redis.call('HLEN', scores) - redis.call('HLEN', unmeasured) end
local function has_work()
    return complete() + redis.call('HLEN', failures) < tonumber(redis.call('HGET', campaign, 'size'))
end
local function add_run(key, run, score, front)
    redis.call('HSET', scores, key .. ':' .. run, score)
    redis.call('HSET', fronts, key .. ':' .. run, front)
    local highest = tonumber(redis.call('HGET', reached, key)) or 0
    if tonumber(run) > highest then redis.call('HSET', reached, key, run) end
end
"""
_CHANGE = f"""{_KEYS}
local name, revision, wanted = ARGV[2], ARGV[3], {{}}
if redis.call('HGET', names, name) ~= (revision ~= '0' and uid) then return false end
if (redis.call('HGET', campaign, 'revision') or '0') ~= revision then return false end
for key, runs in string.gmatch(ARGV[4], '(%x+):(%d+)') do wanted[key] = tonumber(runs) end
local function set_plan()
    redis.call('UNLINK', cells)
    for key, runs in pairs(wanted) do redis.call('HSET', cells, key, runs) end
    redis.call('HSET', campaign, 'format', ARGV[5], 'spec', ARGV[6], 'plan', ARGV[7])
    redis.call('HSET', campaign, 'size', ARGV[8], 'plug_ins', ARGV[9])
    redis.call('HINCRBY', campaign, 'revision', 1)
end
"""
_SAVE = f"""{_CHANGE}
local highest, orphans = redis.call('HGETALL', reached), {{}}
for i = 1, #highest, 2 do
    if tonumber(highest[i + 1]) > (wanted[highest[i]] or 0) then orphans[#orphans + 1] = highest[i] end
end
if #orphans > 0 then return orphans end
local function measure(slot)
    if redis.call('HEXISTS', scores, slot) == 1 then redis.call('HSET', unmeasured, slot, '') end
end
redis.call('HSETNX', campaign, 'created', ARGV[10])
redis.call('HSET', names, name, uid)
set_plan()
for key in string.gmatch(ARGV[11], '%x+') do
    for run = 1, tonumber(redis.call('HGET', reached, key)) or 0 do measure(key .. ':' .. run) end
end
for i = 13, #ARGV, 3 do
    add_run(ARGV[i], ARGV[i + 1], ARGV[12], ARGV[i + 2])
    measure(ARGV[i] .. ':' .. ARGV[i + 1])
end
if #ARGV > 12 then redis.call('SADD', versions, '{{}}') end
for _, slot in ipairs(redis.call('HKEYS', failures)) do measure(slot) end
redis.call('UNLINK', failures)
redis.call('HDEL', campaign, 'cancelled', 'last_error')
if has_work() then redis.call('HSET', active, uid, name) else redis.call('HDEL', active, uid) end
return orphans
"""
_DISCARD = f"""{_CHANGE}
local is_ours = false
for key, runs in string.gmatch(ARGV[10], '(%x+):(%d+)') do
    for run = 1, tonumber(runs) do
        for _, part in ipairs({{scores, fronts, traces, unmeasured, failures}}) do
            redis.call('HDEL', part, key .. ':' .. run)
        end
    end
    redis.call('HDEL', reached, key)
    is_ours = is_ours or wanted[key] ~= nil
end
set_plan()
if is_ours then redis.call('HSET', campaign, 'cancelled', 'requested') end
if is_ours or not has_work() then redis.call('HDEL', active, uid) end
return 1
"""
_READ_HEADER = f"""{_KEYS}
local held = redis.call('EXISTS', runner) * redis.call('HEXISTS', active, uid)
local fields = redis.call('HMGET', campaign, unpack(ARGV, 2))
return {{complete(), redis.call('HLEN', failures), held, fields}}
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
local revision = redis.call('HGET', campaign, 'revision')
for i = 6, #ARGV, 7 do
    local key, run, begun_under, score, front, trace, why = unpack(ARGV, i, i + 6)
    local slot, is_current = key .. ':' .. run, begun_under == revision
    local is_planned = tonumber(run) <= (tonumber(redis.call('HGET', cells, key)) or 0)
    local is_stored = redis.call('HEXISTS', scores, slot) == 1
    local is_new = is_planned and not is_stored and trace ~= ''
    local is_measured = is_current and trace == '' and redis.call('HEXISTS', unmeasured, slot) == 1
    if is_new then
        add_run(key, run, score, front)
        redis.call('HSET', traces, slot, trace)
        redis.call('HSET', unmeasured, slot, '')
    elseif is_measured and score ~= '' then
        redis.call('HSET', scores, slot, score)
    end
    if is_current and is_planned and (is_new or is_measured or not is_stored) then
        if why == '' then
            redis.call('HDEL', failures, slot)
            redis.call('HDEL', unmeasured, slot)
        else
            redis.call('HSET', failures, slot, why)
            redis.call('HSET', campaign, 'last_error', why)
        end
    end
end
if has_work() then return revision end
redis.call('HDEL', active, uid)
redis.call('DEL', runner)
return false
"""
_RELEASE = f"""{_KEYS}
if redis.call('GET', runner) == ARGV[2] then redis.call('DEL', runner) end
"""
_READ_OUTCOMES = f"""{_KEYS}
local function read(part) return redis.call('HMGET', part, unpack(ARGV, 2)) end
return {{read(scores), read(failures), read(unmeasured)}}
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
    plug_ins: dict[str, str]

    @property
    def state(self) -> Literal["running", "cancelled", "finished"]:
        if self.complete + self.failed >= self.size:
            return "finished"
        return "running" if self.cancelled is None else "cancelled"


class Change(NamedTuple):
    """A plan that is to follow the one with this revision, which is 0 for a new campaign."""

    plan: Plan
    arguments: list[Argument]
    to_measure: Sequence[str]
    """The keys of the cells whose runs lack an indicator."""

    @classmethod
    def of(cls, plan: Plan, revision: int, to_measure: Sequence[str] = ()) -> Self:
        """Writing out a large plan takes a while."""
        written = plan.spec.model_dump_json(), plan.model_dump_json(), plan.size, orjson.dumps(plan.plug_ins)
        return cls(plan, [plan.spec.name, revision, _listed(plan.cells), FORMAT, *written], to_measure)


def _listed(cells: Iterable[Experiment]) -> str:
    return " ".join(f"{cell.key}:{cell.runs}" for cell in cells)


class Outcome(NamedTuple):
    """What came of making or measuring a run. A run that was made and could not be measured has all three parts."""

    slot: RunId
    revision: int
    """Of the plan that it was begun under. If that has changed since, a new run is kept, to be measured again."""
    score: Score | None = None
    trace: PackedTrace | None = None
    error: str = ""


class Stored(NamedTuple):
    slot: RunId
    score: Score | None
    error: str | None
    is_unmeasured: bool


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
        version, created, revision, spec, size, cancelled, running, error, plug_ins = fields
        if version is None and spec is None:
            return None
        check_format(version, "the campaign")
        try:
            return Header(
                *(uid, float(created), int(revision), orjson.loads(spec), int(size), complete, failed),
                running=int(running or 0) * held,
                cancelled=cancelled and cancelled.decode(),
                last_error=error and error.decode(),
                plug_ins=orjson.loads(plug_ins or "{}"),
            )
        except (ValueError, TypeError) as cause:
            raise Unreadable(f"the campaign cannot be read: {cause!r}") from cause

    async def plan(self, uid: str) -> bytes | None:
        stored: bytes | None = await self._redis.call("HGET", key(uid, "campaign"), "plan")
        return stored

    async def save(
        self, uid: str, change: Change, imported: Mapping[RunId, bytes] | None = None
    ) -> list[str] | None:
        """Store a plan and set it going, failed runs too, unless that would leave scores out of it.

        Returns the keys of the cells with such scores, or None if another change came first.
        """
        fronts: list[Argument] = [each for slot, front in (imported or {}).items() for each in (*slot, front)]
        now, blank = repr(time.time()), msgpack.packb(Score(None, {}, {}))
        orphans = await self._run(_SAVE, uid, *change.arguments, now, " ".join(change.to_measure), blank, *fronts)
        return None if orphans is None else [cell.decode() for cell in orphans]

    async def discard(self, uid: str, change: Change, cells: Iterable[Experiment]) -> bool:
        """Remove these cells' results, and cancel the campaign if it still has any of the cells.

        False if another change came first.
        """
        return bool(await self._run(_DISCARD, uid, *change.arguments, _listed(cells)))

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
        for slot, begun_under, score, trace, error in outcomes:
            packed = (trace.front, msgpack.packb(trace[1:])) if trace else (b"", b"")
            fields += [
                *slot,
                begun_under,
                msgpack.packb(score) if score else b"",
                *packed,
                error.encode(errors="replace"),
            ]
        revision = await self._run(_RECORD, uid, *lease, running, b"\n".join(software), *fields)
        return None if revision is None else int(revision)

    async def release(self, uid: str, owner: str) -> None:
        await self._run(_RELEASE, uid, owner)

    async def outcomes(self, uid: str, slots: Sequence[RunId]) -> list[Stored]:
        """What there is of these runs, without their traces. Ask for a few thousand at most."""
        return [
            Stored(slot, score and Score(*msgpack.unpackb(score)), error and error.decode(), mark is not None)
            for slot, score, error, mark in zip(
                slots, *await self._run(_READ_OUTCOMES, uid, *map(str, slots)), strict=True
            )
            if score or error
        ]

    async def traces(self, uid: str, slots: Sequence[RunId], *, whole: bool) -> list[PackedTrace | None]:
        """None for a run that has not been made. Unless `whole`, each has only its final front."""
        if not slots:
            return []
        fronts = await self._redis.call("HMGET", key(uid, "fronts"), *map(str, slots))
        rests = (
            await self._redis.call("HMGET", key(uid, "traces"), *map(str, slots)) if whole else [b""] * len(slots)
        )
        return [
            None if front is None else PackedTrace(front, *(msgpack.unpackb(rest) if rest else ()))
            for front, rest in zip(fronts, rests, strict=True)
        ]

    async def versions(self, uid: str) -> Mapping[str, str]:
        """Each program's version, or its several if the workers differed."""
        every = [orjson.loads(each) for each in await self._redis.call("SMEMBERS", key(uid, "versions"))]
        names = dict.fromkeys(name for software in every for name in software)
        return {name: ", ".join(sorted({each[name] for each in every if name in each})) for name in names}

    async def _run(self, script: str, uid: str, *arguments: Argument) -> Any:
        return await self._redis.run(
            script, [NAMES, ACTIVE, *(key(uid, part) for part in _PARTS)], [uid, *arguments]
        )
