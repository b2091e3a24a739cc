"""Other frameworks' results, as a table with a row for each point of each run's front."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import moocore
import numpy as np

from paretod.arrays import FloatArray
from paretod.campaign.plan import ProblemInstance
from paretod.campaign.spec import check_label
from paretod.study.columns import loosely, text_of
from paretod.study.spec import StudySpec
from paretod.validation import LARGEST_BOUND, LARGEST_WHOLE
from paretod_common.errors import invalid, quote, suggest, unexpected, within
from paretod_service.importing import table_in
from paretod_service.importing.clutter import sift
from paretod_service.importing.header import Header, Row, Table, headings_for, is_blank
from paretod_service.importing.numerals import DecimalMark, Numerals
from paretod_service.importing.parsed import some_of
from paretod_service.spreadsheets import unguarded

_OBJECTIVE = re.compile(r"f[ _]?(\d{1,3})(?: ?[(\[].*[)\]])?", re.I | re.A)
_COLUMNS = "algorithm, problem, run, and f1, f2 and so on for the objectives"
# What the reader of tables is to look for. The other columns are found in the header that has these.
_SHAPE = {"name": "fronts", "variables": {"run": {"type": "int", "low": 0, "high": 9}}, "objectives": {"f1": "min"}}


class RunName(NamedTuple):
    algorithm: str
    problem: str
    run: int


@dataclass(frozen=True)
class ParsedFronts:
    fronts: dict[RunName, FloatArray]
    """Each run's feasible non-dominated points, with every objective minimised."""
    warnings: list[str]


def read_fronts(
    data: bytes,
    problems: Sequence[ProblemInstance],
    labels: Mapping[str, str | None],
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
) -> ParsedFronts:
    """`labels` has the `algorithm` and the `problem` of all rows, for a table that lacks such a column."""
    table = table_in(data, StudySpec.parse(_SHAPE), sheet)
    if missing := table.header.missing:
        raise invalid(f"found no header with {' and '.join(map(quote, missing))}, expected the columns {_COLUMNS}")
    sifted = sift(table, table.header.columns())
    rows = [row for row, why in sifted if why is None]
    if not rows:
        raise invalid("it has no row below its header, expected one for each point of a front")
    reader, points = (
        _PointReader(table, rows, problems, labels, decimal),
        defaultdict[RunName, list[FloatArray]](list),
    )
    for row in rows:
        name, point = reader.read(row)
        points[name].append(point)
    fronts = {name: _front(np.concatenate(each)) for name, each in points.items()}
    left_out = sum(len(point) for each in points.values() for point in each) - sum(map(len, fronts.values()))
    notes = {
        "Points that were left out, as dominated or repeated within their runs": [str(left_out)] * bool(left_out),
        "Left out, as infeasible": reader.infeasible,
        "Skipped, as comments, units or summaries": [row.location for row, why in sifted if why],
        "Columns that were not read": [*map(quote, reader.ignored)],
    }
    return ParsedFronts(fronts, [f"{note}: {some_of(items)}." for note, items in notes.items() if items])


def _front(points: FloatArray) -> FloatArray:
    points = np.unique(points, axis=0)
    return points[:1] if points.shape[1] == 1 or not len(points) else moocore.filter_dominated(points)


def _objective_columns(header: Header) -> dict[int, int]:
    """By the objective's number."""
    columns = {1: header.columns()["f1"]}
    for at, heading in enumerate(header.headings):
        if match := _OBJECTIVE.fullmatch(loosely(heading)):
            if int(match[1]) == 0:
                raise invalid(
                    f"got the column {quote(heading)}, expected objectives from f1 on", header.row.location
                )
            if columns.setdefault(int(match[1]), at) != at:
                raise invalid(f"got two columns for {quote(heading)}, expected one", header.row.location)
    return columns


class _PointReader:
    def __init__(
        self,
        table: Table,
        rows: Sequence[Row],
        problems: Sequence[ProblemInstance],
        labels: Mapping[str, str | None],
        decimal: DecimalMark | None,
    ) -> None:
        headings = self._headings = table.header.headings
        bare = [heading if at else heading.lstrip("#% ") for at, heading in enumerate(headings)]
        found = headings_for(["algorithm", "problem", "violation", "cv"], bare)
        for heading in (heading for heading in found.values() if bare.count(heading) > 1):
            raise invalid(f"got two columns for {quote(heading)}, expected one", table.header.row.location)
        self._columns = {name: bare.index(heading) for name, heading in found.items()} | table.header.columns()
        for name, label in labels.items():
            if label is None and name not in found:
                raise invalid(f"the header has no column {quote(name)}; add one, or give the {name} with the file")
            if label is not None and name in found:
                raise invalid("is for a table without such a column, and this one has it", name)
        self._labels, self._problems = labels, {each.label: each for each in problems}
        self._objectives = _objective_columns(table.header)
        self._violations = [self._columns[name] for name in ("violation", "cv") if name in found]
        numeric = [*self._objectives.values(), *self._violations]
        texts = (cell for row in rows for at in numeric if isinstance(cell := _at(row, at), str))
        self._numerals = Numerals(texts, decimal, "comma" if table.layout.delimiter == ";" else "point")
        self._is_typed = table.layout.delimiter is None
        self.ignored = [
            each for at, each in enumerate(headings) if each and at not in {*self._columns.values(), *numeric}
        ]
        self.infeasible: list[str] = []

    def read(self, row: Row) -> tuple[RunName, FloatArray]:
        """The run, and a matrix with the row's point. It has none if the row is infeasible or has no values."""
        with within(row.location):
            problem = self._problem(self._label(row, "problem"))
            name = RunName(self._label(row, "algorithm"), problem.label, self._run(row))
            filled = [number for number, at in self._objectives.items() if not is_blank(_at(row, at))]
            if filled and sorted(filled) != list(range(1, problem.objectives + 1)):
                got = ", ".join(f"f{number}" for number in sorted(filled))
                raise invalid(f"got values for {got}, expected f1 to f{problem.objectives}, as {problem.label} has")
            if filled and any(self._number(row, at) > 0 for at in self._violations):
                self.infeasible.append(row.location)
                filled = []
            point = [self._number(row, self._objectives[number]) for number in sorted(filled)]
        return name, np.reshape(point, (-1, problem.objectives)) * problem.signs

    def _label(self, row: Row, column: str) -> str:
        cell = self._labels[column] or _at(row, self._columns[column])
        text = "" if cell is None else text_of(cell) if isinstance(cell, int | float) else str(cell).strip()
        text = re.sub("[\u00a0\u202f]", " ", unicodedata.normalize("NFC", text))
        with within(column):
            return check_label(text if self._is_typed or self._labels[column] else unguarded(text))

    def _problem(self, label: str) -> ProblemInstance:
        if label not in self._problems:
            alike = [each for name, each in self._problems.items() if loosely(name) == loosely(label)]
            if len(alike) != 1:
                hint = suggest(label, self._problems)
                raise invalid(f"{quote(label)} is no problem's label in this campaign; {hint}", "problem")
            return alike[0]
        return self._problems[label]

    def _run(self, row: Row) -> int:
        number = self._number(row, at := self._columns["run"])
        if not (number.is_integer() and 0 <= number <= LARGEST_WHOLE):
            raise unexpected(_at(row, at), "a whole number, 0 or more", self._headings[at])
        return int(number)

    def _number(self, row: Row, at: int) -> float:
        with within(self._headings[at]):
            cell = _at(row, at)
            number = self._numerals.read(cell) if isinstance(cell, str) else cell
            if isinstance(number, bool) or not isinstance(number, int | float) or not abs(number) <= LARGEST_BOUND:
                raise (
                    invalid("is empty, expected a number")
                    if is_blank(cell)
                    else unexpected(cell, "a finite number")
                )
        return float(number)


def _at(row: Row, index: int) -> object:
    return row.cells[index] if index < len(row.cells) else None
