"""JSON: trials with `params` and `values`, flat records, or a table in one of the layouts that pandas writes."""

import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import islice
from typing import Any

import pydantic_core
from pydantic import ConfigDict, Field

from paretod.study.imports import MAX_IMPORTED, is_partial, read_imported
from paretod.study.results import SEM_PREFIX
from paretod.study.spec import StudySpec
from paretod.validation import Model
from paretod_client.mending import mended_json
from paretod_client.records import flatten
from paretod_common.errors import InvalidInput, invalid, unexpected, within
from paretod_service.importing import states
from paretod_service.importing.header import Layout, Row, find_table
from paretod_service.importing.numerals import DecimalMark, Numerals, is_number
from paretod_service.importing.parsed import ParsedImport, Skip, too_many
from paretod_service.importing.table import read_table

MAX_VALUES, MAX_GROUPS = 5_000_000, 1_000_000

_BLANK = r"(?:\s++|(?://|#|```)[^\r\n]*+)*+"
_START = re.compile(rf'{_BLANK}(\{{{_BLANK}["}}]|\[{_BLANK}[\[{{\]])')
_MAX_FIELDS = 20_000


class EarlierTrial(Model):
    """The other fields of an exported trial may stay."""

    model_config = ConfigDict(extra="allow")

    params: dict[str, Any]
    values: dict[str, Any] | None = None
    error: str | None = Field(None, description="Why it failed.")
    state: str | None = Field(None, description="One that is not finished, or is excluded, is skipped.")


class _Records(Layout):
    has_comments = False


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
    records = _records(text, spec)
    if len(records) > MAX_IMPORTED:
        raise too_many()
    if records and not any(
        isinstance(record, dict) and isinstance(record.get("params"), dict) for record in records
    ):
        return _read_flat(records, spec, decimal)
    parsed = ParsedImport(spec)
    numerals = Numerals([], decimal, "point")
    told = _state_fields([record for record in records if isinstance(record, dict)])
    for index, record in enumerate(records):
        with parsed.gathering_faults(), within("trials", index):
            _read_trial(record, told, f"trials[{index}]", parsed, numerals)
    return parsed.checked()


def _state_fields(records: list[dict[str, Any]]) -> list[str]:
    fields = defaultdict[str, list[object]](list)
    for record in records:
        for name, value in record.items():
            fields[name].append(value)
    others = (name for name in fields if name != "error" and states.may_hold_states(name))
    return [name for name in others if states.holds_states(name, fields[name])]


def _read_trial(
    record: Any, state_fields: list[str], location: str, parsed: ParsedImport, numerals: Numerals
) -> None:
    said = []
    for name in state_fields if isinstance(record, dict) else ():
        with within(name):
            said.append(states.state_of(name, record.get(name)))
    if (state := states.worst(said)).kind == "unfinished":
        return parsed.skip(location, Skip.UNFINISHED, state.said)
    trial, spec = EarlierTrial.parse(record), parsed.spec
    error = trial.error or (state.said if state.kind == "failed" else trial.error)
    if trial.values is None and error is None:
        raise invalid('got neither "values" nor "error", expected one of them')
    with within("params"):
        params = _unquoted(
            trial.params, [name for name, each in spec.variables.items() if each.type != "choice"], numerals
        )
    if state.kind == "failed" and is_partial(params, spec):
        return parsed.skip(location, Skip.NO_DESIGN)
    with within("values"):
        values = trial.values and _unquoted(trial.values, spec.results, numerals)
    if values and isinstance(sems := record.get("sem"), dict):
        values |= {SEM_PREFIX + name: sem for name, sem in sems.items() if sem is not None}
    return parsed.add(location, read_imported(params, values, error, spec))


def _unquoted(given: dict[str, Any], numeric: Iterable[str], numerals: Numerals) -> dict[str, Any]:
    """With numbers for the text of numbers, under these names."""

    def read(value: object) -> object:
        return numerals.read(value) if isinstance(value, str) and is_number(value) else value

    for name in numeric:
        if isinstance(value := given.get(name), str | list):
            with within(name):
                given[name] = [*map(read, value)] if isinstance(value, list) else read(value)
    return given


def _records(text: str, spec: StudySpec) -> list[Any]:
    try:
        document = _parse(text)
    except InvalidInput:
        document = _parse(mended_json(text))
    records = _records_in(document, spec) if isinstance(document, dict) else document
    if not isinstance(records, list):
        raise unexpected(records, "a list", "trials")
    return records


def _parse(text: str) -> Any:
    """A document, or a list of those that stand one to a line."""
    try:
        return pydantic_core.from_json(text, allow_inf_nan=True)
    except ValueError as error:
        try:
            lines = islice(re.finditer(r"\S[^\r\n]*", text), MAX_IMPORTED + 1)
            return [pydantic_core.from_json(line[0].rstrip(" ,"), allow_inf_nan=True) for line in lines]
        except ValueError:
            if "recursion limit" in str(error):
                raise invalid("expected JSON nested at most 200 levels deep") from None
            raise invalid(f"it is not valid JSON: {error}") from None


def _records_in(document: dict[str, Any], spec: StudySpec) -> object:
    """An object may hold a list of records, be one, or be a table by columns or by rows."""
    parts = [*document.values()]
    if "trials" in document or isinstance(document.get("params"), dict) or not parts:
        return document.get("trials", [document])
    if isinstance(data := document.get("data"), list) and "schema" in document:
        return data
    if isinstance(data, list) and isinstance(names := document.get("columns"), list):
        if len({*map(str, names)}) < len(names):
            raise unexpected(names, "each name once", "columns")
        for index, row in enumerate(data):
            if not isinstance(row, list) or len(row) != len(names):
                raise unexpected(row, f"a list of {len(names)}, one for each column", "data", index)
        labels = document.get("index")
        rows = [dict(zip(map(str, names), row, strict=True)) for row in data]
        return _labelled(labels, rows) if isinstance(labels, list) and len(labels) == len(rows) else rows
    is_by_columns = bool(Layout(spec).as_header(Row("", [*document])).found)
    if all(isinstance(part, dict) for part in parts):
        if not is_by_columns:
            return _labelled([*document], parts)
        by_label = defaultdict[str, dict[str, Any]](dict)
        for name, column in document.items():
            for label, value in column.items():
                by_label[label][name] = value
        return _labelled([*by_label], [*by_label.values()])
    if is_by_columns and all(isinstance(part, list) for part in parts):
        if len(lengths := {*map(len, parts)}) > 1:
            raise invalid(f"got columns of {min(lengths)} to {max(lengths)} values, expected as many in each")
        return [dict(zip(document, row, strict=True)) for row in islice(zip(*parts, strict=True), MAX_IMPORTED + 1)]
    return [document]


def _labelled(labels: list[Any], records: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """With the index as a column that has no heading, since it may say that a row is a summary."""
    return [{"": label} | record for label, record in zip(labels, records, strict=True)]


def _read_flat(records: list[Any], spec: StudySpec, decimal: DecimalMark | None) -> ParsedImport:
    for index, record in enumerate(records):
        if not isinstance(record, dict):
            raise unexpected(record, 'an object with "params" and "values"', "trials", index)
    flat = [*map(flatten, records)]
    names = list({name: None for record in flat for name in record})
    if len(names) > _MAX_FIELDS or len(names) * len(flat) > 10 * sum(map(len, flat)) + _MAX_FIELDS:
        raise invalid(f"got {len(names)} different fields, expected records that have much the same ones")
    rows = (Row(f"record {index}", [*map(record.get, names)]) for index, record in enumerate(flat, 1))
    table = find_table([Row("the records", names)], _Records(spec))
    return read_table(table._replace(rows=(row for row in rows if row.cells)), decimal)
