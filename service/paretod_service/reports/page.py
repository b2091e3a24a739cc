"""`report.html`, which needs no other file."""

from base64 import b64encode
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from PIL import Image

from paretod_service.reports.figures.gallery import Gallery, Picture
from paretod_service.reports.findings import Findings
from paretod_service.reports.record import Record
from paretod_service.reports.tables import Tables


def render_page(
    findings: Findings, record: Record, tables: Tables, gallery: Gallery, figures: Path
) -> Iterator[str]:
    """In pieces, so that only one picture is in memory at a time."""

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
    return template.generate(findings=findings, record=record, tables=tables, gallery=gallery, data_url=data_url)
