"""Which of the files in a trial's folder are kept with the trial, and how it says what was left out."""

import os
import re
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import Any

from paretod_client.wrapper.trial import WARNING
from paretod_common.errors import InvalidInput, quote, unexpected

MAX_FILES = 1000
"""Of one trial."""

_LONGEST_NAME, _LONGEST_PART = 500, 200  # bytes
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_OMISSIONS_SHOWN = 5


class NoRoom(Exception):
    """A file would pass a cap."""


def check_file_name(name: str) -> str:
    """A name is a path within the trial's folder, with slashes."""
    parts = name.split("/")
    if _UNPRINTABLE.search(name):
        raise unexpected(_UNPRINTABLE.sub("?", name), "a name in UTF-8 with no control character", "file")
    if not {"", ".", ".."}.isdisjoint(parts):
        raise unexpected(name, 'a path such as "plots/polar.png", with no part that is empty, "." or ".."', "file")
    if len(name.encode()) > _LONGEST_NAME or any(len(part.encode()) > _LONGEST_PART for part in parts):
        raise unexpected(name, f"at most {_LONGEST_NAME} bytes, and {_LONGEST_PART} between slashes", "file")
    return name


def check_room(name: str, size: int, others: Sequence[int], max_bytes: int) -> None:
    """Refuse a file that does not fit beside the trial's `others`, which are sizes."""
    if len(others) >= MAX_FILES:
        raise NoRoom(f"{quote(name)} would be one more than the {MAX_FILES:,} files that a trial may have")
    if sum(others) + size > max_bytes:
        raise NoRoom(
            f"with {quote(name)} the trial's files would pass {max_bytes / 2**20:g} MB, "
            "which is the server's files_trial_megabytes"
        )


def choose(folder: Path, patterns: Sequence[str], max_bytes: int, omissions: list[str]) -> dict[str, Path]:
    """The files that match and fit, by name. Earlier patterns go first. Each other match adds to `omissions`."""
    folder, chosen, sizes = folder.resolve(), {}, list[int]()
    if not (names := matching(folder, patterns)):
        omissions.append(f"no file in the trial's folder matches {', '.join(map(quote, patterns))}")
    for name in names:
        try:
            path = Path(os.path.realpath(folder / check_file_name(name)))
            if not (path.is_relative_to(folder) and path.is_file()):
                raise OSError(0, "it is neither a regular file nor a link to one in the trial's folder")
            check_room(name, size := path.stat().st_size, sizes, max_bytes)
        except (InvalidInput, NoRoom) as error:
            omissions.append(str(error))
        except OSError as error:
            omissions.append(f"{quote(name)}: {error.strerror}")
        else:
            chosen[name] = path
            sizes.append(size)
    return chosen


def matching(folder: Path, patterns: Sequence[str]) -> list[str]:
    present = sorted(_walk(folder))
    return [*dict.fromkeys(name for pattern in patterns for name in present if matches(name, pattern))]


def matches(name: str, pattern: str) -> bool:
    """As in a shell, with `**` for any folders. To match a folder is to match all that is in it."""
    return bool(pattern) and _matches(name.split("/"), PurePosixPath(pattern).parts)


def with_omissions(report: dict[str, Any], omissions: Sequence[str]) -> dict[str, Any]:
    """The same outcome, with a warning if any file was left out."""
    if not omissions:
        return report
    values, hidden = report.get("values") or {}, len(omissions) - _OMISSIONS_SHOWN
    reasons = "; ".join(omissions[:_OMISSIONS_SHOWN]) + (f"; and {hidden} more" if hidden > 0 else "")
    warning = "; ".join(filter(None, [values.get(WARNING), f"files were left out: {reasons}"]))
    return report | {"values": values | {WARNING: warning}}


def _walk(folder: Path) -> Iterator[str]:
    """The name of everything but folders. Patterns only pick from these, so none can lead elsewhere."""
    for parent, folders, files in os.walk(folder):
        links = [name for name in folders if Path(parent, name).is_symlink()]
        yield from (Path(parent, name).relative_to(folder).as_posix() for name in files + links)


def _matches(path: Sequence[str], pattern: Sequence[str]) -> bool:
    if not (path and pattern):
        return not pattern
    if pattern[0] == "**":
        return _matches(path, pattern[1:]) or _matches(path[1:], pattern)
    return (path[0] == pattern[0] or fnmatchcase(path[0], pattern[0])) and _matches(path[1:], pattern[1:])
