"""CSV and its kin, in any encoding and with any delimiter."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain

from paretod.space.variables import Choice
from paretod.study.spec import StudySpec
from paretod_client.text import CODE_PAGES, encoding_of, guess_code_page
from paretod_common.errors import InvalidInput, invalid
from paretod_service.importing import aligned
from paretod_service.importing.header import (
    COMMENT_MARK,
    Header,
    Layout,
    Row,
    Table,
    find_table,
    is_blank,
    too_large,
)
from paretod_service.spreadsheets import MAX_COLUMNS

_LINE = re.compile(r"(?!\Z)[^\r\n]*(\r\n?|\n|\Z)")
_DELIMITERS = ",;\t| "
_END = "\x1a"  # as DOS had it. If it does not come back as a row of its own, a quote has swallowed it


def text_in(data: bytes, spec: StudySpec, *, guess: bool = False) -> str:
    """Decode a file. Line ends are left alone, since a quoted cell may hold them.

    `guess` is for a file whose words are its own, so that the study's cannot show its code page.
    """
    try:
        text = data.decode(encoding := encoding_of(data))
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise invalid(f"it is damaged at byte {error.start}, expected text in {encoding}") from None
        text = data.decode(guess_code_page(data) if guess else _code_page(data, spec), "replace")
    text = text.lstrip("\ufeff").rstrip("\0" + _END)
    if not text.strip():
        raise invalid("it is empty, expected CSV, xlsx or JSON")
    if text.startswith("--") and "content-disposition: form-data" in text[:300].lower():
        raise invalid("got a form, expected the file itself as the body, as `curl --data-binary @FILE` sends it")
    return text


def _code_page(data: bytes, spec: StudySpec) -> str:
    """The code page that spells the most of the study's own words, which are all that has to come out right."""
    choices = (value for each in spec.variables.values() if isinstance(each, Choice) for value in each.values)
    words = [word for word in (*spec.variables, *spec.results, *choices) if isinstance(word, str)]
    unusual = [word for word in words if not word.isascii()][:50]

    def spells(word: str, code_page: str) -> bool:
        for spelling in (word, word.lower(), word.upper(), word.capitalize()):
            with suppress(UnicodeEncodeError):
                if spelling.encode(code_page) in data:
                    return True
        return False

    return max((*CODE_PAGES, "utf-8"), key=lambda each: sum(len(word) for word in unusual if spells(word, each)))


def table_in(text: str, spec: StudySpec) -> Table:
    """The table, split by the delimiter under which the study's names make a header."""
    tables, refusals = [], []
    for delimiter in _DELIMITERS:
        try:
            if delimiter == " ":
                tables.append(find_table(aligned.rows_of(_lines(text, delimiter)), aligned.Aligned(spec)))
            else:
                tables.append(find_table(_rows(text, delimiter), _Delimited(spec, delimiter)))
        except InvalidInput as refusal:
            refusals.append(refusal)
        else:
            if not tables[-1].header.missing:
                return tables[-1]
    if not any(table.header.found for table in tables) and refusals:
        raise refusals[0]
    return min(tables, key=lambda table: len(table.header.missing))


class _Delimited(Layout):
    def __init__(self, spec: StudySpec, delimiter: str) -> None:
        super().__init__(spec)
        self.delimiter = delimiter

    def placer(self, header: Header) -> Callable[[Row], Sequence[object]]:
        """A row of the wrong length is refused, since its cells would be under the wrong headings."""
        width, least = len(header.headings), max(at for at, *_ in header.found.values()) + 1
        # A mark alone may head a column of run numbers, or only make a comment of the header.
        is_marked = COMMENT_MARK.fullmatch(header.headings[0]) is not None
        usual: int | None = None

        def place(row: Row) -> Sequence[object]:
            nonlocal usual
            count = len(row.cells)
            if is_marked and least == width == count + 1 and usual in (None, count):
                usual = count
                return ["", *row.cells]
            spills = count > width and (count != (usual or count) or not all(map(is_blank, row.cells[width:])))
            is_shifted = is_marked and (count < width > (usual or 0) or count >= width > (usual or width))
            if spills or count < least or is_shifted:
                hint = "; a cell that holds the delimiter needs quotes around it" if spills else ""
                raise invalid(f"got {count} cells, expected {width} as in the header{hint}", row.location)
            usual = usual or count
            return row.cells

        return place


def _lines(text: str, delimiter: str) -> Iterator[str]:
    for number, line in enumerate(_LINE.finditer(text), 1):
        if len(line[0]) > MAX_COLUMNS and line[0].count(delimiter) > 30 * MAX_COLUMNS:  # before they are cells
            raise too_large(f"row {number}")
        yield line[0] if line[1] else line[0] + "\n"


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    lines = chain(_lines(text, delimiter), [_END])
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].rstrip("\n").endswith(f"\n{_END}"):
                raise invalid("a quote opens here and never closes", f"row {line}, column {len(cells)}")
            yield Row(f"row {line}", cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise invalid(f"{error}; is a quote left open?", f"row {line}") from None
