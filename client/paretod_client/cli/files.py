"""The files that commands read and write."""

import codecs
import json
import logging
import os
import re
import tomllib
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from paretod_client.errors import Conflict, InvalidRequest, ParetodError
from paretod_client.text import decode, encoding_of, guess_code_page, plain_lines

_LARGEST = 16 * 2**20

log = logging.getLogger("paretod_client")


def read_document(path: Path) -> dict[str, Any]:
    """A study or config file: TOML, or JSON if its name says so."""
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST + 1)
        if len(data) > _LARGEST:
            raise ParetodError(f"{path}: larger than {_LARGEST // 2**20} MB, expected a small TOML file")
    except OSError as error:
        raise ParetodError(f"{path}: {error.strerror}") from None
    text, guessed = _text_in(data, path)
    language = "JSON" if path.suffix.lower() == ".json" else "TOML"
    try:
        document = json.loads(text) if language == "JSON" else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ParetodError(f"{path}: not valid {language}: {error}{_quote_line(text, str(error))}") from None
    if not isinstance(document, dict):
        raise ParetodError(f"{path}: got a {type(document).__name__}, expected an object")
    if guessed and not json.dumps(document, ensure_ascii=False, default=str).isascii():
        log.warning(
            "%s is not UTF-8, so it was read as %s. If a name looks wrong, save it as UTF-8.", path, guessed
        )
    return document


def _text_in(data: bytes, path: Path) -> tuple[str, str | None]:
    """A file's text, and its code page if that had to be guessed."""
    try:
        return decode(data).rstrip("\x1a"), None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    if encoding_of(data) == "utf-8" and not data.startswith(codecs.BOM_UTF8):
        with suppress(UnicodeDecodeError):
            return plain_lines(data.decode(guessed := guess_code_page(data))).rstrip("\x1a"), guessed
    raise ParetodError(f"{path}: line {line} is in an encoding that cannot be told; save it as UTF-8")


def _quote_line(text: str, message: str) -> str:
    at = re.search(r"line (\d+)", message)
    line = text.split("\n")[int(at[1]) - 1].strip()[:120] if at else ""
    odd = re.search("[\u00a0\u200b\u2018\u2019\u201c\u201d\u2212]", line)  # as pasted from a page or a document
    line += f"\nIt has a {unicodedata.name(odd[0]).lower()}; type the plain one instead." if odd else ""
    return f"\n    {line}" if line and not re.search(r"token|redis.url", line, re.I) else ""


@contextmanager
def blaming(path: Path, *kinds: type[Exception], prefix: str = "") -> Iterator[None]:
    """Name the file in the errors that its content causes: the server's refusals, and these kinds."""
    blamed: tuple[type[Exception], ...] = (InvalidRequest, Conflict, *kinds)
    try:
        yield
    except blamed as error:
        raise ParetodError(f"{path}: {prefix}{error}") from None


@contextmanager
def creating_from(path: Path) -> Iterator[None]:
    """Like `blaming`, with advice for a name that is taken."""
    with blaming(path):
        try:
            yield
        except Conflict as conflict:
            advice = "Give this one another name, or delete the old one and its results with --fresh."
            raise ParetodError(f"{path}: {conflict}. {advice}") from None


def check_writable(path: Path) -> None:
    """Refuse a file that cannot be written now, not after hours of work."""
    if path.is_dir():
        raise ParetodError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise ParetodError(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise ParetodError(f"cannot write {path}: permission denied")


def check_writable_folder(path: Path) -> None:
    nearest = next(each for each in (path, *path.absolute().parents) if os.path.lexists(each))
    if not nearest.is_dir():
        raise ParetodError(f"cannot write into {path}: {nearest} is not a folder")
    if not os.access(nearest, os.W_OK):
        raise ParetodError(f"cannot write into {path}: permission denied")


def write_file(path: Path, content: str | bytes) -> None:
    try:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    except OSError as error:
        raise ParetodError(f"cannot write {path}: {error.strerror}") from None
