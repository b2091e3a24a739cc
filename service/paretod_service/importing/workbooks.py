"""The table in an xlsx workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from paretod.errors import InvalidInput, invalid, quote, suggest
from paretod.study.spec import StudySpec
from paretod_service.importing.header import Row, Table, find_table
from paretod_service.spreadsheets import unescaped

MAX_UNPACKED = 512 * 2**20

_HARMLESS, _MAX_SHRUNK = 4 * 2**20, 100

warnings.filterwarnings("ignore", module="openpyxl")  # about the styles and extensions that it skips


def table_in(data: bytes, spec: StudySpec, name: str | None) -> Table:
    """The table on the sheet that is named, or else on the only one that has the study's columns."""
    import openpyxl  # it takes a while to import

    with _reading():
        _check_size(zipfile.ZipFile(io.BytesIO(data)).infolist(), len(data))
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if not sheets or name not in (None, *sheets):
        raise invalid(f"the workbook has none named {quote(name)}; {suggest(name or '', sheets)}", "sheet")
    tables = {title: find_table(_rows(sheet), spec) for title, sheet in sheets.items() if name in (None, title)}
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


def _rows(sheet: Any) -> Iterator[Row]:
    with _reading():
        sheet.reset_dimensions()  # some programs state them wrongly
        for number, cells in enumerate(sheet.iter_rows(values_only=True), 1):
            yield Row(f"row {number}", [unescaped(cell) if isinstance(cell, str) else cell for cell in cells])


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except InvalidInput:
        raise
    except Exception as error:  # a damaged archive can fail anywhere in the library
        raise invalid(f"it is damaged, or a zip file that is no xlsx workbook ({str(error)[:200]})") from None
