"""Numbers from a file that is still being written."""

import math
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from paretod_client.wrapper.extraction import Extraction, Found
from paretod_client.wrapper.numerals import read_number
from paretod_client.wrapper.output import UnusableOutput, printed_as, read_text

_READ_BYTES = 2**18  # at a time. Of a file that grows faster, the rest is skipped
_OVERLAP, _TABLE_OVERLAP = 2**11, 2**14  # characters that are read again, for what takes several lines


class Tail:
    def __init__(self, path: Path, most_bytes: int = _READ_BYTES) -> None:
        self._path, self._most_bytes = path, most_bytes
        self._offset = 0

    def read(self, *, is_whole: bool = False) -> str:
        """The lines that are new. One that has no end yet may hold half a number, unless the file `is_whole`."""
        try:
            if not self._path.is_file() or (size := self._path.stat().st_size) == self._offset:
                return ""
            with self._path.open("rb") as file:
                start = self._offset if size > self._offset else 0  # it was begun again
                if size - start > self._most_bytes:
                    file.seek(-self._most_bytes, os.SEEK_END)
                    start = file.tell() + len(file.readline(self._most_bytes))
                file.seek(start)
                data = file.read(self._most_bytes)
        except OSError:
            return ""
        data = data if is_whole else data[: max(data.rfind(b"\n"), data.rfind(b"\r")) + 1]
        self._offset = start + len(data)
        return read_text(data).removesuffix("\n") + "\n" if data else ""


class GrowingFile:
    def __init__(self, path: Path, extractions: Mapping[str, Extraction]) -> None:
        self._tail = Tail(path)
        self._names = [name for name, each in extractions.items() if each.is_by_name]
        self._exact: set[str] = set()
        self._series = {name: _Series(each) for name, each in extractions.items() if not each.is_by_name}

    def read(self, *, is_whole: bool) -> list[dict[str, float | None]]:
        """The values on each new line that has any. None stands for NaN."""
        if not (text := self._tail.read(is_whole=is_whole)):
            return []
        found = [(name, *each) for name, series in self._series.items() for each in series.read(text)]
        lines: dict[int, dict[str, float | None]] = {}
        for name, printed, position in [*found, *self._by_name(text)]:
            if (number := _number(printed)) is not None:
                lines.setdefault(text.find("\n", position), {})[name] = None if math.isnan(number) else number
        return [lines[end] for end in sorted(lines)]

    def _by_name(self, text: str) -> Iterator[tuple[str, object, int]]:
        """As with results, another letter case or an inner object counts only while the exact name is absent."""
        found = [*printed_as(text, self._names)] if self._names else []
        self._exact |= {name for name, is_exact, _, _ in found if is_exact}
        return ((name, value, at) for name, is_exact, value, at in found if is_exact or name not in self._exact)


class _Series:
    """What one extraction finds, piece by piece."""

    def __init__(self, extraction: Extraction) -> None:
        self._extraction = extraction
        self._head = ""
        """A table's header and first row."""
        self._recent = ""

    def read(self, piece: str) -> list[Found]:
        text, found = self._head + self._recent + piece, list[Found]()
        start = len(text) - len(piece)
        with suppress(UnusableOutput):
            found = [(value, at) for value, at in self._extraction.find(text) if at >= start]
        if self._extraction.column is None:
            self._recent = _last_lines(text, _OVERLAP)
        else:
            self._keep_table(text, [text.find("\n", at) + 1 for value, at in found if _number(value) is not None])
        return [(value, at - start) for value, at in found]

    def _keep_table(self, text: str, row_ends: list[int]) -> None:
        """What follows the last row says whether the table has ended."""
        rest = text[row_ends[-1] if row_ends else len(self._head) :]
        if row_ends and not self._head:
            self._head = _last_lines(text[: row_ends[0]], _TABLE_OVERLAP)
        first = rest[: rest.rfind("\n", 0, _TABLE_OVERLAP) + 1]
        self._recent = first + _last_lines(rest[len(first) :], _TABLE_OVERLAP)


def _last_lines(text: str, most: int) -> str:
    return text if len(text) <= most else text[-most:].partition("\n")[2]


def _number(printed: object) -> float | None:
    """None for what is no number at all. Fortran's stars are one that has overflowed."""
    if isinstance(printed, str):
        printed = math.nan if set(printed.strip()) == {"*"} else read_number(printed.strip())
    if isinstance(printed, bool) or not isinstance(printed, int | float):
        return None
    return math.nan if printed != printed else float(min(max(printed, -sys.float_info.max), sys.float_info.max))
