"""Text made fit for its place: a file name, a sentence, a narrow column or a small font."""

import re
import textwrap
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from itertools import count

_LONGEST_STEM = 48
_MAX_LISTED = 10


def file_stems(labels: Iterable[str]) -> list[str]:
    """A different name for each label, of characters that every file system and LaTeX take.

    >>> file_stems(["../ZDT1", "zdt1", "igd+", "中"])
    ['zdt1', 'zdt1-2', 'igd-plus', 'unnamed']
    """
    stems: dict[str, None] = {}
    for label in labels:
        plain = unicodedata.normalize("NFKD", label.replace("+", " plus ")).encode("ascii", "ignore").decode()
        stem = re.sub(r"[^a-z0-9]+", "-", plain.lower())[:_LONGEST_STEM].strip("-") or "unnamed"
        candidates = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
        stems[next(name for name in candidates if name not in stems)] = None
    return list(stems)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def one_line(text: str) -> str:
    return " ".join(text.split())


def spell_out(text: str, printable: Callable[[str], bool]) -> str:
    """One line, with the code point of each character that a font lacks, so that different labels stay different.

    >>> spell_out("run 中", str.isascii)
    'run [U+4E2D]'
    """
    composed = unicodedata.normalize("NFC", one_line(text))
    return "".join(each if each.isprintable() and printable(each) else f"[U+{ord(each):04X}]" for each in composed)


def shorten(text: str, longest: int) -> str:
    """Cut text to a length by dropping its middle, since the labels of a sweep differ at the end."""
    kept = (longest - 3) // 2
    return text if len(text) <= longest else f"{text[:kept]}...{text[-kept:]}"


def wrap(text: str, width: int, lines: int) -> list[str]:
    """Text in so many lines at most, which break between words if that leaves room."""
    kept = shorten(text, width * lines)
    wrapped = textwrap.wrap(kept, width) or [""]
    return (
        wrapped if len(wrapped) <= lines else [kept[start : start + width] for start in range(0, len(kept), width)]
    )


def listed(items: Sequence[str], separator: str) -> str:
    rest = len(items) - _MAX_LISTED
    return separator.join(items[:_MAX_LISTED]) + (f" and {rest:,} more" if rest > 0 else "")


def in_words(value: object) -> str:
    """An option's name or value as running text has it.

    >>> [in_words(each) for each in ("segment_rate", 20.0, True)]
    ['segment rate', '20', 'yes']
    """
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.10g}" if isinstance(value, float) else str(value).replace("_", " ")
