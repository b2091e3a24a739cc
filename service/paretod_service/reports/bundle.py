"""Every file of a campaign's report."""

from base64 import b64encode
from collections.abc import Iterable, Iterator
from io import BytesIO
from itertools import chain
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from PIL import Image

from paretod_service.reports.analysis import Analysis
from paretod_service.reports.doubts import doubts_of
from paretod_service.reports.figures.gallery import Gallery, Picture, draw_gallery
from paretod_service.reports.latex import render_document, render_figure, render_listing, render_table
from paretod_service.reports.markdown import render_markdown
from paretod_service.reports.record import Record, record_of
from paretod_service.reports.results import CampaignResults
from paretod_service.reports.selection import select
from paretod_service.reports.spelling import spell_indicator
from paretod_service.reports.tables import Tables, tabulate
from paretod_service.reports.tables.grid import SIZES
from paretod_service.reports.tables.settings import listings
from paretod_service.reports.tidy import write_csv_files


def write_report(results: CampaignResults, folder: Path) -> None:
    """Write the report into a folder, which is made if need be. Only files of the report's names are touched."""
    figures = folder / "figures"
    for subfolder in (figures, folder / "tables"):
        subfolder.mkdir(parents=True, exist_ok=True)
    selection, width = select(results), results.options.width
    record, tables = record_of(results, doubts_of(selection.rivals)), tabulate(selection)
    write_csv_files(Analysis(results), selection.rivals, folder)
    gallery = draw_gallery(selection, figures)
    floats = {
        **{f"tables/{each.stem}": render_listing(each, width) for each in listings(selection.rivals)},
        **{f"tables/{each.stem}": render_table(each, width) for each in chain(*tables.values())},
        **{f"figures/{each.stem}": render_figure(each) for each in gallery.pictures},
    }
    for path, source in floats.items():
        _write(folder / f"{path}.tex", [source])
    _write(folder / "report.tex", [render_document(results.name, record, [*floats], width)])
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
    environment.globals.update(data_url=data_url, spell=spell_indicator, sizes=SIZES)
    template = environment.get_template("report.html")
    return template.generate(results=results, record=record, tables=tables, gallery=gallery)
