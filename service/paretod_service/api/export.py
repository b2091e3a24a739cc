"""Long replies, in CSV, xlsx or JSON, sent as they are written."""

import csv
import io
import re
from collections.abc import AsyncIterable, AsyncIterator, Iterable, Mapping
from typing import Any

import orjson
from fastapi import Response
from fastapi.responses import StreamingResponse

from paretod.study.results import SEM_PREFIX
from paretod_client.records import flatten
from paretod_common.errors import invalid
from paretod_service.spreadsheets import (
    LARGEST_TABLE,
    XLSX,
    cell,
    is_too_large,
    write_workbook,
)
from paretod_service.studies.queries import Listing
from paretod_service.thread_pools import FILES

OR_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}}
OR_SPREADSHEET: dict[int | str, dict[str, Any]] = {200: {"content": OR_CSV[200]["content"] | {XLSX: {}}}}

_LEADING = ("id", "number", "state", "feasible")
_TRAILING = ("error", "worker", "node", "folder", "started", "finished", "imported", "outside")
_CHUNK = 2**16
_SPLITS = re.compile(r'[,;\t"\r\n]')


async def as_listing(listing: Listing, form: str, title: str) -> Response:
    if form == "json":
        return as_json_list("trials", listing.trials, listing.rest)
    rows = _trial_rows(listing)
    return as_csv(map(cell, row) async for row in rows) if form == "csv" else await _as_xlsx(rows, title)


def as_csv(rows: AsyncIterable[Iterable[object]]) -> StreamingResponse:
    return StreamingResponse(_chunks(rows), media_type="text/csv", headers={"X-Content-Type-Options": "nosniff"})


async def _as_xlsx(rows: AsyncIterable[Iterable[object]], title: str) -> Response:
    with FILES.place():
        table, cells = [], 0
        async for row in rows:
            table.append(row := [*row])
            cells += len(row)
            if is_too_large(len(table), len(row), cells):
                raise invalid(f"got xlsx, and a workbook may have at most {LARGEST_TABLE}; ask for csv", "format")
        file = io.BytesIO()
        await FILES.run(lambda: write_workbook(table, title, file))
    return Response(file.getvalue(), media_type=XLSX)


def as_json_list(name: str, items: AsyncIterable[object], rest: Mapping[str, object]) -> StreamingResponse:
    """An object with the items under `name`, and then the rest."""

    async def chunks() -> AsyncIterator[bytes]:
        opening, _, closing = orjson.dumps({name: [], **rest}).partition(b"]")
        written, comma = bytearray(opening), b""
        async for item in items:
            written += comma + orjson.dumps(item)
            comma = b","
            if len(written) >= _CHUNK:
                yield bytes(written)
                written.clear()
        yield bytes(written + b"]" + closing)

    return StreamingResponse(chunks(), media_type="application/json")


async def _trial_rows(listing: Listing) -> AsyncIterator[Iterable[object]]:
    """A column for each variable and result under its own name, and ours starting with `trial.`."""
    leading, trailing = ([f"trial.{name}" for name in names] for names in (_LEADING, _TRAILING))
    estimates = [*(SEM_PREFIX + name for name in listing.estimated), *["trial.samples"] * bool(listing.estimated)]
    yield [*leading, *listing.variables, *listing.results, *estimates, *trailing]
    async for trial in listing.trials:
        design = map(flatten(trial["params"]).get, listing.variables)
        theirs = [*design, *map((trial["values"] or {}).get, listing.results)]
        if listing.estimated:
            theirs += [*map(trial.get("sem", {}).get, listing.estimated), trial.get("samples")]
        yield [*map(trial.get, _LEADING), *theirs, *map(trial.get, _TRAILING)]


def _quoted(value: object) -> str:
    """A cell for a reader that splits at semicolons or tabs too. `csv.writer` quotes only for its own delimiter."""
    text = "" if value is None else str(value)
    return '"' + text.replace('"', '""') + '"' if _SPLITS.search(text) else text


async def _chunks(rows: AsyncIterable[Iterable[object]]) -> AsyncIterator[str]:
    text = io.StringIO()
    writer = csv.writer(text)
    async for row in rows:
        cells = [*row]
        if any(type(each) is str and (";" in each or "\t" in each) for each in cells):
            text.write(",".join(map(_quoted, cells)) + "\r\n")
        else:
            writer.writerow(cells)
        if text.tell() >= _CHUNK:
            yield text.getvalue()
            text.seek(0)
            text.truncate()
    yield text.getvalue()
