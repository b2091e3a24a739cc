"""Tables whose columns are set apart by spaces. A heading or a cell may hold spaces, and a cell may be empty."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice, pairwise, takewhile
from typing import NamedTuple

from paretod.study.columns import loosely
from paretod.study.spec import StudySpec
from paretod_common.errors import invalid
from paretod_service.importing.header import COMMENT_MARK, Header, Layout, Row
from paretod_service.importing.states import is_about_states, may_hold_states
from paretod_service.spreadsheets import MAX_COLUMNS

_QUOTED = r'"(?:[^"]|"")*+"(?!\S)'
_BRACKETED = r"[(\[][^()\[\]]{0,40}[)\]]"
_MOMENT = re.compile(r"\d{1,4}[-./]\d\d?[-./]\d{1,4} \d\d?:\d\d\S*")
_DATE_AND_TIME = re.compile(r"(date|day|datum)\S* \S*(time|clock|zeit)", re.I)
_CELL = re.compile(rf"{_QUOTED}|{_MOMENT.pattern}|(?:\S++|(?<=\d)[\u00a0\u202f\u2009](?=\d{{3}}(?!\d)))++")
_HEADING = re.compile(rf"{_QUOTED}|(?:{_BRACKETED}|[^\s(\[]++|\S)++(?:\s{{1,40}}+{_BRACKETED}(?!\S))?")
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_ONE_SPACE = re.compile(r"\S \S")
_LEAD_IN = re.compile(rf"{COMMENT_MARK.pattern}(?:\s*\w+:(?=\s))?")  # such as `# columns:`


class _Piece(NamedTuple):
    text: str
    start: int
    end: int


def rows_of(lines: Iterable[str]) -> Iterator[Row]:
    for number, text in enumerate(lines, 1):
        line = _COLOUR.sub("", text) if "\x1b" in text else text
        is_plain = line.isascii() and '"' not in line and "#" not in line and ":" not in line
        cells = line.split(maxsplit=MAX_COLUMNS) if is_plain else [each.text for each in _cells_in(line)]
        yield Row(f"row {number}", cells, line)


class Aligned(Layout):
    delimiter = " "

    def __init__(self, spec: StudySpec) -> None:
        super().__init__(spec)
        self._names = {loosely(name) for name in (*self.variables, *spec.results)}
        self._lengths = sorted({len(name.split()) for name in self._names} - {1}, reverse=True)

    def as_header(self, row: Row) -> Header:
        """Headings end at wide gaps if that leaves every name and state a column, and at any space otherwise."""
        words = self._words_in(row.line)
        header = super().as_header(row._replace(cells=[each.text for each in _phrases(words, row.line)]))
        if header.missing or any(map(_hides_states, header.headings)):
            return super().as_header(row._replace(cells=[each.text for each in words]))
        return header

    def placer(self, header: Header) -> Callable[[Row], Sequence[object]]:
        return _Placer(header, self._words_in(header.row.line)).place

    def _words_in(self, line: str) -> list[_Piece]:
        """A header's words. A unit stays with its name, and so do the words of one of the study's names."""
        lead_in = _LEAD_IN.match(line)
        if lead_in and loosely(line.split(maxsplit=1)[0]) in self._names:
            lead_in = None
        words, joined, at = _pieces(_HEADING, line, lead_in.end() if lead_in else 0), [], 0
        while at < len(words):
            runs = (words[at : at + length] for length in self._lengths)
            run = next((each for each in runs if self._is_name(_joined(each).text)), words[at : at + 1])
            joined.append(_joined(run))
            at += len(run)
        return joined

    def _is_name(self, text: str) -> bool:
        return any(loosely(each) in self._names for each in (text, re.sub(rf"{_BRACKETED}$", "", text)))


class _Placer:
    """Puts a row's cells under their headings. Its last cell is the label that pandas prints left of the header."""

    def __init__(self, header: Header, words: list[_Piece]) -> None:
        self._words, self._phrases = words, _phrases(words, header.row.line)
        self._is_wide = len(header.headings) == len(self._phrases)
        self._headings = self._phrases if self._is_wide else words
        self._starts, self._ends = [each.start for each in self._headings], [each.end for each in self._headings]
        read = {indices[0] for indices in header.found.values()}
        read |= {index for index, heading in enumerate(header.headings) if may_hold_states(heading)}
        self._leading = len(read) if max(read) < len(read) else None
        """How many columns are read, if no other stands before them."""
        self._parts_moments = bool(_DATE_AND_TIME.search(" ".join(header.headings)))
        """Whether a date and its time have a column each."""
        self._count: int | None = None
        """How many cells the rows have, if that alone tells whether a heading is one word or several."""

    def place(self, row: Row) -> Sequence[object]:
        count, width = len(row.cells), len(self._headings)
        if self._parts_moments and len(parted := row.line.split()) == width > count and _MOMENT.search(row.line):
            return [*parted, ""]
        if count == len(self._words) and len(self._phrases) == count and not _ONE_SPACE.search(row.line):
            return [*row.cells, ""]
        cells = _cells_in(row.line)
        groups = _phrases(cells, row.line)
        if self._is_wide and count == len(self._words) and all(map(_overlap, cells, self._words)):
            return [*self._by_phrase(cells), ""]
        if self._is_wide and width > 1:
            if len(groups) == width and groups[0].end > self._starts[0]:
                return [*(each.text for each in groups), ""]
            if count >= width and (placed := self._by_position(groups)):  # a cell is empty, and another has spaces
                return placed
        if count == width or (count == len(self._words) and len(groups) != width):
            self._count = self._count or count
            if count == self._count:
                return [*(row.cells if count == width else self._by_phrase(cells)), ""]
        elif len(groups) == len(self._phrases) > 1 and len(self._phrases) < width and count < width:
            pass  # a name is only a part of a heading, as `mass` is of `mass flow`
        elif placed := self._by_position(groups) or self._by_position(cells):
            return placed
        elif self._leading and self._leading <= count < width and _is_even(cells):
            return [*row.cells, *[""] * (width + 1 - count)]
        hint = "put quotes around a heading or a cell that has spaces, and NaN in an empty cell"
        raise invalid(f"got {count} cells, expected {width} as in the header; {hint}", row.location)

    def _by_phrase(self, cells: Sequence[_Piece]) -> list[str]:
        texts = [list[str]() for _ in self._headings]
        for word, cell in zip(self._words, cells, strict=True):
            texts[bisect_right(self._starts, word.start) - 1].append(cell.text)
        return [*map(" ".join, texts)]

    def _by_position(self, cells: Sequence[_Piece]) -> list[str] | None:
        """If each cell stands under one heading, and no other cell under that."""
        placed = [""] * (len(self._headings) + 1)
        if cells[0].end < self._starts[0]:
            placed[-1], cells = cells[0].text, cells[1:]
        if len(cells) < len(self._headings) and not self._is_wide:
            return None
        for cell in cells:
            index = bisect_right(self._ends, cell.start)
            if bisect_left(self._starts, cell.end) != index + 1 or placed[index]:
                return None
            placed[index] = cell.text
        return placed


def _pieces(pattern: re.Pattern[str], line: str, start: int = 0) -> list[_Piece]:
    found = islice(pattern.finditer(line, start), MAX_COLUMNS + 1)
    return [_Piece(_unquoted(each[0]), *each.span()) for each in found]


def _unquoted(text: str) -> str:
    return text[1:-1].replace('""', '"') if len(text) > 1 and text[0] == text[-1] == '"' else text


def _cells_in(line: str) -> list[_Piece]:
    """Without a comment at the end of the line."""
    cells = _pieces(_CELL, line)
    if not cells or COMMENT_MARK.match(line):
        return cells
    return [*takewhile(lambda each: line[each.start : each.end] != "#", cells)]


def _phrases(pieces: Sequence[_Piece], line: str) -> list[_Piece]:
    """Pieces joined wherever a single space is between them."""
    runs: list[list[_Piece]] = []
    for piece in pieces:
        if runs and line[runs[-1][-1].end : piece.start] == " ":
            runs[-1].append(piece)
        else:
            runs.append([piece])
    return [*map(_joined, runs)]


def _joined(run: Sequence[_Piece]) -> _Piece:
    return _Piece(" ".join(each.text for each in run), run[0].start, run[-1].end)


def _overlap(one: _Piece, other: _Piece) -> bool:
    return one.start < other.end and other.start < one.end


def _hides_states(heading: str) -> bool:
    return not is_about_states(heading) and any(map(is_about_states, heading.split()))


def _is_even(cells: Sequence[_Piece]) -> bool:
    """Whether no gap could be an empty cell."""
    gaps = {after.start - before.end for before, after in pairwise(cells)}
    return len(gaps) <= 1 and max(gaps, default=1) <= 2
