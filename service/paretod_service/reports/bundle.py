"""Every file of a campaign's report."""

from collections.abc import Iterable
from pathlib import Path

from paretod_service.reports.analysis import Analysis
from paretod_service.reports.figures.gallery import draw_gallery
from paretod_service.reports.findings import Findings
from paretod_service.reports.latex import render_document, render_table
from paretod_service.reports.markdown import render_markdown
from paretod_service.reports.page import render_page
from paretod_service.reports.record import record_of
from paretod_service.reports.tables import tabulate
from paretod_service.reports.tidy import write_csv_files


def write_report(findings: Findings, folder: Path) -> None:
    """Create the folder if need be. Files of the report's names are replaced, and no other is touched."""
    figures, latex = folder / "figures", folder / "tables"
    for subfolder in (figures, latex):
        subfolder.mkdir(parents=True, exist_ok=True)
    analysis = Analysis(findings)
    record, tables = record_of(findings), tabulate(analysis)
    write_csv_files(analysis, folder)
    every_table = [table for group in tables.values() for table in group]
    for table in every_table:
        _write(latex / f"{table.stem}.tex", [render_table(table)])
    _write(folder / "report.tex", [render_document(findings.name, record, every_table)])
    gallery = draw_gallery(analysis, figures)
    _write(folder / "report.md", [render_markdown(findings, record, tables, gallery)])
    _write(folder / "report.html", render_page(findings, record, tables, gallery, figures))


def _write(path: Path, pieces: Iterable[str]) -> None:
    with path.open("w", encoding="utf-8", errors="backslashreplace") as file:  # JSON can carry half a character
        file.writelines(pieces)
