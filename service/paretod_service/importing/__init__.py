"""Earlier results from a file, as people really save one. It is read whole or refused whole."""

from paretod.study.spec import StudySpec
from paretod_common.errors import invalid
from paretod_service.importing import delimited, documents, workbooks
from paretod_service.importing.header import Table
from paretod_service.importing.numerals import DecimalMark
from paretod_service.importing.parsed import ParsedImport
from paretod_service.importing.table import read_table

_ZIP = b"PK\x03\x04"
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an .xls workbook, or one with a password",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF": "a PDF",
    b"PAR1": "a Parquet file",
}


def read_file(
    data: bytes, spec: StudySpec, sheet: str | None = None, decimal: DecimalMark | None = None
) -> ParsedImport:
    """Parse CSV, xlsx or JSON. The content tells which, since names and media types are so often wrong."""
    _refuse_foreign(data, "CSV, xlsx or JSON")
    if data.startswith(_ZIP):
        return read_table(workbooks.table_in(data, spec, sheet), decimal)
    text = delimited.text_in(data, spec)
    if documents.is_json(text):
        documents.check_json_size(data)
        return documents.read_document(text, spec, decimal)
    return read_table(delimited.table_in(text, spec), decimal)


def table_in(data: bytes, spec: StudySpec, sheet: str | None) -> Table:
    """The table under a study's names, in CSV or xlsx."""
    _refuse_foreign(data, "CSV or xlsx")
    if data.startswith(_ZIP):
        return workbooks.table_in(data, spec, sheet)
    return delimited.table_in(delimited.text_in(data, spec, guess=True), spec)


def _refuse_foreign(data: bytes, expected: str) -> None:
    for start, kind in _FOREIGN.items():
        if data.startswith(start):
            raise invalid(f"got {kind}, expected {expected}")
