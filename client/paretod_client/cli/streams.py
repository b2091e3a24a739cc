"""Standard output and error that may be lost, as when a terminal closes under a command that goes on."""

import errno
import io
import os
import stat
import sys
from typing import Any, TextIO

from paretod_client.errors import ParetodError


class _Stream(io.FileIO):
    def __init__(self, descriptor: int, *, has_results: bool) -> None:
        super().__init__(descriptor, "w", closefd=False)
        self._must_arrive = has_results

    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if not self._must_arrive or _has_hung_up(self.fileno(), error):
                return len(data)
            self._must_arrive = False  # or the last flush would fail again
            if isinstance(error, BrokenPipeError):
                raise
            raise ParetodError(f"cannot write to standard output: {error.strerror}") from None


def protect() -> None:
    """From now on, only results that fail to reach a file or a pipe are an error."""
    sys.stdout = _protected(sys.stdout, has_results=True)
    sys.stderr = _protected(sys.stderr, has_results=False)


def _protected(stream: TextIO | None, *, has_results: bool) -> TextIO:
    if stream is not None and stream not in (sys.__stdout__, sys.__stderr__):
        return stream
    raw = _Stream(stream.fileno() if stream else os.open(os.devnull, os.O_WRONLY), has_results=has_results)
    # A name that the locale cannot write is no reason to fail.
    return io.TextIOWrapper(
        io.BufferedWriter(raw), stream.encoding if stream else None, "backslashreplace", line_buffering=True
    )


def _has_hung_up(descriptor: int, error: OSError) -> bool:
    return error.errno == errno.EIO and stat.S_ISCHR(os.fstat(descriptor).st_mode)
