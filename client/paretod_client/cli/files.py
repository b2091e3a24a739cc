"""The files that commands read and write."""

import codecs
import errno
import json
import logging
import os
import re
import secrets
import shutil
import tomllib
import unicodedata
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from paretod_client.errors import Conflict, InvalidRequest, ParetodError
from paretod_client.mending import mended_json, mended_toml
from paretod_client.text import decode, encoding_of, guess_code_page, plain_lines

_LARGEST = 16 * 2**20
_NUMERIC = re.compile(
    r"low|high|step|size|total|worst|target|min|max|budget|workers|seed|timeout|port|runs|evaluations|checkpoints|"
    r"front_points|objectives|variables|population|reference|alpha|cores|minutes|(max|stall|search)_[a-z]+"
)
_QUOTED_NUMBER = re.compile(r"-?(0|[1-9]\d{0,20})(\.\d+)?([eE][-+]?\d+)?", re.A)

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
        document = _parse(text, language)
    except (ValueError, RecursionError) as error:
        raise ParetodError(f"{path}: not valid {language}: {error}{_quote_line(text, str(error))}") from None
    if not isinstance(document, dict):
        raise ParetodError(f"{path}: got a {type(document).__name__}, expected an object")
    if guessed and not json.dumps(document, ensure_ascii=False, default=str).isascii():
        log.warning(
            "%s is not UTF-8, so it was read as %s. If a name looks wrong, save it as UTF-8.", path, guessed
        )
    return document


def _parse(text: str, language: str) -> object:
    parse, mend = (_from_json, mended_json) if language == "JSON" else (tomllib.loads, mended_toml)
    try:
        document = parse(text)
    except ValueError:
        document = parse(mend(text))
    return _with_numbers(document)


def _with_numbers(value: object, key: str = "", table: str = "") -> object:
    """Take the quotes off a number, in the fields that hold nothing else. Users' own values stay as they are."""
    if key in ("env", "start", "values"):
        return value
    if isinstance(value, dict):
        return {name: _with_numbers(each, name, key) for name, each in value.items()}
    if isinstance(value, list):
        return [_with_numbers(each, key) if isinstance(each, dict) else each for each in value]
    is_numeric = table == "resources" or _NUMERIC.fullmatch(key)
    return json.loads(value) if isinstance(value, str) and is_numeric and _QUOTED_NUMBER.fullmatch(value) else value


def _from_json(text: str) -> object:
    def table(pairs: list[tuple[str, object]]) -> dict[str, object]:
        if len(made := dict(pairs)) < len(pairs):
            raise ValueError(f'"{Counter(name for name, _ in pairs).most_common(1)[0][0][:100]}" is given twice')
        return made

    return json.loads(text, object_pairs_hook=table)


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
    line = "".join(text.split("\n")[int(at[1]) - 1 : int(at[1])]).strip()[:120] if at else ""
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
def creating_from(path: Path, otherwise: str = "") -> Iterator[None]:
    """Like `blaming`, with advice for a name that is taken."""
    with blaming(path):
        try:
            yield
        except Conflict as conflict:
            advice = "Give this one another name, or delete the old one and its results with --fresh."
            raise ParetodError(f"{path}: {conflict}. {advice}{otherwise}") from None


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
    """Write a file, which takes an older one's place only once it is whole."""
    data = content.encode() if isinstance(content, str) else content
    try:
        target = Path(os.path.realpath(path))
        is_stream = str(path.absolute()).startswith(("/dev/std", "/dev/fd/", "/proc/"))
        is_replaceable = target.is_file() and os.access(target, os.W_OK) and os.access(target.parent, os.W_OK)
        if is_stream or (os.path.lexists(target) and not is_replaceable):
            path.write_bytes(data)
        else:
            _replace(target, data)
    except OSError as error:
        raise ParetodError(f"cannot write {path}: {error.strerror}") from None


def _replace(target: Path, data: bytes) -> None:
    partial = target.with_name(f".paretod-{secrets.token_hex(8)}.partial")
    try:
        with partial.open("xb") as file:
            with suppress(OSError):  # there may be no older file, and some file systems have no modes
                shutil.copymode(target, partial)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        try:
            partial.replace(target)
        except OSError as error:
            if error.errno not in (errno.EBUSY, errno.EPERM):
                raise
            target.write_bytes(data)  # it is mounted into a container, or is another's in a shared folder
    finally:
        partial.unlink(missing_ok=True)
