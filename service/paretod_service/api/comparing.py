"""How a spec differs from the one that a study has now."""

from collections.abc import Mapping
from typing import Any

from typing_extensions import TypedDict

from paretod.problems import PROBLEMS
from paretod.study.spec import Definition, Limits, StudySpec
from paretod_service.evaluators import BuiltIn


class Comparison(TypedDict):
    differences: list[str]
    """One line each. Controls are not compared."""
    patch: dict[str, Any] | None
    """What a PATCH needs to give the study this spec. Null if `name`, `seed` or `evaluator` differs."""


def compare(spec: StudySpec, current: Mapping[str, Any]) -> Comparison:
    ours = StudySpec.parse(current)
    if spec.evaluator and spec.evaluator in PROBLEMS:
        spec = BuiltIn(spec.evaluator).admit(spec)
    elif spec.evaluator and not spec.variables:
        spec = spec.model_copy(update={"variables": ours.variables})
    if spec.seed is None:
        spec = spec.model_copy(update={"seed": ours.seed})
    is_revision = (spec.name, spec.seed, spec.evaluator) == (ours.name, ours.seed, ours.evaluator)
    fields = {*Definition.model_fields, *(Limits.model_fields.keys() & spec.model_fields_set)}
    patch = {name: value for name, value in as_request(spec).items() if name in fields}
    return {"differences": ours.differences(spec), "patch": patch if is_revision else None}


def as_request(spec: StudySpec) -> dict[str, Any]:
    """With all that a dump leaves out: the fields that are off, and a `was` of null."""
    request: dict[str, Any] = {"noisy": False, "abort": []} | spec.model_dump()
    for name, variable in spec.variables.items():
        if "was" in variable.model_fields_set:
            request["variables"][name]["was"] = variable.was
    return request
