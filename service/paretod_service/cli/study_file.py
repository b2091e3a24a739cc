"""A study file, read and checked."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from paretod.study.spec import StudySpec
from paretod_client.cli.display import say
from paretod_client.cli.files import blaming, read_document
from paretod_client.cli.local_runs import failure_limit
from paretod_common.errors import InvalidInput, invalid, unexpected, within
from paretod_service.evaluators import Registered, Simulator, register
from paretod_service.evaluators.plug_ins import paths_of
from paretod_workers.plug_in_files import PlugInFile, using


class StudyFile(NamedTuple):
    """If the file names an evaluator that the server has, there is only the spec."""

    spec: StudySpec
    table: dict[str, Any] | None = None
    evaluator: Registered | None = None
    admitted: StudySpec | None = None
    """The spec, with what it left to its evaluator filled in."""


def read_study_file(path: Path, overrides: Mapping[str, object], *, runs_here: bool) -> StudyFile:
    """`overrides` take the place of the file's fields, unless they are None."""
    document = {"name": path.stem} | read_document(path) | {name: each for name, each in overrides.items() if each}
    with blaming(path, InvalidInput), ExitStack() as stack:
        table = document.pop("evaluator", None)
        spec = StudySpec.parse(document)
        with within("algorithm"):
            files = paths_of([spec.algorithm.name], path.parent)
            stack.enter_context(using(PlugInFile.read(*each) for each in files.items()))
        if "max_failures" not in document:
            spec = spec.model_copy(update={"max_failures": failure_limit(spec.max_failures, spec.budget)})
        if table is None:
            hint = "To bring your own workers, use `paretod serve`, `create` and `work`"
            raise invalid(f"missing, expected a table with a command, a function or a problem. {hint}", "evaluator")
        if isinstance(table, str):
            return StudyFile(spec.model_copy(update={"evaluator": table}))
        if not isinstance(table, dict):
            raise unexpected(table, "a table with a command, a function or a problem", "evaluator")
        _refuse_strays(table)
        if "problem" not in table:
            spec.check()
            table = table | spec.model_dump(include={"variables"})
        evaluator = register(table, path.parent, "evaluator")
        (admitted := evaluator.admit(spec)).check()
        if runs_here and isinstance(evaluator, Simulator) and evaluator.packed.queue is None:
            with within("evaluator"):
                evaluator.packed.check_program()
    if isinstance(evaluator, Simulator):
        for warning in evaluator.packed.warnings(table["variables"]):
            say(f"warning: {warning}")
    return StudyFile(spec.model_copy(update={"evaluator": f"file:{spec.name}"}), table, evaluator, admitted)


def _refuse_strays(table: Mapping[str, object]) -> None:
    """A line added at the end of a TOML file lands in its last table, which is usually this one."""
    for name in table.keys() & StudySpec.model_fields.keys():
        raise invalid("belongs to the study, so move it above the file's first [table]", "evaluator", name)
