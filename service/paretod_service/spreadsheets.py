"""Values as they go into a CSV file or a workbook, and as they come back."""

import re
from collections.abc import Iterable
from datetime import datetime
from typing import IO

MAX_ROWS, MAX_COLUMNS = 2**20, 2**14  # as many as a sheet has
MAX_CELLS = 10_000_000
LARGEST_TABLE = f"{MAX_ROWS} rows, {MAX_COLUMNS} columns and {MAX_CELLS} cells"
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

_FORMULA = re.compile(r"'*(\s*=|[-+@\t\r])")  # after any apostrophes, so that adding one can be undone
# Where a reader that splits at semicolons or tabs starts a cell. It ignores quotes that open after a comma.
_INNER_FORMULA = re.compile(r"""(?<=[;\t\r\n])(?='*+(?:[ "]*+=|"*+[-+@]))""")
_INNER_GUARD = re.compile(r"""(?<=[;\t\r\n])'(?='*+(?:[ "]*+=|"*+[-+@]))""")
_UNFIT_FOR_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_ESCAPE = re.compile(r"_x(00[01][0-9A-F]|005F|FFF[EF])_", re.I)


def is_too_large(rows: int, columns: int, cells: int) -> bool:
    return rows > MAX_ROWS or columns > MAX_COLUMNS or cells > MAX_CELLS


def cell(value: object) -> object:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, str):  # a spreadsheet would run a formula
        return _INNER_FORMULA.sub("'", f"'{value}" if _FORMULA.match(value) else value)
    return value


def unguarded(text: str) -> str:
    text = _INNER_GUARD.sub("", text) if "'" in text else text
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def unescaped(text: str) -> str:
    """A workbook's text, with the characters that XML cannot hold put back."""
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text)


def write_workbook(rows: Iterable[Iterable[object]], title: str, file: IO[bytes]) -> None:
    """Write one sheet. Types are set by hand: openpyxl would take text for formulas, and round to 16 digits."""
    from openpyxl import Workbook  # it takes a while to import
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"

    def typed(value: object) -> object:
        if isinstance(value, datetime):
            return value.replace(tzinfo=None)  # a workbook has no zones, and ours is UTC
        if not isinstance(value, float | str):
            return value
        if isinstance(value, float):
            made = WriteOnlyCell(sheet, repr(value))
            made.data_type = "n"
            return made
        made = WriteOnlyCell(sheet, _UNFIT_FOR_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", value))
        made.data_type = "s"
        if _FORMULA.match(value):
            made.quotePrefix = True  # so that it stays text even if it is edited
        return made

    for row in rows:
        sheet.append([*map(typed, row)])
    book.save(file)
