"""A column of a table that a solver wrote, among whatever it wrote before, between and after the rows."""

import csv
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from paretod_client.text import did_you_mean
from paretod_client.wrapper.numerals import Unread
from paretod_client.wrapper.output import UnusableOutput

_DELIMITERS = ("\t", ";", ",", "|", None)  # None is for aligned columns
_REAL = r"(?:\d+\.?\d*|\.\d+)(?:[edq][-+]?\d+)?"
_NUMERIC = re.compile(rf"[-+\u2212]?(?:{_REAL}(?:[-+]\d{{3}})?|\d+,\d+(?:e[-+]?\d+)?|nan|inf(?:inity)?)|\*+", re.I)
# Fortran leaves no space before a sign or a field of stars. Three digits after a sign are an exponent.
_TOUCHING = re.compile(r"(?<=[\d.])(?=[-+]\d*\.\d|\*)|(?<=\*)(?=[-+.\d])")
_COMMENT = re.compile(r"\s*(#+|%|!|//)")
_RULE = re.compile(r"[-=_+|:\s]*")
_HEADINGS = (r"\S+", r"\S+(?: ?[(\[][^()\[\]]*[)\]])?", r"\S+(?: \S+)*")  # words, with units, or phrases
_QUOTED_HEADINGS = re.compile(
    r'\s*(?:variables\s*=|\()?(?:[\s,]*"[^"]*")+[\s,)]*', re.I
)  # as Fluent's and Tecplot's
_SUMMARY = re.compile(r"(?:(?:grand |sub)?totals?|sum|mean|average|avg)\W*", re.I)

_Header = tuple[str | None, list[str]]
"""A delimiter, and the headings that it gives."""


class _Line(NamedTuple):
    start: int
    text: str
    is_comment: bool


class _Table(NamedTuple):
    delimiter: str | None
    width: int
    column: int
    """The wanted one, counted from 0."""
    is_labelled: bool
    """Whether its rows start with text."""


def column_of(text: str, column: str | int) -> Iterator[tuple[object, int]]:
    """Each row's cell and position. A row that cannot be read gives an `Unread` that says why."""
    lines = []
    for match in re.finditer(r"^.*$", text, re.M):
        comment = _COMMENT.match(match[0])
        lines.append(_Line(match.start(), match[0][comment.end() if comment else 0 :], bool(comment)))
    return _named(lines, column) if isinstance(column, str) else _numbered(lines, column)


def _named(lines: Sequence[_Line], name: str) -> Iterator[tuple[object, int]]:
    """The header may come again, as on each page of a listing."""
    headers: list[tuple[int, list[_Header]]] = []
    for at, line in enumerate(lines):
        if ways := _as_header(line.text, name):
            above = lines[at - 1].text.split()
            is_message = headers and ways != headers[-1][1] and above and all(map(_is_numeric, above))
            if not is_message:  # which stands right under a row, and only mentions the name
                headers.append((at, ways))
    if not headers:
        if name in (word for line in lines for word in re.findall(r"[^\s,;|\"]+", line.text)):
            raise UnusableOutput(f'"{name}" stands in no line of headings; number the column, or use a pattern')
        words = {word for line in lines[:200] for word in re.findall(r"[^\W\d][^\s,;|\"]*", line.text)}
        raise UnusableOutput(f'there is no column "{name}"{did_you_mean(name, sorted(words))}')
    has_rows = False
    for (at, ways), (end, _) in zip(headers, [*headers[1:], (len(lines), [])], strict=True):
        body = lines[at + 1 : end]
        first = next((row for row, line in enumerate(body) if _has_numbers(line, ways)), None)
        if first is not None:
            has_rows = True
            table = _fitting(body[first], ways, name)
            yield from _rows(body[_start_of(table, body, first) :], table)
        elif end == len(lines) and (not has_rows or lines[at].text == lines[headers[-2][0]].text):
            yield Unread(f'the table with the column "{name}" has no rows'), lines[at].start


def _as_header(text: str, name: str) -> list[_Header]:
    """The ways to split a line into headings of which one is this name."""
    if name not in text:
        return []
    if _QUOTED_HEADINGS.fullmatch(text):
        headings = [heading.strip() for heading in re.findall(r'"([^"]*)"', text)]
        return [(",", headings), (None, headings)] if name in headings else []
    if re.search(r"(^|\s)=(\s|$)", text):
        return []
    ways: list[_Header] = [(each, _cells(text, each)) for each in _DELIMITERS if each and each in text]
    ways += [(None, re.findall(heading, text)) for heading in _HEADINGS]
    fitting = [(delimiter, headings) for delimiter, headings in ways if name in headings]
    # A heading may be a number, but a line of prose with a number in it is no header.
    return [each for each in fitting if each[0] or _is_numeric(name) or not any(map(_is_numeric, each[1]))]


def _has_numbers(line: _Line, ways: Sequence[_Header]) -> bool:
    """Whether the line could be a table's first row, and is not one of units or prose."""
    delimiter = _delimiter_of(line, ways)
    cells = [] if line.is_comment else _cells(line.text, delimiter)
    count = sum(map(_is_numeric, cells))
    return count > 0 and (len(cells) > 1 if delimiter else _is_numeric(cells[0]) or 2 * count >= len(cells))


def _delimiter_of(row: _Line, ways: Sequence[_Header]) -> str | None:
    """The header's own, unless its quotes leave that to the rows."""
    alike = [delimiter for delimiter, headings in ways if headings == ways[0][1]]
    return next((each for each in alike if each is None or each in row.text), alike[0])


def _fitting(row: _Line, ways: Sequence[_Header], name: str) -> _Table:
    for delimiter, headings in ways:
        if len(cells := _cells(row.text, delimiter)) == len(headings):
            if headings.count(name) > 1:
                raise UnusableOutput(f'several columns are called "{name}"; give the column\'s number')
            return _Table(delimiter, len(cells), headings.index(name), not _is_numeric(cells[0]))
    counts = (
        f"{len(ways[0][1])} headings and {len(_cells(row.text, _delimiter_of(row, ways)))} cells in its first row"
    )
    raise UnusableOutput(f'the table with "{name}" has {counts}; if that is as it should be, number the column')


def _numbered(lines: Sequence[_Line], number: int) -> Iterator[tuple[object, int]]:
    """The table starts at the first row of numbers that is wide enough, or else at one with labels."""
    for labels in (0, 1):
        for at, line in enumerate(lines):
            delimiter = next(each for each in _DELIMITERS if each is None or each in line.text.strip())
            delimiter = None if delimiter == "\t" and " " in line.text.strip() and not labels else delimiter
            cells = [] if line.is_comment else _cells(line.text, delimiter)
            numeric = cells[number - 1 : number] if labels and delimiter else cells[labels:]
            if len(cells) >= number and numeric and all(map(_is_numeric, numeric)):
                table = _Table(delimiter, len(cells), number - 1, not _is_numeric(cells[0]))
                first = _start_of(table, lines, at)
                title = next((each for each in reversed(lines[:first]) if not _RULE.fullmatch(each.text)), None)
                return _rows(lines[first:], table, _words(title) if title else "")
    raise UnusableOutput(f"there is no row of numbers with a column {number}; if text is among them, use a pattern")


def _start_of(table: _Table, lines: Sequence[_Line], row: int) -> int:
    """At or above this sure row. A gap or a word in one cell must not make a row pass for headings or units."""
    while row and not (above := lines[row - 1]).is_comment:
        numbers = [*map(_is_numeric, _cells(above.text, table.delimiter))]
        if len(numbers) != table.width or not (any(numbers) if table.is_labelled else numbers[0]):
            break
        row -= 1
    return row


def _rows(lines: Sequence[_Line], table: _Table, title: str | None = None) -> Iterator[tuple[object, int]]:
    """A table without headings has the `title` that stood above it, and goes on wherever that comes again."""
    above: _Line | None = None  # the last line of text since the last row
    is_apart = False
    for line in lines:
        if _RULE.fullmatch(line.text):
            is_apart = is_apart or not line.is_comment
            continue
        cells = _cells(line.text, table.delimiter)
        is_title = bool(title) and _words(line) == title and not table.is_labelled
        if line.is_comment or is_title or not _is_row(cells, table, is_apart):
            above = line
            continue
        if above and _words(above) != title:
            headings = _cells(above.text, table.delimiter)
            is_header = len(headings) == len(cells) and not any(map(_is_numeric, headings))
            if title is None and (is_header + is_apart + (len(cells) != table.width)) > 1:
                return  # another table has begun
            if is_header or (is_apart and not above.is_comment):
                yield Unread("cannot tell whether another table begins; use a pattern"), line.start
                return
        above, is_apart = None, False
        if len(cells) != table.width:
            yield Unread(f"a row has {len(cells)} cells, expected {table.width}"), line.start
        elif line is not lines[0] and _SUMMARY.fullmatch(cells[0]):
            yield (
                Unread("cannot tell whether a line is a row of the table or sums it up; use a pattern"),
                line.start,
            )
        elif not (table.delimiter or table.is_labelled or _is_numeric(cells[0])):
            yield Unread("cannot tell whether a line is a row of the table; use a pattern"), line.start
        else:
            yield cells[table.column], line.start


def _is_row(cells: Sequence[str], table: _Table, is_apart: bool) -> bool:
    """Right under a row, whatever might be another is one, so that it fails if it cannot be read."""
    numbers = [*map(_is_numeric, cells)]
    is_as_wide = len(cells) == table.width
    if is_apart:
        return all(numbers) or (is_as_wide and (any(numbers) if table.is_labelled else numbers[0]))
    if numbers[0] or (table.is_labelled and (len(cells) > 1 or not table.delimiter)):
        return True
    return is_as_wide and len(cells) > 1 and (bool(table.delimiter) or all(numbers[1:]))


def _cells(text: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        words = (word.strip("()") if _is_numeric(word.strip("()")) else word for word in text.split())
        return [cell for word in words for cell in _apart(word)]
    text = text.strip().strip("|") if delimiter == "|" else text.rstrip(f" {delimiter}" * (delimiter == "\t"))
    try:
        return [cell.strip() for cell in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return [text]


def _apart(word: str) -> list[str]:
    parts = _TOUCHING.split(word)
    return parts if len(parts) > 1 and all(map(_is_numeric, parts)) else [word]


def _is_numeric(cell: str) -> bool:
    return len(cell) < 400 and bool(_NUMERIC.fullmatch(cell))


def _words(line: _Line) -> str:
    return " ".join(word for word in line.text.split() if not _is_numeric(word))
