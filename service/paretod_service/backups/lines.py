"""A backup is JSON lines in gzip. This is a stored format: names stay, and a new field needs a default.

    Contents                   first
    Receipts                   any number
    Begin, Rows..., End        for each study and campaign; one that lacks its End was deleted or begun again
        File, Piece...         before a study's End, for each file of its trials; one that lacks pieces is void
    Summary                    last; or Failure, if storage failed on the way

Each line is an object with one field, named for its kind.
"""

import asyncio
import base64
import hashlib
import zlib
from collections.abc import AsyncGenerator, AsyncIterable, AsyncIterator
from typing import Annotated, Literal, NamedTuple, get_args

import orjson
from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer

from paretod.study.spec import check_study_name
from paretod.validation import Model, Whole, whole
from paretod_client.wrapper.saving import check_file_name
from paretod_common.errors import invalid, within
from paretod_service.storage import campaigns, studies
from paretod_service.storage.keys import FORMAT

LONGEST_LINE = 512 * 2**20  # as long as a value in Redis can be

_LONGEST_CONTENTS = 32 * 2**20
_GZIP = 31
_PIECE = 2**20


class Layout(NamedTuple):
    names: str
    listing: str
    """The hash of those that a supervisor looks at."""
    parts: dict[str, str]
    """With the command that writes one of their rows."""


Kind = Literal["study", "campaign"]
LAYOUTS: dict[Kind, Layout] = {
    "study": Layout(
        studies.NAMES, studies.FARMED, dict.fromkeys(("search", "snapshot", "charter"), "HSET") | {"events": "XADD"}
    ),
    "campaign": Layout(
        campaigns.NAMES,
        campaigns.ACTIVE,
        dict.fromkeys(
            ("unmeasured", "scores", "fronts", "traces", "failures", "reached", "cells", "campaign"), "HSET"
        )
        | {"versions": "SADD"},
    ),
}


def _written(data: bytes) -> object:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return {"base64": base64.b64encode(data).decode()}


def _read(given: object) -> object:
    if isinstance(given, dict) and isinstance(text := given.get("base64"), str):
        return base64.b64decode(text, validate=True)
    return given.encode() if isinstance(given, str) else given


Data = Annotated[bytes, BeforeValidator(_read), PlainSerializer(_written)]
Digest = Annotated[str, Field(pattern="^[0-9a-f]{32}$")]


class Item(Model):
    kind: Kind
    name: Annotated[str, AfterValidator(check_study_name)]
    uid: Digest


class Contents(Model):
    format: int
    release: str
    created: str
    items: list[Item] = Field(fail_fast=True)


class Receipt(Model):
    uid: Digest
    digest: Digest
    reply: Data
    expires: Annotated[Whole, whole(1)]
    """In milliseconds since the epoch."""


class Receipts(Model):
    receipts: list[Receipt] = Field(fail_fast=True)


class Begin(Model):
    uid: Digest


class Rows(Model):
    part: str
    rows: list[Annotated[list[Data], Field(fail_fast=True)]] = Field(fail_fast=True)


class File(Model):
    trial: Annotated[str, Field(pattern=r"^[\w-]{1,200}$")]
    name: Annotated[str, AfterValidator(check_file_name)]
    size: Annotated[Whole, whole(0)]


class Piece(Model):
    data: Data


class End(Model):
    listed: bool


class Summary(Model):
    studies: list[str]
    campaigns: list[str]
    left_out: list[str]
    """Why, for each that could not be read."""
    digest: str | None = None
    """The SHA-256 of all the lines before. Backups of format 1 have none."""


class Failure(Model):
    detail: str


Line = Contents | Receipts | Begin | Rows | File | Piece | End | Summary | Failure

_BY_NAME = {kind.__name__.lower(): kind for kind in get_args(Line)}


async def packed(lines: AsyncIterable[Line]) -> AsyncIterator[bytes]:
    gzip, so_far = zlib.compressobj(3, wbits=_GZIP), hashlib.sha256()

    def pack(line: Line) -> bytes:
        if isinstance(line, Summary):
            line = line.model_copy(update={"digest": so_far.hexdigest()})
        so_far.update(text := orjson.dumps({type(line).__name__.lower(): line.model_dump()}) + b"\n")
        return gzip.compress(text)

    async for line in lines:
        yield await asyncio.to_thread(pack, line)
    yield gzip.flush()


async def unpacked(chunks: AsyncIterable[bytes]) -> AsyncGenerator[Line, None]:
    """Damage may only show at the end, so rely on no line before that."""
    number, begun, so_far = 0, bytearray(), hashlib.sha256()

    def unpack(text: bytearray) -> Line:
        line = _parse(text)
        if isinstance(line, Summary) and line.digest not in (None, so_far.hexdigest()):
            raise invalid("lines before it are missing or changed, expected a whole file from `paretod backup`")
        so_far.update(text)
        so_far.update(b"\n")
        return line

    async for piece in _inflated(chunks):
        first, *rest = piece.split(b"\n")
        begun += first
        for following in rest:
            number += 1
            with within(f"line {number}"):
                yield await asyncio.to_thread(unpack, begun)
            begun = bytearray(following)
        if len(begun) > (LONGEST_LINE if number else _LONGEST_CONTENTS):
            raise invalid("is longer than any line of a backup", f"line {number + 1}")


async def _inflated(chunks: AsyncIterable[bytes]) -> AsyncIterator[bytes]:
    gzip = zlib.decompressobj(_GZIP)
    try:
        async for chunk in chunks:
            while piece := gzip.decompress(chunk, _PIECE):
                yield piece
                chunk = gzip.unconsumed_tail
            if gzip.unused_data:
                raise invalid("it goes on past its end, expected one file from `paretod backup`")
    except zlib.error as error:
        raise invalid(f"it is damaged, or no file from `paretod backup` ({error})") from None
    if not gzip.eof:
        raise invalid("it is cut short, expected a whole file from `paretod backup`")


def _parse(text: bytearray) -> Line:
    try:
        ((name, fields),) = orjson.loads(text).items()
        kind: type[Line] = _BY_NAME[name]
        is_newer = kind is Contents and fields["format"] > FORMAT
    except (ValueError, AttributeError, LookupError, TypeError):
        raise invalid("is no line of a backup, expected a file from `paretod backup`") from None
    if is_newer:
        raise invalid(f"it has format {fields['format']}, and this release reads up to {FORMAT}: upgrade paretod")
    return kind.parse(fields)
