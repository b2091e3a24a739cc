"""A table's rows as results."""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from paretod.space.variables import Choice, Scalar, Variable
from paretod.study.columns import choices_written, text_of, variable_columns
from paretod.study.imports import MAX_IMPORTED, is_partial, read_imported
from paretod.study.results import SEM_PREFIX
from paretod.study.spec import StudySpec, check_name
from paretod.validation import LARGEST_WHOLE, as_whole
from paretod_common.errors import Fault, InvalidInput, invalid, quote, unexpected, within
from paretod_service.importing import states
from paretod_service.importing.clutter import sift
from paretod_service.importing.header import ERROR, STATE, Row, Table, headings_for, is_blank
from paretod_service.importing.numerals import DecimalMark, Numerals, currency_of, is_absent
from paretod_service.importing.parsed import ParsedImport, Skip, too_many
from paretod_service.importing.summaries import find_summaries
from paretod_service.spreadsheets import unguarded

_TRUTHS = {"true": True, "false": False}
_OUR_NUMBER = re.compile(r"-?(0|[1-9]\d*)([.,]\d+)?(e[-+]?\d+)?", re.I | re.A)


def read_table(table: Table, decimal: DecimalMark | None) -> ParsedImport:
    columns = table.header.columns()
    sifted = sift(table, columns)
    rows = [row for row, why in sifted if why is None]
    if len(rows) > MAX_IMPORTED:
        raise too_many()
    reader = _RowReader(table, columns, rows, decimal)
    parsed = ParsedImport(table.layout.spec, ignored=reader.ignored, notes=_notes(table, columns, rows))
    for row, why in sifted:
        with parsed.gathering_faults():
            if why or row.location in reader.summaries:
                parsed.skip(row.location, why or Skip.SUMMARY)
            else:
                reader.read(row, parsed)
    return parsed.checked()


def _notes(table: Table, columns: dict[str, int], rows: Sequence[Row]) -> list[str]:
    headings = table.header.headings
    notes = [
        f'The column "value" was taken as {quote(name)}.'
        for name, at in columns.items()
        if headings[at] == "value" != name.lower()
    ]
    width = max((len(row.cells) for row in rows), default=len(headings))
    if table.layout.delimiter and any(headings[width:]) and max(columns.values()) >= len(columns):
        notes.append("Every row is shorter than the header, so check that no heading holds the delimiter.")
    return notes


class _RowReader:
    def __init__(
        self, table: Table, columns: dict[str, int], rows: Sequence[Row], decimal: DecimalMark | None
    ) -> None:
        spec = table.layout.spec
        self._spec, self._columns = spec, columns
        self._variables = {name: each for name, each in variable_columns(spec).items() if name in columns}
        self._headings, self._is_typed = table.header.headings, table.layout.delimiter is None
        taken = set(columns.values())
        others = {each: at for at, each in enumerate(self._headings) if each and at not in taken}
        others = {name: at for name, at in others.items() if not name.lower().startswith("trial.")}
        self._results = [name for name in spec.results if name not in spec.variables]
        sems = [name for each in spec.results if (name := SEM_PREFIX + each) not in spec.results]
        self._sems = {name: others.pop(each) for name, each in headings_for(sems, others).items()}
        taken |= {*self._sems.values()}
        # Only in our own export are further columns known to be results.
        self._extras = {name: at for name, at in others.items() if STATE in columns and _may_name(name, spec)}
        numeric = [name for name, each in self._variables.items() if each.variable.type != "choice"]
        self._numeric = [*dict.fromkeys([*spec.results, *numeric])]
        texts = (cell for row in rows for name in self._numeric if isinstance(cell := self._cell(row, name), str))
        self._numerals = Numerals(texts, decimal, "comma" if table.layout.delimiter == ";" else "point")
        self._currencies: dict[str, str] = {}

        unread = [at for at in range(max((len(row.cells) for row in rows), default=0)) if at not in taken]
        stateless = [row for row in rows if not states.kind_of(self._cell(row, STATE))]
        self.summaries, self._unsure = self._find_summaries(stateless, unread)
        trials = [row for row in rows if row.location not in self.summaries]
        self._states = [columns[STATE]] if STATE in columns else self._state_columns(unread, trials)
        self._unread = [] if STATE in columns else [at for at in unread if at not in self._states]
        self.ignored = [name for name, at in others.items() if name not in self._extras and at not in self._states]

    def _find_summaries(self, rows: Sequence[Row], unread: Sequence[int]) -> tuple[set[str], dict[str, str]]:
        first = min(self._columns[name] for name in (*self._variables, *self._spec.results))
        is_leading = {at: at < first or not any(self._headings[at : at + 1]) for at in unread}
        leading: dict[int, Callable[[object], bool] | None] = {at: None for at in unread if is_leading[at]}
        leading[first] = None
        for name, (_, variable, _) in self._variables.items():
            if isinstance(variable, Choice):
                leading[self._columns[name]] = partial(self._is_choice, variable)
        return find_summaries(rows, leading, [at for at in unread if not is_leading[at]], self._numbers)

    def _state_columns(self, unread: Sequence[int], rows: Sequence[Row]) -> list[int]:
        headed = [at for at in unread if at < len(self._headings) and states.may_hold_states(self._headings[at])]
        return [at for at in headed if states.holds_states(self._headings[at], [_at(row, at) for row in rows])]

    def _is_choice(self, choice: Choice, cell: object) -> bool:
        with suppress(InvalidInput):
            return not math.isnan(choice.index_of(self._choice(cell, choice)))
        return True

    def _numbers(self, row: Row) -> list[float]:
        def number(name: str) -> float:
            with suppress(InvalidInput):
                if isinstance(value := self._number(self._cell(row, name)), float):
                    return value
            return math.nan

        return [*map(number, self._numeric)]

    def read(self, row: Row, parsed: ParsedImport) -> None:
        try:
            self._read(row, parsed)
        except InvalidInput as refusal:
            raise InvalidInput(*(self._located(fault, row) for fault in refusal.faults)) from None

    def _read(self, row: Row, parsed: ParsedImport) -> None:
        state, error = self._state(row), self._cell(row, ERROR)
        error = None if is_blank(error) else self._text(str(error))
        if state.kind == "unfinished":
            return parsed.skip(row.location, Skip.UNFINISHED, state.said)
        if state.kind == "failed" and STATE not in self._columns:
            try:
                design = self._design(row)
            except InvalidInput:
                return parsed.skip(row.location, Skip.NO_DESIGN)
            if is_partial(design, self._spec):
                return parsed.skip(row.location, Skip.NO_DESIGN)
            return parsed.add(row.location, read_imported(design, None, error or state.said, self._spec))
        error = error or ("failed with no message" if state.kind == "failed" else None)
        is_empty = all(is_blank(self._cell(row, name)) for name in self._results or self._spec.results)
        if is_empty and not error:
            return parsed.skip(row.location, Skip.EMPTY)
        values = None if is_empty else self._values(row)
        parsed.add(row.location, result := read_imported(self._design(row), values, error, self._spec))
        against = [_at(row, at) for at in self._unread if states.kind_of(_at(row, at)) not in (None, "complete")]
        if result.error is None and (against or row.location in self._unsure):
            parsed.doubts.append(f"{row.location} ({quote(against[0] if against else self._unsure[row.location])})")
        return None

    def _state(self, row: Row) -> states.State:
        said = []
        for at in self._states:
            with within("state", self._headings[at]):
                said.append(states.state_of(self._headings[at], _at(row, at)))
        return states.worst(said)

    def _values(self, row: Row) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for name in self._results:
            with within("values", name):
                values[name] = None if is_blank(cell := self._cell(row, name)) else self._amount(cell, name)
        for name, at in self._sems.items():
            if not is_blank(cell := _at(row, at)):
                with within("values", name):
                    values[name] = self._number(cell)
        extras = {name: row.cells[at] for name, at in self._extras.items() if at < len(row.cells)}
        return values | {name: self._extra(cell) for name, cell in extras.items() if not is_blank(cell)}

    def _design(self, row: Row) -> dict[str, Any]:
        """Without conditional variables whose cells are empty. Their conditions say whether that is right."""
        design: dict[str, Any] = {}
        given = {
            name
            for heading, (name, variable, _) in self._variables.items()
            if variable.when is None or self._has_value(self._cell(row, heading), variable)
        }
        for heading, (name, variable, index) in self._variables.items():
            if name not in given:
                continue
            with within("params", heading):
                cell = self._cell(row, heading)
                value = (
                    self._choice(cell, variable) if isinstance(variable, Choice) else self._amount(cell, heading)
                )
                if isinstance(value, float) and not math.isfinite(value):
                    raise invalid("is empty, expected a number") if is_blank(cell) else unexpected(cell, "a number")
            if index is None:
                design[name] = value
            else:
                design.setdefault(name, []).append(value)
        return design

    def _has_value(self, cell: object, variable: Variable) -> bool:
        """An empty cell has one if it could be a choice's null."""
        text = "" if cell is None else str(cell)
        return not is_absent(text) or (
            isinstance(variable, Choice) and bool(choices_written(text, variable.values))
        )

    def _cell(self, row: Row, name: str) -> object:
        return _at(row, self._columns.get(name, len(row.cells)))

    def _text(self, cell: str) -> str:
        return cell if self._is_typed else unguarded(cell)

    def _extra(self, cell: object) -> object:
        if self._is_typed or not isinstance(cell, str):
            return cell if isinstance(cell, Scalar) else str(cell)
        if _OUR_NUMBER.fullmatch(text := cell.strip()):
            number = float(text.replace(",", "."))
            return as_whole(number) if text.lstrip("-").isdigit() else number
        return _TRUTHS.get(text.lower(), unguarded(cell))

    def _amount(self, cell: object, name: str) -> Scalar:
        """A number. All of a column's that have a currency must have the same."""
        number = self._number(cell)
        if (
            isinstance(cell, str)
            and (sign := currency_of(cell))
            and self._currencies.setdefault(name, sign) != sign
        ):
            raise unexpected(cell, f"an amount in {self._currencies[name]}, as above it")
        return number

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


def _at(row: Row, index: int) -> object:
    return row.cells[index] if index < len(row.cells) else None


def _may_name(heading: str, spec: StudySpec) -> bool:
    try:
        check_name(heading)
    except InvalidInput:
        return False
    return heading not in spec.variables and heading not in spec.results
