"""Writes a backup into Redis under keys that expire, and gives them their real names once all of it has come."""

import re
import uuid
from collections.abc import AsyncIterator, Collection
from contextlib import suppress
from functools import partial

import orjson

from paretod_common.errors import InvalidInput, invalid, quote, suggest
from paretod_service.backups import lines
from paretod_service.backups.completeness import missing_part
from paretod_service.backups.files import DraftFiles
from paretod_service.backups.lines import LAYOUTS, Item, Line
from paretod_service.errors import Conflict, StorageDown
from paretod_service.storage.keys import key, receipt_key
from paretod_service.storage.redis_client import Argument, RedisClient
from paretod_service.trial_files.keeping import TrialFiles

_DRAFT_SECONDS = 86_400
_ENTRY_ID = re.compile(rb"([1-9]\d{0,14})-0")

_PUBLISH = """
local items = cjson.decode(ARGV[1])
for _, item in ipairs(items) do
    if redis.call('HEXISTS', item.names, item.name) == 1 then return item.name end
    for draft, real in pairs(item.keys) do
        if redis.call('EXISTS', real) == 1 then return item.name end
        if redis.call('EXISTS', draft) == 0 then return redis.error_reply('a part of the restore was lost') end
    end
end
for _, item in ipairs(items) do
    for draft, real in pairs(item.keys) do
        redis.call('RENAME', draft, real)
        redis.call('PERSIST', real)
    end
    redis.call('HSET', item.names, item.name, item.uid)
    if item.listed then redis.call('HSET', item.listing, item.uid, item.name) end
end
"""


async def restore(
    redis: RedisClient, files: TrialFiles, backup: AsyncIterator[Line], only: Collection[str]
) -> list[Item]:
    """Everything, or `only` what has these names. If any name is taken or anything fails, none of it appears."""
    contents = await anext(backup, None)
    if not isinstance(contents, lines.Contents):
        raise invalid("it has no table of contents, expected a file from `paretod backup`")
    names = [item.name for item in contents.items]
    for name in set(only).difference(names):
        raise invalid(f"the backup holds nothing named {quote(name)}; {suggest(name, names)}", "only")
    wanted = [item for item in contents.items if not only or item.name in only]
    taken = await redis.call_each([("HEXISTS", LAYOUTS[item.kind].names, item.name) for item in wanted])
    if any(taken):
        raise _name_taken(wanted[taken.index(True)].name)
    draft = _Draft(redis, wanted, DraftFiles(files))
    try:
        line: Line = contents
        async for line in backup:
            await draft.take(line)
        if not isinstance(line, lines.Summary):
            raise invalid("it was never finished, expected a whole file from `paretod backup`")
        for name in set(only).difference(line.studies, line.campaigns):
            raise invalid(f"{quote(name)} could not be read when the backup was made, so it is not in it", "only")
        await draft.check(line, only)
        return await draft.publish()
    finally:
        with suppress(StorageDown):
            await draft.discard()


class _Draft:
    def __init__(self, redis: RedisClient, wanted: list[Item], files: DraftFiles) -> None:
        self._link = redis
        self._files = files
        self._wanted = {item.uid: item for item in wanted}
        self._name = f"draft:{uuid.uuid4().hex}"
        self._keys: dict[str, dict[str, str]] = {}  # by uid, each draft's real key
        self._listed: dict[str, bool] = {}  # by uid, of those that are whole
        self._current: Item | None = None
        self._entries = 0

    async def take(self, line: Line) -> None:
        match line:
            case lines.Receipts():  # they expire by themselves, and mean nothing without their study
                await self._link.call_each(
                    [
                        ("SET", receipt_key(each.uid, each.digest), each.reply, "PXAT", each.expires)
                        for each in line.receipts
                        if each.uid in self._wanted
                    ]
                )
            case lines.Begin():
                self._current, self._entries = self._wanted.get(line.uid), 0
                self._listed.pop(line.uid, None)
                await self._link.call_each([("UNLINK", draft) for draft in self._keys.pop(line.uid, ())])
            case lines.Rows() if self._current and line.rows:
                await self._write(self._current, line)
            case lines.File() | lines.Piece() if self._current:
                await self._files.take(self._current, line)
            case lines.End() if self._current and self._current.uid in self._keys:
                self._listed[self._current.uid], self._current = line.listed, None

    async def check(self, summary: lines.Summary, only: Collection[str]) -> None:
        """Refuse a draft that is not what the summary promises."""
        promised: set[tuple[lines.Kind, str]] = {("study", name) for name in summary.studies}
        promised.update(("campaign", name) for name in summary.campaigns)
        ended = {(self._wanted[uid].kind, self._wanted[uid].name) for uid in self._listed}
        for kind, name in sorted(promised ^ ended):
            if not only or name in only:
                raise _incomplete(f"the {kind} {quote(name)}")
        if summary.digest is None:
            for uid, listed in self._listed.items():
                item = self._wanted[uid]
                if part := await missing_part(self._link, item.kind, partial(self._key, uid), listed=listed):
                    raise _incomplete(f"the {part} of the {item.kind} {quote(item.name)}")

    async def publish(self) -> list[Item]:
        items, keys = [], []
        for uid, listed in self._listed.items():
            names, listing, _ = LAYOUTS[(item := self._wanted[uid]).kind]
            items.append(
                {**dict(item), "names": names, "listing": listing, "listed": listed, "keys": self._keys[uid]}
            )
            keys += [names, listing, *self._keys[uid], *self._keys[uid].values()]
        await self._files.store(self._listed)
        if taken := await self._link.run(_PUBLISH, keys, [orjson.dumps(items)]):
            raise _name_taken(taken.decode())
        self._link.outages.note()  # workers may still have the trials that were out
        return [self._wanted[uid] for uid in self._listed]

    async def discard(self) -> None:
        await self._files.discard()
        await self._link.call_each([("UNLINK", *drafts) for drafts in self._keys.values()])

    async def _write(self, item: Item, line: lines.Rows) -> None:
        command = LAYOUTS[item.kind].parts.get(line.part)
        if command is None or not all(self._fits(command, row) for row in line.rows):
            raise invalid(f"the part {quote(line.part)} of {quote(item.name)} is not as `paretod backup` writes it")
        draft = self._key(item.uid, line.part)
        self._keys.setdefault(item.uid, {})[draft] = key(item.uid, line.part)
        writes: list[list[Argument]] = [[command, draft, *row] for row in line.rows]
        await self._link.call_each([writes[0], ("EXPIRE", draft, _DRAFT_SECONDS), *writes[1:]])

    def _key(self, uid: str, part: str) -> str:
        return key(uid, f"{self._name}:{part}")

    def _fits(self, command: str, row: list[bytes]) -> bool:
        if command != "XADD":
            return len(row) == (2 if command == "HSET" else 1)
        if len(row) < 3 or len(row) % 2 == 0 or not (entry := _ENTRY_ID.fullmatch(row[0])):
            return False
        before, self._entries = self._entries, int(entry[1])
        return self._entries > before


def _incomplete(what: str) -> InvalidInput:
    return invalid(f"lines of {what} are missing, so nothing was restored. With --only, the others can be")


def _name_taken(name: str) -> Conflict:
    advice = "Restore into an empty server, or only what is missing"
    return Conflict(f"{quote(name)} exists here already, so nothing was restored. {advice}")
