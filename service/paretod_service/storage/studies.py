"""Studies in Redis.

    paretod:studies                  hash: name -> uid
    paretod:farmed                   hash: uid -> name, for studies that name an evaluator
    paretod:{uid}:charter            hash: format, charter
    paretod:{uid}:events             stream: entry n has the id n-0, and the fields format and events
    paretod:{uid}:snapshot           hash: format, sequence, head, and a field for each page of trials
    paretod:{uid}:receipt:DIGEST     the reply to a request with an idempotency key, until it expires
    paretod:{uid}:farm               the farm's owner, until its lease expires

Users' text is only ever a value or a hash's field, never part of a key.
"""

import zlib
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from paretod.study.machine import Snapshot
from paretod_service.errors import Unreadable
from paretod_service.storage.link import Link

FORMAT = 1
RECEIPT_SECONDS = 26 * 3600

_NAMES, _FARMED = "paretod:studies", "paretod:farmed"
_ENTRIES_PER_READ = 2000

_CREATE = """
if redis.call('HSETNX', KEYS[1], ARGV[1], ARGV[2]) == 0 then return 0 end
redis.call('HSET', KEYS[3], 'format', ARGV[3], 'charter', ARGV[4])
redis.call('XADD', KEYS[4], '1-0', 'format', ARGV[3], 'events', ARGV[5])
if ARGV[6] == '1' then redis.call('HSET', KEYS[2], ARGV[2], ARGV[1]) end
return 1
"""
_DELETE = """
if redis.call('HGET', KEYS[1], ARGV[1]) ~= ARGV[2] then return 0 end
redis.call('HDEL', KEYS[1], ARGV[1])
redis.call('HDEL', KEYS[2], ARGV[2])
return redis.call('UNLINK', unpack(KEYS, 3))
"""
_READ = """
local receipts = #KEYS > 1 and redis.call('MGET', unpack(KEYS, 2)) or {}
return {redis.call('XLEN', KEYS[1]), redis.call('XRANGE', KEYS[1], ARGV[1], '+', 'COUNT', ARGV[2]), receipts}
"""
_APPEND = """
if redis.call('XLEN', KEYS[1]) ~= ARGV[1] - 1 then return 0 end
redis.call('XADD', KEYS[1], ARGV[1] .. '-0', 'format', ARGV[2], 'events', ARGV[3])
for i = 2, #KEYS do redis.call('SET', KEYS[i], ARGV[i + 3], 'EX', ARGV[4]) end
return 1
"""
_SAVE_SNAPSHOT = """
local stored = tonumber(redis.call('HGET', KEYS[2], 'sequence')) or 0
if redis.call('EXISTS', KEYS[1]) == 0 or stored < tonumber(ARGV[1]) then return 0 end
if stored >= tonumber(ARGV[2]) then return 1 end
for i = 3, #ARGV, 2 do redis.call('HSET', KEYS[2], ARGV[i], ARGV[i + 1]) end
return redis.call('HSET', KEYS[2], 'sequence', ARGV[2]) + 1
"""
_HOLD_FARM = """
if (redis.call('GET', KEYS[1]) or ARGV[1]) ~= ARGV[1] then return 0 end
if ARGV[2] == '0' then redis.call('DEL', KEYS[1]) else redis.call('SET', KEYS[1], ARGV[1], 'EX', ARGV[2]) end
return 1
"""


class Tail(NamedTuple):
    length: int
    """Of the whole journal; 0 if the study is gone, since creating one writes its first entry."""
    entries: list[bytes]
    """The next few after the given sequence number."""
    receipts: list[bytes | None]


class StoredSnapshot(NamedTuple):
    fields: dict[bytes, bytes]

    def open(self) -> tuple[int, Snapshot]:
        """Its sequence number and content. Compression carries a checksum, so damage raises an exception."""
        if int(self.fields[b"format"]) != FORMAT:
            raise ValueError(f"it has format {self.fields[b'format'].decode()}")
        pages = {int(name): zlib.decompress(data) for name, data in self.fields.items() if name.isdigit()}
        sequence, _, head = zlib.decompress(self.fields[b"head"]).partition(b" ")
        return int(sequence), Snapshot(head, pages)

    @classmethod
    def of(cls, sequence: int, snapshot: Snapshot) -> "StoredSnapshot":
        parts = {b"head": b"%d %b" % (sequence, snapshot.head)}
        parts |= {b"%d" % page: data for page, data in snapshot.pages.items()}
        return cls({name: zlib.compress(data, 1) for name, data in parts.items()} | {b"format": b"%d" % FORMAT})


class StudyStore:
    def __init__(self, link: Link) -> None:
        self.link = link
        self._redis, self._run, self._reaching = link.redis, link.run, link.reaching

    async def ping(self) -> None:
        with self._reaching():
            await self._redis.ping()

    async def names(self) -> list[str]:
        with self._reaching():
            return sorted(name.decode() for name in await self._redis.hkeys(_NAMES))

    async def find(self, name: str) -> bytes | None:
        """The charter of the study with this name."""
        with self._reaching():
            uid = await self._redis.hget(_NAMES, name.encode(errors="replace"))
            stored = await self._redis.hgetall(_key(uid.decode(), "charter")) if uid else None
        if not stored:
            return None
        _check_format(stored[b"format"])
        return bytes(stored[b"charter"])

    async def create(self, name: str, uid: str, charter: bytes, events: bytes, *, farmed: bool) -> bool:
        """False if the name is taken."""
        keys = [_NAMES, _FARMED, _key(uid, "charter"), _key(uid, "events")]
        return bool(await self._run(_CREATE, keys, [name, uid, FORMAT, charter, events, int(farmed)]))

    async def delete(self, name: str) -> str | None:
        """Remove a study, readable or not, and return the uid that it had."""
        with self._reaching():
            if not (found := await self._redis.hget(_NAMES, name.encode(errors="replace"))):
                return None
            uid: str = found.decode()
            parts = [_key(uid, part) for part in ("charter", "events", "snapshot", "farm")]
            await self._run(_DELETE, [_NAMES, _FARMED, *parts], [name, uid])
            cursor = None
            while cursor != 0:
                cursor, receipts = await self._redis.scan(cursor or 0, _key(uid, "receipt:*"), count=5000)
                if receipts:
                    await self._redis.unlink(*receipts)
        return uid

    async def read(self, uid: str, sequence: int, receipts: Sequence[str] = ()) -> Tail:
        keys = [_key(uid, "events"), *(_key(uid, f"receipt:{digest}") for digest in receipts)]
        length, entries, replies = await self._run(_READ, keys, [f"{sequence + 1}-0", _ENTRIES_PER_READ])
        for _, (_, version, _, _) in entries:
            _check_format(version)
        return Tail(length, [fields[3] for _, fields in entries], replies)

    async def append(self, uid: str, sequence: int, events: bytes, receipts: Mapping[str, bytes]) -> bool:
        """Write entry number `sequence` and its receipts as one. False if another coordinator wrote first."""
        keys = [_key(uid, "events"), *(_key(uid, f"receipt:{digest}") for digest in receipts)]
        return bool(await self._run(_APPEND, keys, [sequence, FORMAT, events, RECEIPT_SECONDS, *receipts.values()]))

    async def load_snapshot(self, uid: str) -> StoredSnapshot | None:
        with self._reaching():
            fields = await self._redis.hgetall(_key(uid, "snapshot"))
        return StoredSnapshot(fields) if fields else None

    async def save_snapshot(self, uid: str, base: int, sequence: int, snapshot: StoredSnapshot) -> bool:
        """Lay the changes since `base` over the stored snapshot. False if that is older than `base`."""
        fields = [item for pair in snapshot.fields.items() for item in pair]
        keys = [_key(uid, "events"), _key(uid, "snapshot")]
        return bool(await self._run(_SAVE_SNAPSHOT, keys, [base, sequence, *fields]))

    async def drop_snapshot(self, uid: str) -> None:
        with self._reaching():
            await self._redis.unlink(_key(uid, "snapshot"))

    async def farmed(self) -> dict[str, tuple[str, int]]:
        """The name and the journal's length of each study that names an evaluator, by uid."""
        with self._reaching():
            names = await self._redis.hgetall(_FARMED)
            pipeline = self._redis.pipeline(transaction=False)
            for uid in names:
                pipeline.xlen(_key(uid.decode(), "events"))
            lengths = await pipeline.execute()
        return {uid.decode(): (names[uid].decode(), length) for uid, length in zip(names, lengths, strict=True)}

    async def hold_farm(self, uid: str, owner: str, seconds: int) -> bool:
        """Take or renew a farm's lease, or give it up with 0 seconds. False if another owner holds it."""
        return bool(await self._run(_HOLD_FARM, [_key(uid, "farm")], [owner, seconds]))


def _key(uid: str, part: str) -> str:
    return f"paretod:{{{uid}}}:{part}"


def _check_format(version: bytes) -> None:
    if int(version) > FORMAT:
        raise Unreadable(
            f"the study is stored in format {int(version)}, and this release reads up to {FORMAT}: upgrade paretod"
        )
