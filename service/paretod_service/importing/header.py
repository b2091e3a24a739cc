"""Finding a table's header, below whatever stands above it."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from paretod.errors import InvalidInput, invalid, quote
from paretod.study.columns import loosely, variable_columns
from paretod.study.spec import StudySpec
from paretod_client.text import did_you_mean
from paretod_service.importing.parsed import some_of
from paretod_service.spreadsheets import LARGEST_TABLE, is_too_large, unguarded

STATE, ERROR = "trial.state", "trial.error"

_DEEPEST = 200
_UNIT = re.compile(r" ?[(\[](?!\d+\])[^()\[\]]*[)\]]$")


class Row(NamedTuple):
    location: str
    cells: Sequence[object]


@dataclass(frozen=True)
class Header:
    row: Row
    found: dict[str, list[int]]
    """For each of the study's names, the columns that it could mean."""
    missing: list[str]

    @property
    def headings(self) -> list[str]:
        return [*map(_heading, self.row.cells)]

    def columns(self) -> dict[str, int]:
        if self.missing:
            raise self._lack()
        owners: dict[int, str] = {}
        for name, indices in self.found.items():
            if len(indices) > 1:
                which = " and ".join(str(index + 1) for index in indices[:5])
                raise invalid(
                    f"the columns {which} are all headed {quote(name)}, expected only one", self.row.location
                )
            if (other := owners.setdefault(indices[0], name)) != name:
                cause = f"could be {quote(other)} or {quote(name)}, expected each name exactly as in the study"
                raise invalid(f"column {indices[0] + 1} {cause}", self.row.location)
        return {name: index for index, name in owners.items()}

    def _lack(self) -> InvalidInput:
        names = some_of([*map(quote, self.missing)])
        if not self.found:
            return invalid(f"found no header, expected a row with the study's names: {names}")
        taken = {index for indices in self.found.values() for index in indices}
        hint = did_you_mean(self.missing[0], (each for at, each in enumerate(self.headings) if at not in taken))
        expected = "expected one for every variable, objective and constraint"
        return invalid(f"the header has no column {names}, {expected}{hint}", self.row.location)


class Table(NamedTuple):
    header: Header
    rows: Iterator[Row]
    """Those below the header."""
    delimiter: str | None = None
    """None if its cells have types of their own."""


def find_table(rows: Iterable[Row], spec: StudySpec, delimiter: str | None = None) -> Table:
    """The table under the first row that has every name or, failing that, under the row that has the most."""
    variables = variable_columns(spec)
    needed = [*(name for name, column in variables.items() if column.variable.count != 1), *spec.results]
    names = [*variables, *spec.results, STATE, ERROR]
    filled = (row for row in _bounded(rows) if not all(map(is_blank, row.cells)))
    best = Header(Row("", []), {}, needed)
    for row in islice(filled, _DEEPEST):
        found = _match([*map(_heading, row.cells)], names)
        if len(missing := [name for name in needed if name not in found]) < len(best.missing):
            best = Header(row, found, missing)
        if not missing:
            break
    return Table(best, filled, delimiter)


def _bounded(rows: Iterable[Row]) -> Iterator[Row]:
    """Refuse a table that is too large. Empty rows and cells count too, since they take as long to pass."""
    cells = 0
    for number, row in enumerate(rows, 1):
        cells += len(row.cells)
        if is_too_large(number, len(row.cells), cells):
            raise too_large(row.location)
        yield row


def too_large(location: str) -> InvalidInput:
    return invalid(
        f"the table is too large by here, expected at most {LARGEST_TABLE}; import it in parts", location
    )


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def _heading(cell: object) -> str:
    return "" if cell is None else unguarded(str(cell).strip())


def _loosely(text: str) -> str:
    return loosely(text.replace("_", " ")).lstrip("# ")


def _match(headings: Sequence[str], names: Sequence[str]) -> dict[str, list[int]]:
    """Each name's columns: matched exactly, then but for case and spaces, then but for a unit as in `Mass (kg)`."""
    found: dict[str, list[int]] = {}
    free = dict(enumerate(headings))
    ways: list[tuple[Callable[[str], str], Callable[[str], str]]] = [
        (str, str),
        (_loosely, _loosely),
        (_loosely, lambda heading: _UNIT.sub("", _loosely(heading)[:300])),
    ]
    for of_name, of_heading in ways:
        indices = defaultdict[str, list[int]](list)
        for index, heading in free.items():
            indices[of_heading(heading)].append(index)
        for name in names:
            if name not in found and (key := of_name(name)) and key in indices:
                found[name] = indices[key]
                for index in indices[key]:
                    free.pop(index, None)
    return found
