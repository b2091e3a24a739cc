"""Studies in Redis.

paretod:studies                  hash: name -> uid
paretod:farmed                   hash: uid -> name, for studies that name an evaluator
paretod:{uid}:charter            hash: format; charter, the config; head, the last entry's check; and the summary
paretod:{uid}:events             stream: entry n has the id n-0, and the fields format, check and events
paretod:{uid}:snapshot           hash: format, sequence, head, and a field for each page of trials
paretod:{uid}:search             hash: format, and checkpoint, the search's own state
paretod:{uid}:receipt:DIGEST     the reply to a request with an idempotency key, until it expires
paretod:{uid}:farm               the farm's owner, until its lease expires
paretod:{uid}:turn, :draw        whose turn it is to write, and to draw designs, while several coordinators want to
"""

import hashlib
import zlib
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Literal, NamedTuple, get_args

from paretod.study.snapshots import Snapshot
from paretod_common.errors import quote
from paretod_service.errors import Unreadable
from paretod_service.storage.keys import FORMAT, check_format, key, receipt_key
from paretod_service.storage.redis_client import RedisClient

NAMES, FARMED = "paretod:studies", "paretod:farmed"
RECEIPT_SECONDS = 26 * 3600

Lease = Literal["farm", "turn", "draw"]

_ENTRIES_PER_READ = 2000

_CREATE = """
if redis.call('HSETNX', KEYS[1], ARGV[1], ARGV[2]) == 0 then return 0 end
redis.call('HSET', KEYS[3], 'format', ARGV[3], 'charter', ARGV[4], 'head', ARGV[5])
redis.call('XADD', KEYS[4], '1-0', 'format', ARGV[3], 'check', ARGV[5], 'events', ARGV[6])
if ARGV[7] == '1' then redis.call('HSET', KEYS[2], ARGV[2], ARGV[1]) end
return 1
"""
_FIND = """
if redis.call('HGET', KEYS[1], ARGV[1]) ~= ARGV[2] then return false end
return redis.call('HMGET', KEYS[2], 'format', 'charter', 'head', 'summarised', 'progress', 'notes')
"""
_DELETE = """
if redis.call('HGET', KEYS[1], ARGV[1]) ~= ARGV[2] then return 0 end
redis.call('HDEL', KEYS[1], ARGV[1])
redis.call('HDEL', KEYS[2], ARGV[2])
return redis.call('UNLINK', unpack(KEYS, 3))
"""
_READ = """
if redis.call('EXISTS', KEYS[1], KEYS[2]) == 0 then return false end
return {
    redis.call('XLEN', KEYS[2]), redis.call('HGET', KEYS[1], 'head'),
    redis.call('XRANGE', KEYS[2], ARGV[1], '+', 'COUNT', ARGV[2]), redis.call('MGET', unpack(KEYS, 3))
}
"""
_APPEND = """
if redis.call('HGET', KEYS[1], 'head') ~= ARGV[1] then return 0 end
local written = #ARGV - 6
if #KEYS > written and redis.call('EXISTS', unpack(KEYS, written + 1)) > 0 then return 0 end
redis.call('XADD', KEYS[2], ARGV[2] .. '-0', 'format', ARGV[3], 'check', ARGV[4], 'events', ARGV[5])
redis.call('HSET', KEYS[1], 'head', ARGV[4], 'summarised', ARGV[4], 'progress', ARGV[7])
if ARGV[8] ~= '' then redis.call('HSET', KEYS[1], 'notes', ARGV[8]) end
if ARGV[9] ~= '' then
    redis.call('DEL', KEYS[3])
    redis.call('HSET', KEYS[3], 'format', ARGV[3], 'checkpoint', ARGV[9])
end
for i = 4, written do redis.call('SET', KEYS[i], ARGV[i + 6], 'EX', ARGV[6]) end
return 1
"""
_SAVE_SUMMARY = """
if redis.call('HGET', KEYS[1], 'head') ~= ARGV[1] then return 0 end
return redis.call('HSET', KEYS[1], 'summarised', ARGV[1], 'progress', ARGV[2], 'notes', ARGV[3])
"""
_KEEP_CHECKPOINT = """
if redis.call('EXISTS', KEYS[1]) == 0 or redis.call('EXISTS', KEYS[2]) == 1 then return 0 end
return redis.call('HSET', KEYS[2], 'format', ARGV[1], 'checkpoint', ARGV[2])
"""
_SAVE_SNAPSHOT = """
local stored = tonumber(redis.call('HGET', KEYS[2], 'sequence')) or 0
local entry = redis.call('XRANGE', KEYS[1], ARGV[2], ARGV[2])[1]
if not entry or entry[2][4] ~= ARGV[3] or stored < tonumber(ARGV[1]) then return 0 end
if stored >= tonumber(ARGV[2]) then return 1 end
for i = 4, #ARGV, 2 do redis.call('HSET', KEYS[2], ARGV[i], ARGV[i + 1]) end
return redis.call('HSET', KEYS[2], 'sequence', ARGV[2]) + 1
"""
_HOLD = """
if (redis.call('GET', KEYS[1]) or ARGV[1]) ~= ARGV[1] then return 0 end
if ARGV[2] == '0' then redis.call('DEL', KEYS[1]) else redis.call('SET', KEYS[1], ARGV[1], 'EX', ARGV[2]) end
return 1
"""


class JournalPosition(NamedTuple):
    """A point in a journal. Its check covers every entry up to there, and so tells one past from another."""

    sequence: int = 0
    check: bytes = b""

    def after(self, events: bytes) -> "JournalPosition":
        digest = hashlib.blake2b(self.check, digest_size=8)
        digest.update(events)
        return JournalPosition(self.sequence + 1, digest.hexdigest().encode())


class Entry(NamedTuple):
    check: bytes
    events: bytes


class Tail(NamedTuple):
    end: JournalPosition
    entries: list[Entry]
    """The next few after the given place."""
    receipts: list[bytes | None]
    turn: bytes | None


class StoredSummary(NamedTuple):
    """What a list of studies shows of one, as JSON. It can always be made again from the journal."""

    progress: bytes
    notes: bytes
    """The part that seldom changes. An append leaves it as it is if it is empty."""


class StoredConfig(NamedTuple):
    uid: str
    data: bytes
    summary: StoredSummary | None
    """None unless it is of the journal's last entry."""


class _Pages(dict[int, bytes]):
    """A thread decompresses each just ahead of its reader. All at once would take half the study's memory again."""

    _AHEAD = 8
    _thread = ThreadPoolExecutor(1, "paretod-pages")

    def __init__(self, compressed: Mapping[int, bytes]) -> None:
        super().__init__(compressed)
        self._ahead: dict[int, Future[bytes]] = {}

    def __getitem__(self, page: int) -> bytes:
        for later in range(page + 1, page + self._AHEAD):
            if later in self and later not in self._ahead:
                self._ahead[later] = self._thread.submit(self._decompress, later)
        return self._ahead.pop(page).result() if page in self._ahead else self._decompress(page)

    def _decompress(self, page: int) -> bytes:
        data = super().__getitem__(page)
        return zlib.decompress(data, bufsize=8 * len(data))  # or it needs the GIL each time that the buffer grows


class StoredSnapshot(NamedTuple):
    fields: dict[bytes, bytes]

    def open(self) -> tuple[JournalPosition, Snapshot]:
        """Compression carries a checksum, so damage raises an exception, here or when a page is read."""
        check_format(self.fields.get(b"format"), "it")
        pages = _Pages({int(name): data for name, data in self.fields.items() if name.isdigit()})
        sequence, check, head = zlib.decompress(self.fields[b"head"]).split(b" ", 2)
        if sequence != self.fields[b"sequence"]:
            raise ValueError("its parts do not belong together")
        return JournalPosition(int(sequence), check), Snapshot(head, pages)

    @classmethod
    def of(cls, position: JournalPosition, snapshot: Snapshot) -> "StoredSnapshot":
        parts = {b"head": b"%d %b %b" % (*position, snapshot.head)}
        parts |= {b"%d" % page: data for page, data in snapshot.pages.items()}
        return cls({name: zlib.compress(data, 1) for name, data in parts.items()} | {b"format": b"%d" % FORMAT})


class StudyStore:
    def __init__(self, redis: RedisClient) -> None:
        self.redis = redis
        self._call, self._run = redis.call, redis.run

    async def names(self) -> list[str]:
        return sorted(name.decode(errors="replace") for name in await self._call("HKEYS", NAMES))

    async def find(self, name: str) -> StoredConfig | None:
        if (uid := await self._uid_of(name)) is None:
            return None
        if (found := await self._run(_FIND, [NAMES, key(uid, "charter")], [name, uid])) is None:
            return None
        version, config, head, summarised, *summary = found
        check_format(version, f"the study {quote(name)}")
        return StoredConfig(
            uid, config or b"", StoredSummary(*summary) if head == summarised and all(summary) else None
        )

    async def create(self, name: str, uid: str, config: bytes, events: bytes, *, farmed: bool) -> bool:
        """False if the name is taken."""
        keys, first = [NAMES, FARMED, key(uid, "charter"), key(uid, "events")], JournalPosition().after(events)
        return bool(await self._run(_CREATE, keys, [name, uid, FORMAT, config, first.check, events, int(farmed)]))

    async def delete(self, name: str) -> str | None:
        """Remove a study, readable or not, and return the uid that it had."""
        if (uid := await self._uid_of(name)) is None:
            return None
        parts = [key(uid, part) for part in ("charter", "events", "snapshot", "search", *get_args(Lease))]
        await self._run(_DELETE, [NAMES, FARMED, *parts], [name, uid])
        async for receipts in self.redis.scan(receipt_key(uid, "*")):
            await self._call("UNLINK", *receipts)
        return uid

    async def read(self, uid: str, sequence: int, receipts: Sequence[str] = ()) -> Tail | None:
        """None if the study is gone."""
        keys = [key(uid, part) for part in ("charter", "events", "turn")] + _receipt_keys(uid, receipts)
        if (found := await self._run(_READ, keys, [f"{sequence + 1}-0", _ENTRIES_PER_READ])) is None:
            return None
        length, head, entries, (turn, *replies) = found
        return Tail(JournalPosition(length, head), [_entry(fields) for _, fields in entries], replies, turn)

    async def append(
        self,
        uid: str,
        end: JournalPosition,
        events: bytes,
        receipts: Mapping[str, bytes],
        summary: StoredSummary,
        checkpoint: bytes | None,
        unseen: Sequence[str] = (),
    ) -> JournalPosition | None:
        """Write an entry and all that goes with it as one.

        None if the journal no longer ends there, or if there is a receipt among those that are taken for `unseen`.
        """
        keys = [key(uid, part) for part in ("charter", "events", "search")]
        keys += _receipt_keys(uid, [*receipts, *unseen])
        new = end.after(events)
        arguments = new.sequence, FORMAT, new.check, events, RECEIPT_SECONDS, *summary, checkpoint or b""
        return new if await self._run(_APPEND, keys, [end.check, *arguments, *receipts.values()]) else None

    async def save_summary(self, uid: str, end: JournalPosition, summary: StoredSummary) -> None:
        """Unless the journal no longer ends there."""
        await self._run(_SAVE_SUMMARY, [key(uid, "charter")], [end.check, *summary])

    async def load_checkpoint(self, uid: str) -> bytes | None:
        """None if there is none, and empty if its key holds anything else."""
        (fields,) = await self.redis.call_each([("HGETALL", key(uid, "search"))])
        return None if fields == {} else (fields or {}).get(b"checkpoint", b"")

    async def keep_checkpoint(self, uid: str, checkpoint: bytes) -> None:
        """Unless there is one already."""
        await self._run(_KEEP_CHECKPOINT, [key(uid, "charter"), key(uid, "search")], [FORMAT, checkpoint])

    async def load_snapshot(self, uid: str) -> StoredSnapshot | None:
        fields = await self._call("HGETALL", key(uid, "snapshot"))
        return StoredSnapshot(fields) if fields else None

    async def save_snapshot(self, uid: str, base: int, position: JournalPosition, snapshot: StoredSnapshot) -> bool:
        """Lay the changes since `base` over the stored one. False if that is older, or the place is unknown."""
        fields = [item for pair in snapshot.fields.items() for item in pair]
        return bool(
            await self._run(_SAVE_SNAPSHOT, [key(uid, "events"), key(uid, "snapshot")], [base, *position, *fields])
        )

    async def drop_snapshot(self, uid: str) -> None:
        await self._call("UNLINK", key(uid, "snapshot"))

    async def farmed_names(self) -> set[bytes]:
        return set(await self._call("HVALS", FARMED))

    async def farmed(self) -> dict[str, tuple[str, int]]:
        """The name and the journal's length of each study that names an evaluator, by uid."""
        names = {uid.decode(): name.decode() for uid, name in (await self._call("HGETALL", FARMED)).items()}
        lengths = await self.redis.call_each([("XLEN", key(uid, "events")) for uid in names])
        return {uid: (names[uid], size) for uid, size in zip(names, lengths, strict=True) if size is not None}

    async def hold(self, uid: str, what: Lease, owner: str, seconds: int) -> bool:
        """Take or renew a lease, or give it up with 0 seconds. False if another owner holds it."""
        return bool(await self._run(_HOLD, [key(uid, what)], [owner, seconds]))

    async def _uid_of(self, name: str) -> str | None:
        uid = await self._call("HGET", NAMES, name.encode(errors="replace"))
        return None if uid is None else uid.decode(errors="replace")


def _receipt_keys(uid: str, digests: Sequence[str]) -> list[str]:
    return [receipt_key(uid, digest) for digest in digests]


def _entry(fields: list[bytes]) -> Entry:
    check_format(fields[1], "an entry of the study's journal")
    if fields[::2] != [b"format", b"check", b"events"]:
        raise Unreadable("an entry of the study's journal is damaged")
    return Entry(fields[3], fields[5])
