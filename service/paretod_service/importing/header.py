"""Finding a table's header, below whatever stands above it."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import NamedTuple

from paretod.study.columns import loosely, variable_columns
from paretod.study.spec import StudySpec
from paretod_client.text import did_you_mean
from paretod_common.errors import InvalidInput, invalid, quote
from paretod_service.importing.numerals import is_number
from paretod_service.importing.parsed import some_of
from paretod_service.importing.states import may_hold_states
from paretod_service.spreadsheets import LARGEST_TABLE, is_too_large, unguarded

STATE, ERROR = "trial.state", "trial.error"
COMMENT_MARK = re.compile(r"\s*(?:[#%!;]+|//+|\*+(?=\s)|--+(?=\s))")

_DEEPEST = 200
_UNIT = re.compile(r" ?[(\[](?!\d+\])[^()\[\]]*[)\]]$")
_RULE = re.compile(r"[-=_\u2500-\u257f\s:+|]+")
# As Optuna, MLflow, Ray Tune and scikit-learn head their columns.
_OF_VARIABLE = re.compile(r"(?:params?|parameters|config)[_./]")
_OF_RESULT = re.compile(r"(?:values?|metrics|user_attrs)[_./]")
_OPTUNAS_OWN = ("number", "value", "state", "duration")


class Row(NamedTuple):
    location: str
    cells: Sequence[object]
    line: str = ""
    """As it was written, if spaces set its cells apart."""
    after_gap: bool = False
    after_summary: bool = False

    @property
    def first(self) -> str:
        """Its first cell that is filled, if that is text."""
        cell = next((cell for cell in self.cells if not is_blank(cell)), None)
        return cell.strip() if isinstance(cell, str) else ""


@dataclass(frozen=True)
class Header:
    row: Row
    headings: list[str]
    found: dict[str, list[int]]
    """For each of the study's names, the columns that it could mean."""
    missing: list[str]

    @property
    def is_comment(self) -> bool:
        return bool(COMMENT_MARK.match(self.row.line or self.row.first))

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
        if "values_0" in self.headings:
            hint = (
                '; "values_0" and its like do not say which objective they are, so rename them, '
                "or call Optuna's set_metric_names before the export"
            )
        expected = "expected one for every variable, objective and constraint"
        return invalid(f"the header has no column {names}, {expected}{hint}", self.row.location)


class Layout:
    """How rows are laid out under a study's names. Here each cell has its place, as in a workbook."""

    delimiter: str | None = None
    """None if cells have types of their own."""
    has_comments = True

    def __init__(self, spec: StudySpec) -> None:
        variables = variable_columns(spec)
        self.spec, self.variables = spec, [*variables]
        needed = (name for name, (_, each, _) in variables.items() if each.count != 1 and each.when is None)
        self.needed = [*dict.fromkeys([*needed, *spec.results])]

    def as_header(self, row: Row) -> Header:
        headings = ["" if cell is None else str(cell).strip() for cell in row.cells]
        if self.delimiter is not None:
            headings = [*map(unguarded, headings)]
        found = self._match(headings)
        return Header(row, headings, found, [name for name in self.needed if name not in found])

    def placer(self, header: Header) -> Callable[[Row], Sequence[object]]:
        """What gives a row's cells in the header's order, or refuses one whose cells have no certain place."""
        return lambda row: row.cells

    def _match(self, headings: Sequence[str]) -> dict[str, list[int]]:
        """Each name's columns: matched exactly, or else in ever looser ways."""
        found: dict[str, list[int]] = {}
        free = dict(enumerate(headings))

        def take(names: Iterable[str], of_name: Callable[[str], str], of_heading: Callable[[str], str]) -> None:
            indices = defaultdict[str, list[int]](list)
            for index, heading in free.items():
                indices[of_heading(heading)].append(index)
            for name in names if free else ():
                if name not in found and (key := of_name(name)) and key in indices:
                    found[name] = indices[key]
                    for index in indices[key]:
                        free.pop(index, None)

        def take_prefixed(is_wanted: Callable[[str], bool]) -> None:
            for group, prefix in ((self.variables, _OF_VARIABLE), (self.spec.results, _OF_RESULT)):
                if bare := {each: each[at.end() :] for each in free.values() if (at := prefix.match(each))}:
                    for same in (str, _loosely):
                        take(filter(is_wanted, group), same, lambda each: same(bare.get(each, "")))  # noqa: B023

        names = [*self.variables, *self.spec.results, STATE, ERROR]
        if is_optunas := "number" in headings and any(each.startswith("params_") for each in headings):
            take_prefixed(_OPTUNAS_OWN.__contains__)
        take(names, str, str)
        take(names, _loosely, lambda heading: _loosely(unguarded(heading)))
        take(names, _loosely, _without_unit)
        if 0 in free and (mark := COMMENT_MARK.match(free[0])):
            free[0] = free[0][mark.end() :].strip()
            take(names, _loosely, _loosely)
            take(names, _loosely, _without_unit)
        take_prefixed(bool)
        if is_optunas and len(self.spec.objectives) == 1:
            take(self.spec.objectives, lambda _: "value", str)
        return found


class Table(NamedTuple):
    header: Header
    rows: Iterator[Row]
    """Those below the header."""
    layout: Layout


def find_table(rows: Iterable[Row], layout: Layout) -> Table:
    """The table under the first row that has every name or, failing that, under the row that has the most."""
    filled = _filled(rows)
    best, above = Header(Row("", []), [], {}, layout.needed), Row("", [])
    for row in islice(filled, _DEEPEST):
        if len((header := layout.as_header(row)).missing) < len(best.missing):
            best = header
        if not header.missing:
            return _settled(_with_upper_level(header, above), filled, layout)
        above = row
    return Table(best, filled, layout)


def _with_upper_level(header: Header, above: Row) -> Header:
    """Under a header of two levels, as pandas writes one, the column of states is headed on the upper one."""
    for index, cell in enumerate(above.cells[: len(header.headings)]):
        if not header.headings[index] and isinstance(cell, str) and may_hold_states(cell):
            header.headings[index] = cell.strip()
    return header


def _settled(header: Header, rows: Iterator[Row], layout: Layout) -> Table:
    """A title or a comment may have every name too. The header is the one that the first numbers stand under."""
    rivals, passed = [header], []
    for row in islice(rows, _DEEPEST):
        passed.append(row)
        if not (rival := layout.as_header(row)).missing:
            rivals.append(rival)
        elif not COMMENT_MARK.match(row.first) and any(map(is_number, row.cells)):
            break
    if len(rivals) > 1:
        width = len(passed[-1].cells)
        rivals = [each for each in rivals if len(each.headings) == width] or rivals
        rivals = [each for each in rivals if not each.is_comment] or rivals
        if rivals[0] is not header:
            passed = passed[[row.location for row in passed].index(rivals[0].row.location) + 1 :]
        if not rivals[0].is_comment:
            passed = [row for row in passed if not (COMMENT_MARK.match(row.first) and _has_names(row, layout))]
    return Table(rivals[0], chain(passed, rows), layout)


def _has_names(row: Row, layout: Layout) -> bool:
    return not layout.as_header(row).missing


def _filled(rows: Iterable[Row]) -> Iterator[Row]:
    """Without empty rows and ruled lines. They count towards a table's size, since they take as long to pass."""
    cells, after_gap = 0, False
    for number, row in enumerate(rows, 1):
        cells += len(row.cells)
        if is_too_large(number, len(row.cells), cells):
            raise too_large(row.location)
        if all(map(is_blank, row.cells)) or _is_ruled(row):
            after_gap = True
        else:
            yield row._replace(after_gap=True) if after_gap else row
            after_gap = False


def _is_ruled(row: Row) -> bool:
    if not _RULE.fullmatch(row.first):
        return False
    texts = [str(cell).strip() for cell in row.cells if not is_blank(cell)]
    return all(map(_RULE.fullmatch, texts)) and max(map(len, texts)) > 2


def headings_for(names: Sequence[str], headings: Collection[str]) -> dict[str, str]:
    """The heading of each optional name that has one. In another letter case or with a unit, it must be sure."""
    found = {name: name for name in names if name in headings}
    missing, free = ([each for each in group if each not in found] for group in (names, headings))
    for name in missing:
        alike = [heading for heading in free if _loosely(name) in (_loosely(heading), _without_unit(heading))]
        if len(alike) == 1 == sum(_loosely(other) == _loosely(name) for other in missing):
            found[name] = alike[0]
            free.remove(alike[0])
    return found


def too_large(location: str) -> InvalidInput:
    return invalid(
        f"the table is too large by here, expected at most {LARGEST_TABLE}; import it in parts", location
    )


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def _loosely(text: str) -> str:
    return loosely(text[:300].replace("_", " ")).lstrip("# ")


def _without_unit(heading: str) -> str:
    return _UNIT.sub("", _loosely(heading))
