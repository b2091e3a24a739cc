"""`report.md`, in GitHub's dialect. Users' text never starts a line, where more characters have a meaning."""

import re
from collections.abc import Iterable, Iterator, Sequence

from paretod_service.reports.figures.gallery import Gallery, Picture
from paretod_service.reports.labels import one_line
from paretod_service.reports.record import Record
from paretod_service.reports.results import CampaignResults
from paretod_service.reports.spelling import spell_indicator
from paretod_service.reports.tables import Tables
from paretod_service.reports.tables.grid import SIZES, Entry, Row, Table

_SPECIAL = re.compile(r"[\\`*_\[\]<>#|~&$]")
_EMPHASIS = {1: "**", 2: "*", None: ""}


def render_markdown(results: CampaignResults, record: Record, tables: Tables, gallery: Gallery) -> str:
    blocks = [f"# {_escape(results.name)}", record.size]
    blocks += [f"> {warning}" for warning in (*record.warnings, *gallery.warnings)]
    for section, group in tables.items():
        blocks.append(f"## {_escape(spell_indicator(section))}")
        blocks += (block for table in group for block in _table(table))
        blocks += map(_picture, gallery.of_indicator.get(section, ()))
    if record.failures:
        blocks += ["## Failed runs", _plain_grid(("Runs", "Message", "Where"), record.failures)]
    for label, pictures in gallery.of_problem.items():
        blocks += [f"## Figures: {_escape(label)}", *map(_picture, pictures)]
    return "\n\n".join([*blocks, *_provenance(results, record)]) + "\n"


def _table(table: Table) -> Iterator[str]:
    extra = table.has_omnibus
    headings = [*table.corner, *map(_escape, table.headings), *["All"] * extra]
    rows = [
        [_escape(row.label), *_sizes(table, row), *map(_entry, row.entries), *[row.omnibus] * extra]
        for row in (*table.rows, *table.totals)
    ]
    yield _escape(table.caption) + " The best is bold and the second best italic." * table.has_places
    yield _grid(headings, rows)
    if notes := [SIZES] * (len(table.corner) > 1) + [*table.notes]:
        yield _escape(" ".join(notes))


def _sizes(table: Table, row: Row) -> Sequence[str]:
    return row.sizes or [""] * (len(table.corner) - 1)


def _entry(entry: Entry) -> str:
    emphasis = _EMPHASIS[entry.place]
    spread = f"({entry.spread})" if entry.spread else ""
    runs = f"\\[{entry.runs}\\]" if entry.runs else ""
    return " ".join(filter(None, (f"{emphasis}{entry.centre}{emphasis}", spread, entry.mark, runs, entry.feasible)))


def _picture(picture: Picture) -> str:
    title = _escape(picture.title)
    return f"![{title}](figures/{picture.stem}.png)\n\n{title}. {_escape(picture.caption)}"


def _provenance(results: CampaignResults, record: Record) -> Iterator[str]:
    problems = [
        (each.label, each.objectives, each.variables, each.evaluations, each.reference_text)
        for each in results.problems
    ]
    yield "## Problems"
    yield _plain_grid(("Problem", "Objectives", "Variables", "Evaluations", "Reference point of hv"), problems)
    yield "## Settings"
    yield _plain_grid(("Algorithm", "Problems", "Options"), record.settings)
    yield f"Statistics: {_escape(record.statistics)}"
    yield "## Versions"
    yield _plain_grid(("Software", "Version"), record.versions.items())
    yield "## Spec"
    yield f"```json\n{record.spec}\n```"  # no line of JSON starts with a backtick, so none closes the fence


def _plain_grid(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return _grid(headings, ([_escape(str(value)) for value in row] for row in rows))


def _grid(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (headings, ["---"] * len(headings), *rows))


def _escape(text: str) -> str:
    return _SPECIAL.sub(r"\\\g<0>", one_line(text))
