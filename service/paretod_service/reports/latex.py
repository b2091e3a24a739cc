"""Tables for a paper, and a document that holds them all.

A large table is cut into floats that each fit a page. `longtable` would cut it for us, but does not work in the
two-column layout of most journals.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import product

from paretod_service.reports.labels import shorten
from paretod_service.reports.latex_text import escape, escape_lines
from paretod_service.reports.record import Record
from paretod_service.reports.tables import Entry, Row, Table

_MAX_RIVALS = 4  # columns beside the control's
_MAX_TALLIES = 8  # columns of a table of pairs
_MAX_LINES = 32
_LABEL_WIDTH, _LABEL_LINES = 20, 6
_SHADES = {1: r"\cellcolor[gray]{0.75}", 2: r"\cellcolor[gray]{0.9}", None: ""}
_PACKAGES = r"\usepackage{colortbl,graphicx}"


def render_document(title: str, record: Record, tables: Sequence[Table]) -> str:
    versions = ", ".join(f"{name} {version}" for name, version in record.versions.items())
    lines = [
        r"\documentclass[a4paper]{article}",
        r"\usepackage[margin=2cm]{geometry}",
        _PACKAGES,
        r"\renewcommand{\topfraction}{0.9}",
        r"\begin{document}",
        rf"\section*{{{escape(shorten(title, 200))}}}",
        escape(" ".join([record.size, *record.warnings, f"Versions: {versions}."])),
        "",
        *(rf"\input{{tables/{table.stem}}}" for table in tables),
        r"\end{document}",
    ]
    return "\n".join(lines) + "\n"


def render_table(table: Table) -> str:
    parts = list(product(_column_groups(table), _row_groups(table.rows)))
    lines = [f"% Needs {_PACKAGES}"]
    for number, (columns, rows) in enumerate(parts, 1):
        caption = (
            escape(table.caption) + " The best is dark grey and the second best light grey." * table.has_places
        )
        if len(parts) > 1:
            caption += f" Part {number} of {len(parts)}."
        label = f"tab:{table.stem}" + (f":{number}" if number > 1 else "")
        lines += _float(table, columns, rows, rf"\caption{{{caption}}}\label{{{label}}}")
        if number % 8 == 0:
            lines.append(r"\clearpage")  # LaTeX can hold back only so many floats
    return "\n".join(lines) + "\n"


def _column_groups(table: Table) -> list[list[int]]:
    """The columns of each float. Every one has the control, to which the marks refer."""
    repeated = [] if table.control is None else [table.control]
    rivals = [column for column in range(len(table.headings)) if column != table.control]
    count = max(1, math.ceil(len(rivals) / (_MAX_RIVALS if repeated else _MAX_TALLIES)))
    size = math.ceil(len(rivals) / count)
    return [sorted([*repeated, *rivals[group * size : (group + 1) * size]]) for group in range(count)]


def _row_groups(rows: Sequence[Row]) -> list[list[Row]]:
    heights = [len(_label_lines(row.label)) for row in rows]
    even_share = math.ceil(sum(heights) / max(1, math.ceil(sum(heights) / _MAX_LINES)))
    groups: list[list[Row]] = [[]]
    filled = 0
    for row, height in zip(rows, heights, strict=True):
        if groups[-1] and filled + height > even_share:
            groups.append([])
            filled = 0
        groups[-1].append(row)
        filled += height
    return groups


def _float(table: Table, columns: Sequence[int], rows: Sequence[Row], caption: str) -> Iterator[str]:
    extra = table.has_omnibus
    totals = table.totals if rows[-1] is table.rows[-1] else ()
    yield rf"\begin{{table*}}[htp]{caption}"
    yield r"\smallskip\centering\footnotesize\setlength{\tabcolsep}{4pt}\renewcommand{\arraystretch}{1.15}"
    yield r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
    yield rf"\begin{{tabular}}{{{'l' * (1 + len(columns) + extra)}}}\hline"
    yield _line([table.corner, *(_label(table.headings[column]) for column in columns), *["All"] * extra])
    for group in filter(None, (rows, totals)):
        yield r"\hline"
        for row in group:
            entries = (_entry(row.entries[column]) for column in columns)
            yield _line([_label(row.label), *entries, *[escape(row.omnibus)] * extra])
    yield r"\hline\end{tabular}}"
    yield rf"\par\smallskip\parbox{{0.9\linewidth}}{{\centering {escape(' '.join(table.notes))}}}"
    yield r"\end{table*}"


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _label_lines(label: str) -> list[str]:
    return escape_lines(label, _LABEL_WIDTH, _LABEL_LINES)


def _label(label: str) -> str:
    lines = _label_lines(label)
    return lines[0] if len(lines) == 1 else r"\begin{tabular}{@{}l@{}}" + r"\\ ".join(lines) + r"\end{tabular}"


def _entry(entry: Entry) -> str:
    """A cell, with its spread as a subscript, as in jMetal's tables."""
    spread = rf"\textsubscript{{{_number(entry.spread)}}}" if entry.spread else ""
    runs = f"[{entry.runs}]" if entry.runs else ""
    return _SHADES[entry.place] + " ".join(
        filter(None, (_number(entry.centre) + spread, escape(entry.mark), runs, entry.feasible))
    )


def _number(text: str) -> str:
    """A number with a true minus, which is as wide as a plus and so keeps a column's digits in line."""
    return escape(text).replace("-", "$-$")
