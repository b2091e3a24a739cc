"""Text as people and programs save it."""

import codecs
import difflib
import re
from collections.abc import Iterable

# UTF-32's marks start with UTF-16's, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258", "cp874"),
    *("cp932", "gbk", "cp949", "cp950", "cp850", "cp437", "cp866", "mac_roman"),
)
"""What Windows, DOS and old Macs save text in, the likeliest first."""


def encoding_of(data: bytes) -> str:
    """The encoding that a byte-order mark or the zero bytes of UTF-16 show; UTF-8 otherwise."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:64]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) == 0:  # mostly ASCII, two bytes to a character
        return "utf-16-be" if even else "utf-16-le"
    return "utf-8"


def decode(data: bytes) -> str:
    """Text with plain line ends and no byte-order mark. Raises `UnicodeDecodeError` on a legacy code page."""
    return plain_lines(data.decode(encoding_of(data)))


def guess_code_page(data: bytes) -> str:
    """The likeliest code page. Western text, with its odd letters one or two at a time, often fools statistics."""
    if not re.search(rb"[\x80-\xff]{3}", data):
        return CODE_PAGES[0]
    from charset_normalizer import from_bytes

    odd_lines = b"\n".join(line for line in data.splitlines() if not line.isascii())
    best = from_bytes(odd_lines, cp_isolation=[*CODE_PAGES[:14]]).best()
    return best.encoding if best else CODE_PAGES[0]


def plain_lines(text: str) -> str:
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A hint to end a message with; empty if no known name is near."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.lower(), by_lower_case, n=1)
    return f'; did you mean "{by_lower_case[nearest[0]]}"?' if nearest else ""
