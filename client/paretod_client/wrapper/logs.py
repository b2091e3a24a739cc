"""What a simulator printed, in its trial's folder."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from paretod_client.text import encoding_of
from paretod_client.wrapper.mentions import line_at
from paretod_client.wrapper.output import read_text

STDOUT, STDERR = "stdout.log", "stderr.log"

_KEPT_START, _KEPT_END = 2**17, 2**20  # bytes of a failed trial's log
_SEARCHED_BYTES = 2**24  # at a time
_TAIL_LINES, _TAIL_BYTES = 15, 2000
_CAUSE_BYTES, _LONGEST_CAUSE = 2**15, 200
_ERROR = re.compile(r"\b(error|fatal|failed|abort(ed|ing)?)\b", re.I)
# What runtimes and launchers print after any cause.
_AFTERMATH = re.compile(
    r"""[\W\d_]*$ | \s+at\s.*[:(] | \s*\#\d+\s | \s+from\s\S+:\d | \s*\.\.\.\s\d+\smore | Node\.js\sv
    | Error\stermination | Backtrace | Could\snot\sprint\sbacktrace | Note:\sThe\sfollowing\sfloating
    | note:\srun\swith | \s*(ERROR\s)?STOP\s*\d*$ | Execution\shalted | make(\[\d+\])?:\s | srun:\serror:.*Exited
    | (Aborted|Exiting|Aborting)\W*(core\sdumped\W*)?$ | exit\sstatus\s\d+$""",
    re.X,
)


def end_of(path: Path, size: int) -> str:
    with path.open("rb") as file:
        encoding = encoding_of(file.read(64))
        start = max(0, file.seek(0, os.SEEK_END) - size) // 4 * 4  # on a character's edge in UTF-16 and -32
        file.seek(start)
        data = file.read()
    if start == 0:
        return read_text(data)
    text = read_text(data if encoding == "utf-8" else "\ufeff".encode(encoding) + data)
    return text.partition("\n")[2] or text  # the first line may have lost its start


def tails(folder: Path) -> list[str]:
    """The ends of the logs of the last step that was begun."""
    step = 0
    while (folder / Logs(folder, step + 1).stdout).exists():
        step += 1
    last, lines = Logs(folder, step), []
    for name in (last.stdout, last.stderr):
        if tail := _last_lines(folder / name, _TAIL_BYTES):
            lines += [f"--- the end of {name} ---", *tail[-_TAIL_LINES:]]
    return lines


class Logs:
    """The standard output and error of a step. Those of a chain count from 1, and a lone one is 0."""

    def __init__(self, folder: Path, step: int) -> None:
        self._folder = folder
        self.stdout, self.stderr = (f"step{step}.{name}" if step else name for name in (STDOUT, STDERR))

    def cause(self) -> str:
        """The last line of standard error that says something, or else a late one of the output with an error."""
        folder = self._folder
        said = [line for line in _last_lines(folder / self.stderr, _CAUSE_BYTES) if not _AFTERMATH.match(line)]
        said = said or [line for line in _last_lines(folder / self.stdout, _TAIL_BYTES) if _ERROR.search(line)]
        line = said[-1] if said else ""
        for path in (folder.resolve(), folder):  # failures are grouped by this line, and each has another folder
            line = line.replace(f"{path}{os.sep}", "").replace(str(path), ".")
        return " ".join(line.split())[:_LONGEST_CAUSE]

    def search(self, patterns: Sequence[str]) -> tuple[str, str] | None:
        """One of the patterns that is anywhere in the logs, and its line."""
        for name in (self.stdout, self.stderr) if patterns else ():
            with (self._folder / name).open("rb") as file:
                while text := read_text(file.read(_SEARCHED_BYTES) + file.readline(_SEARCHED_BYTES)):
                    for pattern in patterns:
                        if match := re.search(pattern, text, re.M):
                            return pattern, line_at(text, match.start() + match[0].startswith("\n"))
        return None

    def trim(self) -> None:
        """Cut the middle out of long logs. It is done in place, since the disk may be full."""
        for path in (self._folder / self.stdout, self._folder / self.stderr):
            with suppress(OSError):
                if not path.is_symlink() and (size := path.stat().st_size) > 2 * _KEPT_END:
                    _cut_middle(path, size)


def _cut_middle(path: Path, size: int) -> None:
    with path.open("r+b") as file:
        encoding = encoding_of(file.read(64))
        resumed = file.seek((size - _KEPT_END) // 4 * 4)
        end = file.read()
        file.seek(_KEPT_START)
        file.write(f"\n--- {resumed - _KEPT_START:,} bytes are left out ---\n".encode(encoding) + end)
        file.truncate()


def _last_lines(path: Path, size: int) -> list[str]:
    text = end_of(path, size).rstrip() if path.is_file() else ""
    return text.split("\n") if text else []
