"""JSON: trials with `params` and `values`, or flat records; in a list, under `trials`, or one to a line."""

import re
from itertools import islice
from typing import Any

import pydantic_core
from pydantic import ConfigDict, Field

from paretod.errors import invalid, unexpected, within
from paretod.study.imports import MAX_IMPORTED, read_imported
from paretod.study.spec import StudySpec
from paretod.validation import Model
from paretod_client.records import flatten
from paretod_service.importing.header import Row, find_table
from paretod_service.importing.numerals import DecimalMark
from paretod_service.importing.parsed import ParsedImport, has_no_result, too_many
from paretod_service.importing.table import read_table

MAX_VALUES, MAX_GROUPS = 5_000_000, 1_000_000

_START = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{\]])')
_MAX_FIELDS = 20_000


class EarlierTrial(Model):
    """The other fields of an exported trial may stay."""

    model_config = ConfigDict(extra="allow")

    params: dict[str, Any]
    values: dict[str, Any] | None = None
    error: str | None = Field(None, description="Why it failed.")
    state: str | None = Field(None, description="One that is queued, pending or excluded is skipped.")


def check_json_size(data: bytes) -> None:
    """Refuse JSON too large to parse: `[],` takes twenty times its length in memory. Signs in text count too."""
    if len(data) > MAX_GROUPS and (
        data.count(b",") > MAX_VALUES or data.count(b"[") + data.count(b"{") > MAX_GROUPS
    ):
        limits = f"{MAX_VALUES} values, in at most {MAX_GROUPS} lists and objects"
        raise invalid(f"expected JSON with at most {limits}; send smaller batches")


def is_json(text: str) -> bool:
    return bool(_START.match(text))


def read_document(text: str, spec: StudySpec, decimal: DecimalMark | None) -> ParsedImport:
    records = _records(text)
    if len(records) > MAX_IMPORTED:
        raise too_many()
    if records and not any(
        isinstance(record, dict) and isinstance(record.get("params"), dict) for record in records
    ):
        return _read_flat(records, spec, decimal)
    parsed = ParsedImport(spec)
    for index, record in enumerate(records):
        with parsed.gathering_faults(), within("trials", index):
            trial = EarlierTrial.parse(record)
            if has_no_result(trial.state):
                parsed.add(f"trials[{index}]", None)
            elif trial.values is None and trial.error is None:
                raise invalid('got neither "values" nor "error", expected one of them')
            else:
                parsed.add(f"trials[{index}]", read_imported(trial.params, trial.values, trial.error, spec))
    return parsed.checked()


def _records(text: str) -> list[Any]:
    try:
        document = pydantic_core.from_json(text, allow_inf_nan=True)
    except ValueError as error:
        try:
            lines = islice(re.finditer(r"\S[^\n]*", text), MAX_IMPORTED + 1)
            return [pydantic_core.from_json(line[0], allow_inf_nan=True) for line in lines]
        except ValueError:
            raise invalid(f"it is not valid JSON: {error}") from None
    records = document.get("trials", [document]) if isinstance(document, dict) else document
    if not isinstance(records, list):
        raise unexpected(records, "a list", "trials")
    return records


def _read_flat(records: list[Any], spec: StudySpec, decimal: DecimalMark | None) -> ParsedImport:
    for index, record in enumerate(records):
        if not isinstance(record, dict):
            raise unexpected(record, 'an object with "params" and "values"', "trials", index)
    flat = [*map(flatten, records)]
    names = list({name: None for record in flat for name in record})
    if len(names) > _MAX_FIELDS or len(names) * len(flat) > 10 * sum(map(len, flat)) + _MAX_FIELDS:
        raise invalid(f"got {len(names)} different fields, expected records that have much the same ones")
    rows = (Row(f"record {index}", [*map(record.get, names)]) for index, record in enumerate(flat, 1))
    table = find_table([Row("the records", names)], spec)
    return read_table(table._replace(rows=(row for row in rows if row.cells)), spec, decimal)
