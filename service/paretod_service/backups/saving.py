"""Reads everything out of Redis while it is being written to. The order of the reads keeps each item consistent."""

from collections.abc import AsyncIterator, Iterable, Iterator
from datetime import UTC, datetime
from itertools import chain

from paretod_client import __version__
from paretod_common.errors import InvalidInput, quote
from paretod_service.backups import lines
from paretod_service.backups.files import files_of
from paretod_service.backups.lines import LAYOUTS, Item, Line, Rows
from paretod_service.errors import StorageDown, Unreadable
from paretod_service.storage.keys import FORMAT, check_format, key, receipt_key
from paretod_service.storage.redis_client import RedisClient
from paretod_service.trial_files.store import FileStore

_PER_READ = 500
_LINE_BYTES = 2**20


async def back_up(redis: RedisClient, store: FileStore) -> AsyncIterator[Line]:
    """Raises `StorageDown` at once, if Redis is down already. Later that becomes the last line."""
    summary, items = lines.Summary(studies=[], campaigns=[], left_out=[]), []
    for kind, layout in LAYOUTS.items():
        for name, uid in sorted((await redis.call("HGETALL", layout.names)).items()):
            name, uid = name.decode(errors="replace"), uid.decode(errors="replace")
            try:
                items.append(Item.parse({"kind": kind, "name": name, "uid": uid}))
            except InvalidInput as error:
                summary.left_out.append(f"the {kind} {quote(name)}: {error}")
    return _lines(redis, store, items, summary)


async def _lines(
    redis: RedisClient, store: FileStore, items: list[Item], summary: lines.Summary
) -> AsyncIterator[Line]:
    yield lines.Contents(format=FORMAT, release=__version__, created=datetime.now(UTC).isoformat(), items=items)
    try:
        async for receipts in _receipts(redis):  # before the journals, so that none names a trial that they lack
            yield receipts
        for item in items:
            try:
                async for line in (_study if item.kind == "study" else _campaign)(redis, item.uid):
                    if isinstance(line, lines.End):
                        if item.kind == "study":  # after the journal, so that each finished trial has its own
                            async for part in files_of(store, item, summary.left_out):
                                yield part
                        (summary.studies if item.kind == "study" else summary.campaigns).append(item.name)
                    yield line
            except Unreadable as error:
                if await redis.call("HGET", LAYOUTS[item.kind].names, item.name) == item.uid.encode():
                    summary.left_out.append(f"the {item.kind} {quote(item.name)}: {error}")
    except StorageDown as error:
        yield lines.Failure(detail=str(error))
    else:
        yield summary


async def _receipts(redis: RedisClient) -> AsyncIterator[lines.Receipts]:
    async for found in redis.scan(receipt_key("*", "*")):
        for start in range(0, len(found), _PER_READ):
            keys = found[start : start + _PER_READ]
            answers = await redis.call_each(
                [(command, each) for each in keys for command in ("PEXPIRETIME", "GET")]
            )
            yield lines.Receipts(
                receipts=[
                    lines.Receipt(uid=uid.strip("{}"), digest=digest, reply=reply, expires=expires)
                    for stored, expires, reply in zip(keys, answers[::2], answers[1::2], strict=True)
                    for _, uid, _, digest in [stored.decode().split(":")]
                    if reply is not None and expires > 0
                ]
            )


async def _study(redis: RedisClient, uid: str) -> AsyncIterator[Line]:
    """A journal only grows, so it is enough to read what follows from it first, and then it up to one head."""
    yield lines.Begin(uid=uid)
    search, snapshot = await redis.call_each([("HGETALL", key(uid, part)) for part in ("search", "snapshot")])
    config = await redis.call("HGETALL", key(uid, "charter"))
    check_format(config.get(b"format"), "it")
    for part, fields in {"search": search, "snapshot": snapshot, "charter": config}.items():
        for rows in _in_lines(part, (fields or {}).items()):
            yield rows
    start, is_whole = b"-", False
    while not is_whole and (
        entries := await redis.call("XRANGE", key(uid, "events"), start, "+", "COUNT", _PER_READ)
    ):
        checks = [fields.get(b"check") for _, fields in entries]
        if is_whole := config.get(b"head", b"") in checks:
            entries = entries[: checks.index(config[b"head"]) + 1]
        for rows in _in_lines("events", ((entry, *chain(*fields.items())) for entry, fields in entries)):
            yield rows
        start = b"(" + entries[-1][0]
    if not is_whole:
        raise Unreadable("its journal has entries missing")
    yield lines.End(listed=bool(await redis.call("HEXISTS", LAYOUTS["study"].listing, uid)))


async def _campaign(redis: RedisClient, uid: str) -> AsyncIterator[Line]:
    """Scores come after the marks of the unmeasured, and before their fronts, which are then sure to follow."""
    layout, header = LAYOUTS["campaign"], key(uid, "campaign")
    while True:
        version, *before = await redis.call("HMGET", header, "format", "revision", "cancelled")
        check_format(version, "it")
        was_active = await redis.call("HEXISTS", layout.listing, uid)
        yield lines.Begin(uid=uid)
        for part in layout.parts:
            async for rows in _scanned(redis, uid, part):
                yield rows
        if await redis.call("HMGET", header, "revision", "cancelled") == before:
            yield lines.End(listed=bool(was_active))
            return


async def _scanned(redis: RedisClient, uid: str, part: str) -> AsyncIterator[Rows]:
    is_set, cursor = LAYOUTS["campaign"].parts[part] == "SADD", None
    while cursor != 0:
        cursor, found = await redis.call(
            "SSCAN" if is_set else "HSCAN", key(uid, part), cursor or 0, "COUNT", _PER_READ
        )
        for rows in _in_lines(part, zip(found) if is_set else found.items()):
            yield rows


def _in_lines(part: str, rows: Iterable[tuple[bytes, ...]]) -> Iterator[Rows]:
    line, size = [], 0
    for row in rows:
        line.append([*row])
        if (size := size + sum(map(len, row))) > _LINE_BYTES:
            yield Rows(part=part, rows=line)
            line, size = [], 0
    if line:
        yield Rows(part=part, rows=line)
