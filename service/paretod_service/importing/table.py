"""A table's rows as results."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

from paretod.errors import Fault, InvalidInput, invalid, quote, unexpected, within
from paretod.space.variables import Choice, Scalar
from paretod.study.columns import choices_written, text_of, variable_columns
from paretod.study.imports import MAX_IMPORTED, ImportedResult, read_imported
from paretod.study.spec import StudySpec, check_name
from paretod.validation import LARGEST_WHOLE, as_whole
from paretod_service.importing.header import ERROR, STATE, Row, Table, is_blank
from paretod_service.importing.numerals import DecimalMark, Numerals
from paretod_service.importing.parsed import ParsedImport, has_no_result, too_many
from paretod_service.spreadsheets import unguarded

_TRUTHS = {"true": True, "false": False}
_WORDS = re.compile(r"[^\W\d]{3}|^\D*$")
_OUR_NUMBER = re.compile(r"-?(0|[1-9]\d*)([.,]\d+)?(e[-+]?\d+)?", re.I | re.A)


def read_table(table: Table, spec: StudySpec, decimal: DecimalMark | None) -> ParsedImport:
    columns = table.header.columns()
    rows = list(islice(_checked(table, max(columns.values())), MAX_IMPORTED + 1))
    if len(rows) > MAX_IMPORTED:
        raise too_many()
    reader = _RowReader(table, columns, rows, spec, decimal)
    parsed = ParsedImport(spec, ignored=reader.ignored)
    for row in rows:
        with parsed.gathering_faults():
            parsed.add(row.location, None if _is_remark(row) else reader.read(row))
    return parsed.checked()


def _checked(table: Table, last_needed: int) -> Iterator[Row]:
    """The rows, refusing any of the wrong length, whose cells would be under the wrong headings."""
    heading, first = table.header.row.cells, None
    for row in table.rows:
        if row.cells == heading:  # files were joined
            continue
        if table.delimiter is not None and not _is_remark(row):
            count, first = len(row.cells), first or len(row.cells)
            spills = count > len(heading) and (count != first or not all(map(is_blank, row.cells[len(heading) :])))
            if spills or count <= last_needed:
                hint = "; a cell that holds the delimiter needs quotes around it" if spills else ""
                raise invalid(f"got {count} cells, expected {len(heading)} as in the header{hint}", row.location)
        yield row


def _is_remark(row: Row) -> bool:
    """Whether a row has words in its first cell and nothing else, as a footer does."""
    first, *rest = row.cells
    is_words = isinstance(first, str) and (first.startswith("#") or _WORDS.search(first) is not None)
    return is_words and all(map(is_blank, rest))


class _RowReader:
    def __init__(
        self,
        table: Table,
        columns: dict[str, int],
        rows: Sequence[Row],
        spec: StudySpec,
        decimal: DecimalMark | None,
    ) -> None:
        self._spec, self._columns = spec, columns
        self._variables = {name: each for name, each in variable_columns(spec).items() if name in columns}
        self._headings, self._is_typed = table.header.headings, table.delimiter is None
        taken = set(columns.values())
        others = {each: at for at, each in enumerate(self._headings) if each and at not in taken}
        others = {name: at for name, at in others.items() if not name.lower().startswith("trial.")}
        # Only in our own export are further columns known to be results.
        self._extras = {name: at for name, at in others.items() if STATE in columns and _may_name(name, spec)}
        self.ignored = [name for name in others if name not in self._extras]
        numeric = [
            *spec.results,
            *(name for name, each in self._variables.items() if each.variable.type != "choice"),
        ]
        texts = (cell for row in rows for name in numeric if isinstance(cell := self._cell(row, name), str))
        self._numerals = Numerals(texts, decimal, "comma" if table.delimiter == ";" else "point")

    def read(self, row: Row) -> ImportedResult | None:
        try:
            return self._read(row)
        except InvalidInput as refusal:
            raise InvalidInput(*(self._located(fault, row) for fault in refusal.faults)) from None

    def _read(self, row: Row) -> ImportedResult | None:
        state, error = (self._cell(row, name) for name in (STATE, ERROR))
        error = None if is_blank(error) else self._text(str(error))
        told = {name: self._cell(row, name) for name in self._spec.results}
        is_empty, is_failed = all(map(is_blank, told.values())), str(state).strip().lower() == "failed"
        if has_no_result(state) or (is_empty and not error and not is_failed):
            return None
        values: dict[str, Any] = {}
        for name, cell in told.items():
            with within("values", name):
                values[name] = None if is_blank(cell) else self._number(cell)
        extras = {name: row.cells[at] for name, at in self._extras.items() if at < len(row.cells)}
        values |= {name: self._extra(cell) for name, cell in extras.items() if not is_blank(cell)}
        error = error or ("failed with no message" if is_failed else None)
        return read_imported(self._design(row), None if is_empty else values, error, self._spec)

    def _design(self, row: Row) -> dict[str, Any]:
        design: dict[str, Any] = {}
        for heading, (name, variable, index) in self._variables.items():
            with within("params", heading):
                cell = self._cell(row, heading)
                value = self._choice(cell, variable) if isinstance(variable, Choice) else self._number(cell)
                if isinstance(value, float) and not math.isfinite(value):
                    raise invalid("is empty, expected a number") if is_blank(cell) else unexpected(cell, "a number")
            if index is None:
                design[name] = value
            else:
                design.setdefault(name, []).append(value)
        return design

    def _cell(self, row: Row, name: str) -> object:
        index = self._columns.get(name, len(row.cells))
        return row.cells[index] if index < len(row.cells) else None

    def _text(self, cell: str) -> str:
        return cell if self._is_typed else unguarded(cell)

    def _extra(self, cell: object) -> object:
        if self._is_typed or not isinstance(cell, str):
            return cell if isinstance(cell, Scalar) else str(cell)
        if _OUR_NUMBER.fullmatch(text := cell.strip()):
            number = float(text.replace(",", "."))
            return as_whole(number) if text.lstrip("-").isdigit() else number
        return _TRUTHS.get(text.lower(), unguarded(cell))

    def _number(self, cell: object) -> Scalar:
        if isinstance(cell, str):
            return _TRUTHS[word] if (word := cell.strip().lower()) in _TRUTHS else self._numerals.read(cell)
        if not isinstance(cell, Scalar):
            raise invalid(f"got the {type(cell).__name__} {quote(cell)}, expected a number")
        if type(cell) is int and abs(cell) <= LARGEST_WHOLE:  # a workbook does not tell 3 from 3.0
            return float(cell)
        return math.nan if cell is None else cell

    def _choice(self, cell: object, choice: Choice) -> Scalar:
        if not isinstance(cell, Scalar):
            raise unexpected(cell, f"one of {quote(choice.values)}")
        if not isinstance(cell, str) and not math.isnan(choice.index_of(cell)):
            return cell
        text = self._text(text_of(cell))
        if found := choices_written(text, choice.values):
            return found[0]
        if is_blank(text):
            raise invalid(f"is empty, expected one of {quote(choice.values)}")
        if any(type(value) in (int, float) for value in choice.values):
            with suppress(InvalidInput):
                if math.isfinite(number := self._numerals.read(text)):
                    return number
        return text.strip()

    def _located(self, fault: Fault, row: Row) -> Fault:
        if len(fault.path) < 2:
            return Fault((row.location,), fault.message)
        name = str(fault.path[1]) + "".join(f"[{index}]" for index in fault.path[2:])
        heading = self._headings[self._columns[name]] if name in self._columns else name
        return Fault((f"{row.location}, column {quote(heading)}",), fault.message)


def _may_name(heading: str, spec: StudySpec) -> bool:
    try:
        check_name(heading)
    except InvalidInput:
        return False
    return heading not in spec.variables and heading not in spec.results
