"""Gathers the files that every trial's folder starts with."""

import os
import re
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePath
from typing import NamedTuple

from paretod_client.text import did_you_mean
from paretod_client.wrapper.fields import Step, is_inside
from paretod_common.errors import invalid, unexpected

MAX_BYTES = 256 * 2**20

_FUNCTION = re.compile(r"(.+\.py|[\w.]+):\w+")
_SCRIPT = re.compile(r".*\.(py|sh|bash|awk|sed|pl|rb|m?js|jl|lua|m|r|tcl|gp|plt|jar)", re.I)


class File(NamedTuple):
    data: bytes
    executable: bool
    template: bool


class Packer:
    def __init__(self, source: Path) -> None:
        self.source = source
        self.files: dict[str, File] = {}
        self._bytes = 0

    def add(self, field_name: str, name: str) -> str:
        """Add a file or a folder, and return its path in a trial's folder."""
        if "\0" in name:
            raise unexpected(name, "text without a zero byte", field_name)
        path = self.source / name
        target = os.path.normpath(name) if is_inside(name) or path == self.source else path.resolve().name
        try:
            for member in _walk(path):
                self._bytes += member.stat().st_size
                if self._bytes > MAX_BYTES:
                    raise invalid(
                        f'with "{name}" the files pass {MAX_BYTES // 2**20} MB, and they are copied for every '
                        "trial; leave large data where it is and refer to it by an absolute path",
                        field_name,
                    )
                file = File(member.read_bytes(), os.access(member, os.X_OK), field_name == "templates")
                self.files[os.path.normpath(target / member.relative_to(path))] = file
        except OSError as error:
            neighbours = [each.name for each in path.parent.glob("*")] if _exists(path.parent) else []
            hint = did_you_mean(path.name, neighbours) if isinstance(error, FileNotFoundError) else ""
            raise invalid(f"cannot read {error.filename}: {error.strerror}{hint}", field_name) from None
        return target

    def add_function(self, function: str) -> str:
        if not _FUNCTION.fullmatch(function):
            raise unexpected(function, '"file.py:name" or "module:name"', "function")
        where, _, name = function.rpartition(":")
        return f"{self.add('function', where)}:{name}" if where.endswith(".py") else function

    def add_steps(self, field_name: str, steps: Sequence[Step]) -> list[Step]:
        """Bring along the files that the steps name, since they run in another folder."""
        left = handed_on(self.source, steps)

        def bring(argument: str, *, is_program: bool = False) -> str:
            on_path = is_program and "/" not in argument and shutil.which(argument)
            if on_path or not _is_file(self.source, argument) or os.path.normpath(argument) in left:
                return argument
            if not is_inside(argument):
                return str(self.source / argument)
            target = self.add(field_name, argument)
            return f"./{target}" if is_program else argument

        return [
            Step([bring(program, is_program=True), *map(bring, arguments)], stdin and bring(stdin), timeout, env)
            for (program, *arguments), stdin, timeout, env in steps
        ]


def handed_on(source: Path, steps: Sequence[Step]) -> set[str]:
    """The files here that a later step names, scripts aside. Each may be an old result of an earlier step."""
    named = (name for step in steps[1:] for name in (*step.command[1:], step.stdin or ""))
    files = (name for name in named if is_inside(name) and _is_file(source, name))
    return {os.path.normpath(name) for name in files if not _SCRIPT.fullmatch(name)}


def _is_file(source: Path, name: str) -> bool:
    return not PurePath(name).is_absolute() and _exists(source / name) and (source / name).is_file()


def _walk(path: Path) -> Iterator[Path]:
    if not path.is_dir():
        if path.exists() and not path.is_file():
            raise OSError(0, "not a regular file", str(path))
        yield path
        return
    for member in sorted(path.iterdir()):
        if member.name not in ("__pycache__", ".git"):
            yield from _walk(member)


def _exists(path: Path) -> bool:
    """Unlike `Path.exists`, false for a name that is too long to be one."""
    return os.access(path, os.F_OK)
