"""The table in an xlsx workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import IO, Any
from xml.parsers import expat

from paretod.study.spec import StudySpec
from paretod_common.errors import InvalidInput, invalid, quote, suggest
from paretod_service.importing.header import Layout, Row, Table, find_table, too_large
from paretod_service.spreadsheets import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, unescaped

MAX_UNPACKED = 512 * 2**20

MAX_TEXTS = 2**20
MAX_OTHER_ELEMENTS = 200_000
"""Styles, names and all else that is neither a row nor a text, and is held in memory whole."""

_MAX_ELEMENTS, _MAX_IN_ROW = 4 * MAX_CELLS, 8 * MAX_COLUMNS
_HARMLESS, _MAX_SHRUNK = 4 * 2**20, 100

warnings.filterwarnings("ignore", module="openpyxl")  # about the styles and extensions that it skips


def table_in(data: bytes, spec: StudySpec, name: str | None) -> Table:
    """The table on the sheet that is named, or else on the only one that has the study's columns."""
    from openpyxl.reader.excel import ExcelReader  # it takes a while to import

    with _reading():
        archive = _MeteredArchive(data)
        _check_size(archive.infolist(), len(data))
        reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        reader.archive = archive
        reader.read()
    sheets = {sheet.title: sheet for sheet in reader.wb.worksheets}
    if not sheets or name not in (None, *sheets):
        raise invalid(f"the workbook has none named {quote(name)}; {suggest(name or '', sheets)}", "sheet")
    layout = Layout(spec)
    tables = {
        title: find_table(_rows(sheet, archive), layout) for title, sheet in sheets.items() if name in (None, title)
    }
    if len(whole := [title for title, table in tables.items() if not table.header.missing]) > 1:
        raise invalid(f"the sheets {quote(whole)} all have the study's columns; say which `sheet` to import")
    return min(tables.values(), key=lambda table: len(table.header.missing))


def _check_size(entries: Sequence[zipfile.ZipInfo], packed: int) -> None:
    """Refuse a zip bomb, since texts and styles are read whole. An entry cannot unpack past its stated size."""
    unpacked = sum(entry.file_size for entry in entries)
    if unpacked > MAX_UNPACKED:
        raise invalid(f"it unpacks to more than {MAX_UNPACKED // 2**20} MB; import it in parts")
    if unpacked > max(_HARMLESS, _MAX_SHRUNK * packed):
        raise invalid(
            f"it unpacks to {unpacked // packed} times its size, expected at most {_MAX_SHRUNK}; save it as CSV"
        )


class _MeteredArchive(zipfile.ZipFile):
    """Counts the XML that openpyxl is about to be given, since that builds a row or a part before it shows any."""

    def __init__(self, data: bytes) -> None:
        super().__init__(io.BytesIO(data))
        self.elements = self.texts = self.others = self.rows = 0

    def open(self, *arguments: Any, **keywords: Any) -> Any:
        return _MeteredPart(super().open(*arguments, **keywords), self)


class _MeteredPart(io.RawIOBase):
    def __init__(self, source: IO[bytes], counts: _MeteredArchive) -> None:
        self._source, self._counts = source, counts
        self._is_streamed = True
        self._depth = self._row = self._cells = self._inner = 0
        """`_depth` is counted from the row or the text that is open."""
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler, self._parser.EndElementHandler = self._start, self._end
        self._parser.StartDoctypeDeclHandler = self._refuse_entities

    def read(self, size: int | None = -1) -> bytes:
        self._is_streamed = size is not None and size >= 0
        data = self._source.read(-1 if size is None else size)
        with suppress(expat.ExpatError):  # a picture, or damage that the library will meet at the same place
            self._parser.Parse(data)
        if self._counts.elements > _MAX_ELEMENTS:
            raise too_large(f"row {self._row}")
        return data

    def _start(self, tag: str, _: object) -> None:
        counts = self._counts
        counts.elements += 1
        if self._depth:
            self._cells += self._depth == 1
            self._depth += 1
            self._inner += 1
            if self._cells > MAX_COLUMNS or self._inner > _MAX_IN_ROW:
                raise too_large(f"row {self._row}, column {self._cells}")
        elif self._is_streamed and (name := tag.rpartition(":")[2]) in ("row", "si"):
            self._depth, self._cells, self._inner = 1, 0, 0
            self._row += 1
            counts.texts += name == "si"
            if counts.texts > MAX_TEXTS:
                raise invalid(f"it has more than {MAX_TEXTS} different texts; save it as CSV")
            if self._row > MAX_ROWS:
                raise too_large(f"row {self._row}")
        else:
            counts.others += 1
            if counts.others > MAX_OTHER_ELEMENTS:
                raise invalid(f"it has more than {MAX_OTHER_ELEMENTS} styles, names and the like; save it as CSV")

    def _end(self, _: str) -> None:
        self._depth -= self._depth > 0

    def _refuse_entities(self, *_: object) -> None:
        raise invalid("it declares a document type, which no xlsx workbook does")


def _rows(sheet: Any, archive: _MeteredArchive) -> Iterator[Row]:
    with _reading():
        sheet.reset_dimensions()  # some programs state them wrongly
        for number, cells in enumerate(sheet.iter_rows(values_only=True), 1):
            archive.rows += 1  # of all sheets, with those that a sheet leaves out
            if archive.rows > 2 * MAX_ROWS:
                raise too_large(f"row {number}")
            yield Row(f"row {number}", [unescaped(cell) if isinstance(cell, str) else cell for cell in cells])


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except InvalidInput:
        raise
    except Exception as error:  # a damaged archive can fail anywhere in the library
        if isinstance(error.__cause__, InvalidInput):
            raise error.__cause__ from None
        raise invalid(f"it is damaged, or a zip file that is no xlsx workbook ({str(error)[:200]})") from None
