"""A simulator packed with its files, so that it runs the same on any machine."""

import hashlib
import os
import re
import shutil
import sys
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any, Literal, NamedTuple

from paretod_client.errors import ParetodError
from paretod_client.text import did_you_mean
from paretod_client.wrapper.templates import mistakes, placeholders

Keep = Literal["failed", "front", "all"]

MAX_BYTES = 256 * 2**20

_LONGEST_TEMPLATE = 2**20  # how far a file that is not listed as one is searched for placeholders
_FUNCTION = re.compile(r"(.+\.py|[\w.]+):\w+")


class InvalidEvaluator(ParetodError):
    """An evaluator is set up wrongly. The message starts with the field at fault."""


class File(NamedTuple):
    data: bytes
    executable: bool
    template: bool


@dataclass(frozen=True)
class Evaluator:
    """A command or function with its files, in plain values that cross to another process without pickling."""

    source: str
    """The folder that its paths were relative to."""
    command: list[str] = field(default_factory=list)
    function: str | None = None
    files: dict[str, File] = field(default_factory=dict)
    """By their paths within a trial's folder."""
    output: str | None = None
    env: dict[str, str] = field(default_factory=dict)
    timeout: float | None = None
    keep: Keep = "failed"
    save: list[str] = field(default_factory=list)
    """Patterns of the files that are kept with the trial, on the server."""
    queue: dict[str, Any] | None = None
    """The batch queue that runs each trial."""
    fresh_process: bool = False
    """A function gets a new Python for each trial."""

    @property
    def digest(self) -> str:
        """A hash of everything that could change a result."""
        digest = hashlib.sha256(repr((self.command, self.function, self.output, sorted(self.env.items()))).encode())
        for name, (data, _, template) in sorted(self.files.items()):
            digest.update(repr((name, len(data), template)).encode() + data)
        return digest.hexdigest()

    def check_placeholders(self, variables: Mapping[str, Mapping[str, Any]]) -> None:
        """Refuse a `{{name}}` that no variable fills. `variables` are as in a study's spec."""
        elements = (
            f"{name}[{i}]" for name, variable in variables.items() for i in range(variable.get("size") or 0)
        )
        known = {*variables, *elements}
        for where, data in self._filled():
            for mistake in mistakes(data, known):
                raise InvalidEvaluator(f"{where}: {mistake}")
        for where, text in [("output", self.output or ""), *(("env", value) for value in self.env.values())]:
            for name in known.intersection(placeholders(os.fsencode(text))):
                raise InvalidEvaluator(
                    f"{where}: {{{{{name}}}}} would stay unfilled, since only the command and templates are filled"
                )

    def filled_variables(self, variables: Collection[str]) -> set[str]:
        """The variables whose values go into its arguments or templates."""
        return {name for _, data in self._filled() for name in _variables_in(data, variables)}

    def forgotten_templates(self, variables: Collection[str]) -> Iterator[str]:
        """A warning for each file that is copied as it is, but has a placeholder that nothing else has."""
        unused = set(variables) - self.filled_variables(variables)
        for path, file in self.files.items():
            if unused and (names := _variables_in(file.data[:_LONGEST_TEMPLATE], unused)):
                yield f"{path} is not among the templates, so its {{{{{min(names)}}}}} stays unfilled"

    def _filled(self) -> list[tuple[str, bytes]]:
        """The field and the content of everything that has its placeholders filled."""
        arguments = [("command", os.fsencode(argument)) for argument in self.command]
        return arguments + [(f"templates: {name}", file.data) for name, file in self.files.items() if file.template]

    def check_program(self) -> None:
        """Refuse a command that this machine cannot start."""
        if not self.command or "{{" in (program := self.command[0]):
            return
        if file := self.files.get(os.path.normpath(program)) if "/" in program else None:
            if not file.executable:
                raise InvalidEvaluator(
                    f'command: "{program}" is not executable; chmod +x it, or name its interpreter'
                )
        elif not shutil.which(program, path=search_path(self.env)):
            hint = "; there is no shell, so give each argument on its own" if " " in program else ""
            raise InvalidEvaluator(f'command: found no program "{program}"{hint}')


def _variables_in(data: bytes, variables: Collection[str]) -> set[str]:
    return {re.sub(r"\[\d+\]$", "", name) for name in placeholders(data)}.intersection(variables)


def search_path(env: Mapping[str, str]) -> str:
    """The PATH of a trial. It ends with our own Python's folder, so that "python" is always found."""
    return os.pathsep.join([env.get("PATH", os.environ.get("PATH", os.defpath)), str(Path(sys.executable).parent)])


def pack(
    source: Path,
    *,
    command: Sequence[str] = (),
    function: str | None = None,
    templates: Sequence[str] = (),
    files: Sequence[str] = (),
    output: str | None = None,
    env: Mapping[str, str] | None = None,
    timeout: float | None = None,
    keep: Keep = "failed",
    save: Sequence[str] = (),
    queue: dict[str, Any] | None = None,
    fresh_process: bool = False,
) -> Evaluator:
    """Read an evaluator's files, once, so that editing them does not change a run that is under way."""
    source, env = source.absolute(), dict(env or {})
    if output is not None and not _is_inside(output):
        raise InvalidEvaluator(f"output: got \"{output}\", expected a file's path within the trial's folder")
    for name, value in env.items():
        if not name or "=" in name or "\0" in name + value:
            raise InvalidEvaluator(f"env: got {name!r}, expected the name of an environment variable")
    packer = _Packer(source)
    for name in files:
        packer.add("files", name)
    if function is not None:
        function = packer.add_function(function)
    arguments = [packer.add_argument(argument, first=index == 0) for index, argument in enumerate(command)]
    for name in templates:
        packer.add("templates", name)
    if output is not None:
        packer.files.pop(os.path.normpath(output), None)  # an old result must never pass for a new one
    return Evaluator(
        str(source), arguments, function, packer.files, output, env, timeout, keep, [*save], queue, fresh_process
    )


class _Packer:
    def __init__(self, source: Path) -> None:
        self.source = source
        self.files: dict[str, File] = {}
        self._bytes = 0

    def add(self, field_name: str, name: str) -> str:
        """Add a file or a folder, and return its path in a trial's folder."""
        path = self.source / name
        target = os.path.normpath(name) if _is_inside(name) or path == self.source else path.resolve().name
        try:
            for member in _walk(path):
                self._bytes += member.stat().st_size
                if self._bytes > MAX_BYTES:
                    raise InvalidEvaluator(
                        f'{field_name}: with "{name}" the files pass {MAX_BYTES // 2**20} MB, and they are copied '
                        "for every trial; leave large data where it is and refer to it by an absolute path"
                    )
                file = File(member.read_bytes(), os.access(member, os.X_OK), field_name == "templates")
                self.files[os.path.normpath(target / member.relative_to(path))] = file
        except OSError as error:
            neighbours = [each.name for each in path.parent.glob("*")] if _exists(path.parent) else []
            hint = did_you_mean(path.name, neighbours) if isinstance(error, FileNotFoundError) else ""
            raise InvalidEvaluator(f"{field_name}: cannot read {error.filename}: {error.strerror}{hint}") from None
        return target

    def add_function(self, function: str) -> str:
        if not _FUNCTION.fullmatch(function):
            raise InvalidEvaluator(f'function: got "{function}", expected "file.py:name" or "module:name"')
        where, _, name = function.rpartition(":")
        return f"{self.add('function', where)}:{name}" if where.endswith(".py") else function

    def add_argument(self, argument: str, *, first: bool) -> str:
        """Bring along the file that an argument names, since the command runs in another folder."""
        if "\0" in argument:
            raise InvalidEvaluator(f"command: got {argument!r}, expected text without a zero byte")
        path = self.source / argument
        on_path = first and "/" not in argument and shutil.which(argument)
        if on_path or PurePath(argument).is_absolute() or not _exists(path) or not path.is_file():
            return argument
        if not _is_inside(argument):
            return str(path)
        target = self.add("command", argument)
        return f"./{target}" if first else argument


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


def _is_inside(name: str) -> bool:
    path = PurePath(os.path.normpath(name))
    return bool(path.parts) and not path.is_absolute() and path.parts[0] != ".." and "\0" not in name
