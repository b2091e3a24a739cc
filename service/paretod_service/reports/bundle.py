"""Every file of a campaign's report."""

from base64 import b64encode
from collections.abc import Iterable, Iterator
from io import BytesIO
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from PIL import Image

from paretod_service.reports.analysis import Analysis
from paretod_service.reports.doubts import doubts_of
from paretod_service.reports.figures.gallery import Gallery, Picture, draw_gallery
from paretod_service.reports.latex import render_document, render_table
from paretod_service.reports.markdown import render_markdown
from paretod_service.reports.record import Record, record_of
from paretod_service.reports.results import CampaignResults
from paretod_service.reports.tables import Tables, tabulate
from paretod_service.reports.tidy import write_csv_files


def write_report(results: CampaignResults, folder: Path) -> None:
    """Write the report into a folder, which is made if need be. Only files of the report's names are touched."""
    figures, latex = folder / "figures", folder / "tables"
    for subfolder in (figures, latex):
        subfolder.mkdir(parents=True, exist_ok=True)
    analysis = Analysis(results)
    record, tables = record_of(results, doubts_of(analysis)), tabulate(analysis)
    write_csv_files(analysis, folder)
    every_table = [table for group in tables.values() for table in group]
    for table in every_table:
        _write(latex / f"{table.stem}.tex", [render_table(table)])
    _write(folder / "report.tex", [render_document(results.name, record, every_table)])
    gallery = draw_gallery(analysis, figures)
    _write(folder / "report.md", [render_markdown(results, record, tables, gallery)])
    _write(folder / "report.html", _render_page(results, record, tables, gallery, figures))


def _write(path: Path, pieces: Iterable[str]) -> None:
    with path.open("w", encoding="utf-8", errors="backslashreplace") as file:  # JSON can carry half a character
        file.writelines(pieces)


def _render_page(
    results: CampaignResults, record: Record, tables: Tables, gallery: Gallery, figures: Path
) -> Iterator[str]:
    """`report.html`, which needs no other file. It comes in pieces, to hold one picture at a time."""

    def data_url(picture: Picture) -> str:
        compact = BytesIO()  # with a palette, which takes a quarter of the room
        with Image.open(figures / f"{picture.stem}.png") as image:
            image.convert("RGB").quantize(method=Image.Quantize.MEDIANCUT).save(compact, "png")
        return "data:image/png;base64," + b64encode(compact.getvalue()).decode()

    environment = Environment(
        loader=PackageLoader("paretod_service.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    template = environment.get_template("report.html")
    return template.generate(results=results, record=record, tables=tables, gallery=gallery, data_url=data_url)
