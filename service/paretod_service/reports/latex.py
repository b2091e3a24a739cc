"""Tables and figures as floats for a two-column paper, and a document that holds them all.

A table takes one column if it can, and otherwise both. Next its spreads move under its averages, and last it is cut
into several floats. `longtable` would cut it for us, but does not work in two columns.
"""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, product
from typing import NamedTuple, TypeVar

from paretod_service.reports.figures.gallery import Picture
from paretod_service.reports.labels import shorten
from paretod_service.reports.latex_text import escape, lines_of, width_of
from paretod_service.reports.record import Record
from paretod_service.reports.tables.grid import SIZES, Entry, Row, Table
from paretod_service.reports.tables.settings import Listing

_POINTS_PER_MM = 2.845
_GUTTER = 12  # points between the columns of a page
_PADDING, _WIDEST_PADDING = 7, 16  # points between the columns of a table
_WIDEST_PAGE = 200  # mm; past half of it, a journal has one column
_MAX_LINES = 36
_MAX_WAITING = 12  # floats; LaTeX can hold back only so many
_LABEL_WIDTH, _HEADING_WIDTH, _LABEL_LINES = 20, 14, 6
_SHADES = {1: r"\cellcolor[gray]{0.78}", 2: r"\cellcolor[gray]{0.92}", None: ""}
_PACKAGES = r"\usepackage{colortbl,graphicx,tabularx}"
_SYMBOL = re.compile(r"(?<![^\s(])[MDpt](?= = |$| objectives| variables| is | tests)|\b1/D\b|(?<![^(])\+")

_Item = TypeVar("_Item")


class _Layout(NamedTuple):
    wide: bool
    stacked: bool
    """Whether a spread stands under its average."""
    groups: Sequence[Sequence[int]]
    """The columns of each float."""
    spare: float
    """Points of the line that are left over."""


def render_document(title: str, record: Record, inputs: Sequence[str], width: float) -> str:
    """`inputs` are the files of floats, and `width` is a column's, in mm."""
    versions = ", ".join(f"{name} {version}" for name, version in record.versions.items())
    columns = _columns_of_page(width)
    lines = [
        rf"\documentclass[a4paper,{'two' if columns == 2 else 'one'}column]{{article}}",
        rf"\usepackage[textwidth={_page(width):.0f}pt,columnsep={_GUTTER}pt,vmargin=2cm]{{geometry}}",
        _PACKAGES,
        r"\renewcommand{\topfraction}{0.9}\renewcommand{\dbltopfraction}{0.9}",
        r"\extrafloats{100}\maxdeadcycles=1000",  # each float that waits counts towards both
        r"\begin{document}\raggedbottom\suppressfloats[t]",
        rf"\section*{{\raggedright {escape(shorten(title, 200))}}}",
        rf"{{\raggedright {escape(' '.join([record.size, *record.warnings, f'Versions: {versions}.']))}\par}}",
        *(
            rf"\input{{{path}}}" + r"\clearpage" * (number % _MAX_WAITING == 0)
            for number, path in enumerate(inputs, 1)
        ),
        r"\end{document}",
    ]
    return _source(lines)


def render_figure(picture: Picture) -> str:
    return _source(
        [
            r"% Needs \usepackage{graphicx}",
            r"\begin{figure}[tbp]\centering",
            rf"\includegraphics[width=\linewidth,height=0.8\textheight,keepaspectratio]{{figures/{picture.stem}.pdf}}",
            rf"\caption{{{_prose(f'{picture.title}. {picture.caption}')}}}\label{{fig:{picture.stem}}}",
            r"\end{figure}",
        ]
    )


def render_table(table: Table, width: float) -> str:
    layout = _layout(table, width)
    heights = [
        max(len(_label(row.label)), *(len(_lines(each, layout.stacked)) for each in row.entries))
        for row in table.rows
    ]
    padding = _PADDING + max(0, 0.8 * layout.spare) / (len(table.corner) + len(layout.groups[0]) + 1)
    parts = product(layout.groups, _split(table.rows, heights))
    bodies = [_tabular(table, columns, rows, layout.stacked) for columns, rows in parts]
    return _floats(table.stem, table.caption, bodies, layout.wide, padding)


def render_listing(listing: Listing, width: float) -> str:
    *fixed, _ = zip(listing.headings, *listing.rows, strict=True)
    taken = sum(_width(line for text in column for line in _label(text)) for column in fixed)
    wide = max(width_of(row[-1]) for row in listing.rows) > 2 * (width * _POINTS_PER_MM - taken - _PADDING)
    room = max(40, (_page(width) if wide else width * _POINTS_PER_MM) - taken - _PADDING)
    heights = [max(len(_label(row[0])), math.ceil(1.15 * width_of(row[-1]) / room)) for row in listing.rows]
    alignment = "l" + "r" * (len(fixed) - 1) + r">{\raggedright\arraybackslash}X"
    bodies = [
        [
            rf"\begin{{tabularx}}{{\linewidth}}{{{alignment}}}\hline",
            _line(map(_prose, listing.headings)) + r"\hline",
            *(_line([_stack(map(escape, _label(name)), "l", "t"), *map(_prose, rest)]) for name, *rest in rows),
            r"\hline\end{tabularx}",
        ]
        for rows in _split(listing.rows, heights)
    ]
    return _floats(listing.stem, listing.caption, bodies, wide, _PADDING)


def _columns_of_page(width: float) -> int:
    return 2 if 2 * width <= _WIDEST_PAGE else 1


def _page(width: float) -> float:
    """The width of the text, in points."""
    return _columns_of_page(width) * (width * _POINTS_PER_MM + _GUTTER) - _GUTTER


def _layout(table: Table, width: float) -> _Layout:
    every = range(len(table.headings))
    lead = _width([table.corner[0], *(line for row in table.rows for line in _label(row.label))])
    lead += sum(map(_width, zip(table.corner[1:], *(row.sizes for row in table.rows), strict=True)))
    lead = max(lead, _width(row.label for row in table.totals))
    lead += _width(row.omnibus for row in table.rows) * table.has_omnibus
    inline, stacked = ([_column_width(table, column, each) for column in every] for each in (False, True))
    for wide, room in enumerate((width * _POINTS_PER_MM, _page(width))):
        if (spare := room - lead - sum(inline)) >= 0:
            return _Layout(bool(wide), False, [every], spare)
    # Every part has the control, to which the marks refer.
    repeated = [] if table.control is None else [table.control]
    rivals = [column for column in every if column != table.control]
    for count in range(1, max(1, len(rivals)) + 1):
        edges = [math.ceil(len(rivals) * part / count) for part in range(count + 1)]
        groups = [sorted([*repeated, *rivals[start:end]]) for start, end in pairwise(edges)]
        if (spare := _page(width) - lead - max(sum(stacked[each] for each in group) for group in groups)) >= 0:
            break
    return _Layout(True, True, groups, spare)


def _column_width(table: Table, column: int, stacked: bool) -> float:
    cells = (line for row in (*table.rows, *table.totals) for line in _lines(row.entries[column], stacked))
    return _width([*_heading(table.headings[column]), *(line.replace("-", "+") for line in cells)])


def _width(lines: Iterable[str]) -> float:
    return max(map(width_of, lines), default=0) + _PADDING


def _split(rows: Sequence[_Item], heights: Sequence[int]) -> list[list[_Item]]:
    """Rows in groups of about equal height, each of which fits a page."""
    even_share = sum(heights) / max(1, math.ceil(sum(heights) / _MAX_LINES))
    groups: list[list[_Item]] = [[]]
    filled = 0
    for row, height in zip(rows, heights, strict=True):
        if groups[-1] and (filled >= even_share or filled + height > _MAX_LINES):
            groups.append([])
            filled = 0
        groups[-1].append(row)
        filled += height
    return groups


def _floats(stem: str, caption: str, bodies: Sequence[Iterable[str]], wide: bool, padding: float) -> str:
    lines, kind = [f"% Needs {_PACKAGES}"], "table" + "*" * wide
    style = rf"\centering\footnotesize\setlength{{\tabcolsep}}{{{min(padding, _WIDEST_PADDING) / 2:.1f}pt}}"
    style += r"\renewcommand{\arraystretch}{1.15}"
    for number, body in enumerate(bodies, 1):
        part = f" Part {number} of {len(bodies)}." * (len(bodies) > 1)
        label = f"tab:{stem}" + f":{number}" * (number > 1)
        lines += [rf"\begin{{{kind}}}[tbp]\caption{{{_prose(caption)}{part}}}\label{{{label}}}\smallskip", style]
        lines += [*body, rf"\end{{{kind}}}" + r"\clearpage" * (number % 8 == 0)]
    return _source(lines)


def _tabular(table: Table, columns: Sequence[int], rows: Sequence[Row], stacked: bool) -> Iterator[str]:
    extra, lead = table.has_omnibus, len(table.corner)

    def entries(row: Row) -> list[str]:
        return [*(_entry(row.entries[column], stacked) for column in columns), *[escape(row.omnibus)] * extra]

    # The widths above are estimates, so a table that is still too wide for the journal's fonts is scaled.
    yield r"\sbox0{\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
    yield rf"\begin{{tabular}}{{l{'r' * (lead - 1)}{'c' * len(columns)}{'l' * extra}}}\hline"
    headings = (_stack(map(escape, _heading(table.headings[column]))) for column in columns)
    yield _line([*map(_prose, table.corner), *headings, *["All"] * extra])
    is_tall = stacked and any(entry.spread for row in rows for entry in row.entries)
    has_rules = is_tall or len({row.label for row in rows}) < len(rows)
    for above, row in zip([None, *rows], rows, strict=False):
        is_new = is_tall or above is None or above.label != row.label
        if above is None or (is_new and has_rules):
            yield r"\hline"
        yield _line([_stack(map(escape, _label(row.label)), "l") * is_new, *row.sizes, *entries(row)])
    if table.totals and rows[-1] is table.rows[-1]:
        yield r"\hline"
        yield from (
            _line([rf"\multicolumn{{{lead}}}{{l}}{{{_prose(row.label)}}}", *entries(row)]) for row in table.totals
        )
    yield r"\hline\end{tabular}}}\usebox0\par\smallskip"
    notes = [SIZES] * (lead > 1) + ["Dark grey is best, light grey second best."] * table.has_places
    text = _prose(" ".join([*notes, *table.notes]))
    yield rf"\parbox{{\ifdim\wd0>0.5\linewidth\wd0\else\linewidth\fi}}{{\raggedright {text}}}"


def _source(lines: Iterable[str]) -> str:
    return "\n".join(lines) + "\n"


def _line(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _label(text: str) -> list[str]:
    return lines_of(text, _LABEL_WIDTH, _LABEL_LINES)


def _heading(text: str) -> list[str]:
    return lines_of(text, _HEADING_WIDTH, _LABEL_LINES)


def _stack(lines: Iterable[str], alignment: str = "c", anchor: str = "c") -> str:
    first, *rest = lines
    if not rest:
        return first
    return rf"\begin{{tabular}}[{anchor}]{{@{{}}{alignment}@{{}}}}" + r"\\ ".join([first, *rest]) + r"\end{tabular}"


def _lines(entry: Entry, stacked: bool) -> list[str]:
    spread, runs = f"({entry.spread})" * bool(entry.spread), f"[{entry.runs}]" * bool(entry.runs)
    lines = [(entry.centre, entry.mark), (spread, runs)] if stacked else [(entry.centre, spread, entry.mark, runs)]
    return [text for words in (*lines, (entry.feasible,)) if (text := " ".join(filter(None, words)))] or [""]


def _entry(entry: Entry, stacked: bool) -> str:
    """A cell. Its signs are those of mathematics, which are equally wide and so keep a column's digits in line."""
    signed = (line.replace("-", "\N{MINUS SIGN}") for line in _lines(entry, stacked))
    lines = (escape(line).replace("+", "$+$") for line in signed)
    return _SHADES[entry.place] + _stack(lines)


def _prose(text: str) -> str:
    """Text with its symbols in italics, true minus signs, and no line break inside an equation."""
    escaped = escape(re.sub(r"(?:(?<=[ (])|(?<=\de))-(?=\d)", "\N{MINUS SIGN}", text))
    return _SYMBOL.sub(r"$\g<0>$", escaped).replace(" = ", "~=~")
