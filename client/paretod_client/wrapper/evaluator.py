"""A simulator packed with its files, so that it runs the same on any machine."""

import hashlib
import os
import shutil
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from paretod_client.text import did_you_mean
from paretod_client.wrapper.derived import check_derived
from paretod_client.wrapper.extraction import Extraction
from paretod_client.wrapper.fields import SERVERS_FIELDS, Keep, Step, read_fields
from paretod_client.wrapper.packing import File, Packer, handed_on
from paretod_client.wrapper.templates import mistakes, names_in
from paretod_common.errors import FieldPath, invalid, within

Variables = Mapping[str, Mapping[str, Any]]
"""As in a study's spec."""

PARAMS = "params.json"
TRIAL_NUMBER, TRIAL_SEED = "trial.number", "trial.seed"

_LONGEST_TEMPLATE = 2**20  # how far a file that is not listed as one is searched for placeholders


@dataclass(frozen=True)
class Evaluator:
    """Commands or a function with their files, in plain values that cross to another process without pickling."""

    source: str
    """The folder that its paths were relative to."""
    steps: list[Step] = field(default_factory=list)
    function: str | None = None
    files: dict[str, File] = field(default_factory=dict)
    """By their paths within a trial's folder."""
    output: str | None = None
    env: dict[str, str] = field(default_factory=dict)
    timeout: float | None = None
    """For all steps together."""
    keep: Keep = "failed"
    save: list[str] = field(default_factory=list)
    """Patterns of the files that are kept with the trial, on the server."""
    queue: dict[str, Any] | None = None
    """The batch queue that runs each trial."""
    fresh_process: bool = False
    """A function gets a new Python for each trial."""
    extract: dict[str, Extraction] = field(default_factory=dict)
    derived: dict[str, str] = field(default_factory=dict)
    progress: dict[str, Extraction] = field(default_factory=dict)
    """Where a running trial's intermediate values are."""
    fail_on: list[str] = field(default_factory=list)
    inactive: dict[str, Any] = field(default_factory=dict)
    """What stands in for each conditional variable in a design that lacks it. No result may depend on that, so it
    is no part of the digest, and revising such a variable outdates nothing."""

    def __post_init__(self) -> None:
        """Records arrive from another process as lists."""
        vars(self).update(
            steps=[Step(*step) for step in self.steps],
            files={name: File(*file) for name, file in self.files.items()},
            extract={name: Extraction(*each) for name, each in self.extract.items()},
            progress={name: Extraction(*each) for name, each in self.progress.items()},
        )

    @property
    def digest(self) -> str:
        """A hash of everything that could change a result. Studies store it, so an unused field adds nothing."""
        command = self.steps[0].command if self.steps else []
        digest = hashlib.sha256(repr((command, self.function, self.output, sorted(self.env.items()))).encode())
        for name, (data, _, template) in sorted(self.files.items()):
            digest.update(repr((name, len(data), template)).encode() + data)
        steps = [(step.command, step.stdin, sorted(step.env.items())) for step in self.steps]
        optional = (
            [] if steps == [(command, None, [])] else steps,
            sorted((name, *each) for name, each in self.extract.items()),
            sorted(self.derived.items()),
            sorted(self.fail_on),
        )
        if any(optional):
            digest.update(repr(optional).encode())
        return digest.hexdigest()

    def for_variables(self, variables: Variables) -> Self:
        """The evaluator for a study's designs. Refuses a placeholder or a formula that they cannot fill."""
        sizes = _sizes(variables)
        texts = {
            name
            for name, variable in variables.items()
            if not all(isinstance(value, int | float) for value in variable.get("values") or ())
        }
        for path, prefix, data in self._filled():
            for mistake in mistakes(data, sizes, texts):
                raise invalid(prefix + mistake, *path)
        for path, text in self._unfilled():
            for name in names_in(os.fsencode(text), sizes):
                raise invalid(
                    f"{{{{{name}}}}} would stay unfilled, since only commands and templates are filled", *path
                )
        for field_name in ("extract", "derived", "progress"):
            for name in getattr(self, field_name).keys() & variables.keys():
                raise invalid("is the name of a variable too, and the two must differ", field_name, name)
        with within("derived"):
            check_derived(self.derived, sizes, texts, self.extract)
        return replace(self, inactive={name: _least(each) for name, each in variables.items() if each.get("when")})

    def filled_variables(self, variables: Variables) -> set[str]:
        """The variables whose values go into its arguments or templates."""
        sizes = _sizes(variables)
        return {name for _, _, data in self._filled() for name in names_in(data, sizes) if name in variables}

    def warnings(self, variables: Variables) -> Iterator[str]:
        """For each file that may have been left out of `templates` or `files` by mistake."""
        unused = variables.keys() - self.filled_variables(variables)
        for path, file in self.files.items():
            if unused and (names := unused & names_in(file.data[:_LONGEST_TEMPLATE], _sizes(variables))):
                yield f"{path} is not among the templates, so its {{{{{min(names)}}}}} stays unfilled"
        for path in sorted(handed_on(Path(self.source), self.steps) - self.files.keys() - self.result_files):
            yield f"{path} is not copied, since an earlier step may write it. If it is an input, list it in files"

    def check_program(self) -> None:
        """Refuse a command that this machine cannot start."""
        for index, step in enumerate(self.steps):
            program, path = step.command[0], self._path_of(index, "command")
            if file := self.files.get(os.path.normpath(program)) if "/" in program else None:
                if not file.executable:
                    raise invalid(f'"{program}" is not executable; chmod +x it, or name its interpreter', *path)
            elif "{{" in program or (index and "/" in program and not Path(program).is_absolute()):
                continue  # a design picks it, or an earlier step builds it
            elif not shutil.which(program, path=search_path({**self.env, **step.env})):
                hint = "; there is no shell, so give each argument on its own" if " " in program else ""
                raise invalid(f'found no program "{program}"{hint}', *path)

    @property
    def result_files(self) -> set[str]:
        names = (self.output, *(each.file for each in (*self.extract.values(), *self.progress.values())))
        return {os.path.normpath(name) for name in names if name}

    def _path_of(self, step: int, field_name: str) -> FieldPath:
        return ("steps", step, field_name) if len(self.steps) > 1 else (field_name,)

    def _filled(self) -> Iterator[tuple[FieldPath, str, bytes]]:
        """The field, the file's name and the content of everything that has its placeholders filled."""
        for index, step in enumerate(self.steps):
            yield from ((self._path_of(index, "command"), "", os.fsencode(each)) for each in step.command)
        yield from ((("templates",), f"{name}: ", file.data) for name, file in self.files.items() if file.template)

    def _unfilled(self) -> Iterator[tuple[FieldPath, str]]:
        """The fields in which a user might expect placeholders to work."""
        yield ("output",), self.output or ""
        yield from ((("env",), value) for value in self.env.values())
        yield from ((("save",), pattern) for pattern in self.save)
        for field_name, table in (("extract", self.extract), ("progress", self.progress)):
            yield from (((field_name, name, "file"), each.file or "") for name, each in table.items())
        for index, step in enumerate(self.steps):
            yield self._path_of(index, "stdin"), step.stdin or ""
            yield from ((self._path_of(index, "env"), value) for value in step.env.values())


def _sizes(variables: Variables) -> dict[str, int | None]:
    return {name: each.get("size") for name, each in variables.items()} | {TRIAL_NUMBER: None, TRIAL_SEED: None}


def _least(variable: Mapping[str, Any]) -> object:
    size = variable.get("size")
    match variable["type"]:
        case "permutation":
            return list(range(variable["size"]))
        case "mixture":
            value = variable.get("total", 1) / size
        case "choice":
            value = variable["values"][0]
        case _:
            value = variable["low"]
    return [value] * size if size else value


def search_path(env: Mapping[str, str]) -> str:
    """The PATH of a trial. It ends with our own Python's folder, so that "python" is always found."""
    return os.pathsep.join([env.get("PATH", os.environ.get("PATH", os.defpath)), str(Path(sys.executable).parent)])


def pack(source: Path, /, **table: Any) -> Evaluator:
    """Check an evaluator's table and read its files, once, so that editing them does not change a run."""
    fields = {name: value for name, value in read_fields(table).items() if name not in SERVERS_FIELDS}
    packer = Packer(source.absolute())
    for name in fields.pop("files", []):
        packer.add("files", name)
    if "function" in fields:
        fields["function"] = packer.add_function(fields["function"])
    if command := fields.pop("command", None):
        fields["steps"] = [Step(command, fields.pop("stdin", None))]
    fields["steps"] = packer.add_steps("command" if command else "steps", fields.get("steps", []))
    for name in fields.pop("templates", []):
        packer.add("templates", name)
    evaluator = Evaluator(str(packer.source), files=packer.files, **fields)
    for name in evaluator.result_files & evaluator.files.keys():  # an old result must never pass for a new one
        if name == os.path.normpath(evaluator.output or "") or not evaluator.files[name].template:
            del evaluator.files[name]
    stdin = evaluator.steps[0].stdin if evaluator.steps else None
    if stdin and os.path.normpath(stdin) not in (PARAMS, *evaluator.files):
        hint = did_you_mean(stdin, evaluator.files) or "; list it in templates"
        raise invalid(f'there is no file "{stdin}" in a trial\'s folder{hint}', *evaluator._path_of(0, "stdin"))
    return evaluator
