"""A study file as `paretod run` takes it: a spec, and the evaluator's table within."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from paretod.errors import InvalidInput, invalid, unexpected
from paretod.study.spec import StudySpec
from paretod_client.cli.files import blaming, read_document
from paretod_client.cli.work import failures_to_bear
from paretod_client.wrapper.evaluator import InvalidEvaluator
from paretod_service.evaluators import Simulator, register


@dataclass(frozen=True)
class StudyFile:
    path: Path
    spec: StudySpec
    table: dict[str, Any] | None
    """The evaluator to offer under the name in the spec; None if the file names one that the server has."""


def read_study_file(path: Path, overrides: Mapping[str, object], *, runs_here: bool) -> StudyFile:
    """Check everything that can be checked before anything starts."""
    document = {"name": path.stem} | read_document(path) | dict(overrides)
    with blaming(path, InvalidInput), blaming(path, InvalidEvaluator, prefix="evaluator."):
        table = document.pop("evaluator", None)
        spec = StudySpec.parse(document)
        if "max_failures" not in document:
            spec = spec.model_copy(update={"max_failures": failures_to_bear(spec.max_failures, spec.budget)})
        if table is None:
            hint = "To bring your own workers, use `paretod serve`, `create` and `work`"
            raise invalid(f"missing, expected a table with a command, a function or a problem. {hint}", "evaluator")
        if isinstance(table, str):
            return StudyFile(path, spec.model_copy(update={"evaluator": table}), None)
        if not isinstance(table, dict):
            raise unexpected(table, "a table with a command, a function or a problem", "evaluator")
        _refuse_strays(table)
        if "problem" not in table:
            spec.check()
            table = table | spec.model_dump(include={"variables"})
        evaluator = register(table, path.parent, "evaluator")
        evaluator.admit(spec).check()
        if runs_here and isinstance(evaluator, Simulator):
            evaluator.packed.check_program()
    return StudyFile(path, spec.model_copy(update={"evaluator": f"file:{spec.name}"}), table)


def _refuse_strays(table: Mapping[str, object]) -> None:
    """A line added at the end of a TOML file lands in its last table, which is usually this one."""
    for name in table.keys() & StudySpec.model_fields.keys():
        raise invalid("belongs to the study, so move it above the file's first [table]", "evaluator", name)
