"""The rows under a header that are no trials: comments, units, remarks and further headers."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

from paretod.space.variables import Choice
from paretod.study.columns import choices_written, loosely, variable_columns
from paretod.study.imports import MAX_IMPORTED
from paretod_common.errors import InvalidInput, invalid, quote
from paretod_service.importing.header import COMMENT_MARK, Row, Table, is_blank
from paretod_service.importing.numerals import is_absent, is_number
from paretod_service.importing.parsed import Skip, too_many
from paretod_service.importing.summaries import mentions_statistic
from paretod_service.spreadsheets import unguarded

_WORDS = re.compile(r"[^\W\d]{3}|^\D*$")
_QUANTITY = re.compile(r"\W*(?!1/|10\^|1\W*$)\d")  # unlike a unit, which at most is `1`, `1/s` or `10^3 kg`
_ERROR = re.compile(r"#([^\W\d_][\w/ .]{1,15}[!?]|N/?[ADV]|\u041d/\u0414)")
_TAG = re.compile(r"#[^\s#]+")


def sift(table: Table, columns: dict[str, int]) -> list[tuple[Row, Skip | None]]:
    """Each row, with why it is no trial, or else with its cells in the header's order."""
    rows = list(islice(table.rows, 2 * MAX_IMPORTED + 1))
    if len(rows) > 2 * MAX_IMPORTED:
        raise too_many()
    sifted = list(_Sieve(table, columns, rows).sifted())
    for index in range(1, len(sifted)):
        if sifted[index - 1][1] is Skip.SUMMARY:
            sifted[index] = sifted[index][0]._replace(after_summary=True), sifted[index][1]
    return sifted


class _Sieve:
    def __init__(self, table: Table, columns: dict[str, int], rows: Sequence[Row]) -> None:
        self._header, self._layout, self._rows = table.header, table.layout, rows
        self._place = table.layout.placer(table.header)
        spec = table.layout.spec
        variables = {
            columns[name]: each.variable for name, each in variable_columns(spec).items() if name in columns
        }
        self._choices = {at: each for at, each in variables.items() if isinstance(each, Choice)}
        self._numeric_variables = [at for at in variables if at not in self._choices]
        self._numeric = [*self._numeric_variables, *(columns[name] for name in spec.results)]
        # Runs may be called #1, #2 and so on.
        self._is_tagged = 0 not in columns.values() and all(
            COMMENT_MARK.match(row.first) for row in rows if sum(map(is_number, row.cells)) > 1
        )

    def sifted(self) -> Iterator[tuple[Row, Skip | None]]:
        is_under_header, units = True, set[tuple[str, ...]]()
        has_trials, doubt = False, None
        for index, row in enumerate(self._rows):
            if self._is_comment(row):
                if self._is_header_again(row, self._rows[index + 1 : index + 2]):
                    is_under_header = True
                else:
                    yield row, Skip.COMMENT
                continue
            placed, misfit = self._placed(row)
            if misfit is None and not self._is_wordy(placed, is_under_header):
                if doubt:
                    raise doubt
                is_under_header, has_trials = False, True
                yield placed, None
            elif self._is_header_again(row, None):
                is_under_header = True
            elif is_under_header and self._is_units(row) and (not has_trials or _texts(row) in units):
                units.add(_texts(row))
                yield row, Skip.REMARK
            elif mentions_statistic(row.first):
                yield row, Skip.SUMMARY
            elif self._is_remark(row):
                yield row, Skip.REMARK
            elif _WORDS.search(row.first) and 2 * sum(map(is_number, row.cells)) < len(row.cells) and has_trials:
                expected = "expected a trial; if it heads another table, import that from a file of its own"
                doubt = doubt or invalid(f"got {quote(row.cells)}, {expected}", row.location)
                yield row, Skip.REMARK  # a footer, unless trials follow
            elif misfit:
                raise misfit
            else:
                yield placed, None

    def _placed(self, row: Row) -> tuple[Row, InvalidInput | None]:
        try:
            cells = self._place(row)
        except InvalidInput as misfit:
            return row, misfit
        return row if cells is row.cells else row._replace(cells=cells), None

    def _is_comment(self, row: Row) -> bool:
        first = row.cells[0]
        if not (self._layout.has_comments and isinstance(first, str) and COMMENT_MARK.match(row.line or first)):
            return False
        if self._is_tagged and _TAG.fullmatch(first.strip()):
            return False
        return not _ERROR.fullmatch(first.strip()) and not self._is_choice(0, first)

    def _is_choice(self, column: int, cell: object) -> bool:
        with suppress(InvalidInput):
            return column in self._choices and bool(
                choices_written(str(cell), values := self._choices[column].values)
                or choices_written(unguarded(str(cell)), values)
            )
        return True

    def _is_wordy(self, row: Row, is_under_header: bool) -> bool:
        """Whether a row has no number and no choice for its design, and words where most numbers belong."""
        cells = row.cells
        if any(at < len(cells) and is_number(cells[at]) for at in self._numeric_variables):
            return False
        chosen = (
            at for at, each in self._choices.items() if at < len(cells) and not (each.when and is_blank(cells[at]))
        )
        if any(self._is_choice(at, cells[at]) for at in chosen):
            return False
        filled = [cells[at] for at in self._numeric if at < len(cells) and not is_blank(cells[at])]
        texts = [cell for cell in filled if isinstance(cell, str) and not is_number(cell)]
        if is_under_header and texts and self._is_units(row):
            return True
        return 2 * sum(not is_absent(text) for text in texts) > len(self._numeric) or self._is_remark(row)

    def _is_remark(self, row: Row) -> bool:
        """Whether a row has words in its first cell and nothing else, as a footer does."""
        first, *rest = row.cells
        return isinstance(first, str) and _WORDS.search(first) is not None and all(map(is_blank, rest))

    def _is_units(self, row: Row) -> bool:
        cells = [str(cell).strip() for cell in row.cells if not is_blank(cell)]
        return not any(map(_QUANTITY.match, cells)) and any(cell != "1" for cell in cells)

    def _is_header_again(self, row: Row, below: Sequence[Row] | None) -> bool:
        """As where files were joined. A comment heads the row `below` it only if both have as many cells."""
        if len(row.cells) < len(self._layout.needed) - 1:
            return False
        if any(map(is_number, row.cells)) and _texts(row) != _texts(self._header.row):
            return False
        header = self._layout.as_header(row)
        if header.found == self._header.found and all(
            _bare(header.headings[at]) == _bare(self._header.headings[at]) for at, *_ in header.found.values()
        ):
            return True
        if len(header.found) < 2 or len(header.missing) > (len(header.found) if below is None else 1):
            return False
        if below is not None and not any(len(each.cells) == len(header.headings) for each in below):
            return False
        expected = f"expected that of {self._header.row.location}; import each table from a file of its own"
        raise invalid(f"got another header, {quote(header.headings)}, {expected}", row.location)


def _bare(heading: str) -> str:
    return loosely(heading).lstrip("#%!;/* ")


def _texts(row: Row) -> tuple[str, ...]:
    return tuple(str(cell).strip() for cell in row.cells if not is_blank(cell))
