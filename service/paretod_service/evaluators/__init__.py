"""Evaluators as an operator describes them, and the studies that each may run."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from paretod.problems import PROBLEMS, Problem, constraint_names, sized
from paretod.space import Space
from paretod.space.variables import AnyVariable, Float, Mixture, Number, Permutation
from paretod.study.spec import Constraint, Objective, StudySpec
from paretod.validation import Model, one_of
from paretod_client.wrapper.evaluator import Evaluator, pack
from paretod_client.wrapper.fields import SERVERS_FIELDS, read_fields
from paretod_common.errors import invalid, quote, suggest, unexpected, within
from paretod_workers.resources import StatedResources

_OF_SIMULATORS = {
    "templates",
    "files",
    "output",
    "env",
    "extract",
    "derived",
    "progress",
    "fail_on",
    "save",
    "queue",
    "fresh_process",
}


class _ServersFields(Model):
    problem: Annotated[str, one_of(*PROBLEMS)] | None = None
    resources: StatedResources = Field({})
    variables: dict[str, AnyVariable] = Field({})


@dataclass(frozen=True, kw_only=True)
class Registered(ABC):
    resources: Mapping[str, float] = field(default_factory=dict)

    @property
    @abstractmethod
    def digest(self) -> str:
        """Changes when the evaluator does."""

    @abstractmethod
    def admit(self, spec: StudySpec) -> StudySpec:
        """Fill in what a study left to its evaluator, or refuse a study that the evaluator cannot run."""

    def admit_revision(self, old: StudySpec, new: StudySpec) -> StudySpec:
        return self.admit(new)


@dataclass(frozen=True)
class Simulator(Registered):
    """A command or a function. A study may only narrow its variables, so no caller's text reaches it."""

    packed: Evaluator
    variables: dict[str, AnyVariable]
    any_range: bool = False
    """Whether a study may also widen its numbers."""

    @cached_property
    def digest(self) -> str:
        return self.packed.digest

    def admit(self, spec: StudySpec) -> StudySpec:
        if not spec.variables:
            return spec.model_copy(update={"variables": self.variables})
        with within("variables"):
            for name, variable in spec.variables.items():
                if name not in self.variables:
                    raise invalid(f"the evaluator has no such variable; {suggest(name, self.variables)}", name)
                if not self._allows(variable, declared := self.variables[name]):
                    ours, theirs = (each.model_dump(exclude_defaults=True) for each in (variable, declared))
                    raise unexpected(ours, f"no more than the evaluator allows: {quote(theirs)}", name)
        space, wider = spec.space, Space(self.variables)
        for name, declared in self.variables.items():
            if not space.agrees_on(name, wider):
                if name in spec.variables:
                    expected = quote(declared.when) if declared.when else "none"
                    raise unexpected(
                        spec.variables[name].when, f"{expected}, as the evaluator has", "variables", name, "when"
                    )
                needed = "missing, and the evaluator needs it; equal low and high make it a constant"
                raise invalid(needed, "variables", name)
        return spec

    def _allows(self, variable: AnyVariable, declared: AnyVariable) -> bool:
        is_alike = type(variable) is type(declared) and variable.size == declared.size
        return (self.any_range and is_alike and isinstance(variable, Number | Mixture)) or variable.narrows(
            declared
        )


@dataclass(frozen=True)
class BuiltIn(Registered):
    """A test problem. It takes the study's variables and gives its objectives in order, whatever their names.

    Its constraints are the values g1, g2, ..., each at most 0 unless the study states another limit for it.
    """

    name: str

    @property
    def digest(self) -> str:
        return self.name

    def admit(self, spec: StudySpec) -> StudySpec:
        for name, variable in spec.variables.items():
            if variable.when is not None:
                raise unexpected(
                    variable.when, f"none, as {self.name} needs every variable", "variables", name, "when"
                )
        problem = sized(self.name, sum(each.width for each in spec.variables.values()), len(spec.objectives))
        is_tour = len(problem._encoding.permutations) > 0
        variables = (self._tour if is_tour else self._box)(problem, spec.variables)
        objectives = spec.objectives or {f"f{i + 1}": Objective(goal="min") for i in range(problem.objectives)}
        limits = {name: Constraint(max=0) for name in constraint_names(problem)}
        for name in objectives.keys() & limits.keys():
            raise invalid(f"is the name of one of {self.name}'s constraints; choose another", "objectives", name)
        for name in variables.keys() & (objectives | limits).keys():
            raise invalid(f"is the name of a result that {self.name} gives; choose another", "variables", name)
        for name in spec.constraints.keys() - objectives.keys() - limits.keys():
            raise invalid(f"{self.name} gives only {', '.join([*objectives, *limits])}", "constraints", name)
        filled = {"variables": variables, "objectives": objectives, "constraints": limits | spec.constraints}
        return spec.model_copy(update=filled)

    def admit_revision(self, old: StudySpec, new: StudySpec) -> StudySpec:
        """It goes by their places, so with other names the past results would mean something else."""
        new = self.admit(new)
        for part in ("variables", "objectives"):
            if (names := [*getattr(new, part)]) != (before := [*getattr(old, part)]):
                raise unexpected(names, f"{quote(before)}, since {self.name} takes them in order", part)
        return new

    def _box(self, problem: Problem, stated: Mapping[str, AnyVariable]) -> Mapping[str, AnyVariable]:
        box = [
            Float(type="float", low=low, high=high) for low, high in zip(problem.lower, problem.upper, strict=True)
        ]
        variables = stated or {f"x{i}": bounds for i, bounds in enumerate(box, 1)}
        columns = [(name, variable) for name, variable in variables.items() for _ in range(variable.width)]
        for (name, variable), bounds in zip(columns, box, strict=True):
            if not (isinstance(variable, Number) and bounds.low <= variable.low and variable.high <= bounds.high):
                expected = f"numbers from {bounds.low:g} to {bounds.high:g}, as {self.name} takes"
                raise unexpected(variable.model_dump(exclude_defaults=True), expected, "variables", name)
        return variables

    def _tour(self, problem: Problem, stated: Mapping[str, AnyVariable]) -> Mapping[str, AnyVariable]:
        tour = Permutation(type="permutation", size=problem.variables)
        for name, variable in stated.items():
            if not variable.narrows(tour):
                expected = f"one permutation and no other variable, as {self.name} takes"
                raise unexpected(variable.model_dump(exclude_defaults=True), expected, "variables", name)
        return stated or {"tour": tour}


def register(given: Any, source: Path, *path: str, any_range: bool = False) -> Registered:
    """Check an evaluator's table, which stands at `path` in a file in the folder `source`, and read its files."""
    with within(*path):
        fields = read_fields(given)
        table = _ServersFields.parse({name: fields[name] for name in SERVERS_FIELDS if name in fields})
        if table.problem is not None:
            if table.problem not in PROBLEMS:
                hint = suggest(table.problem, PROBLEMS)
                raise invalid(f"unknown problem {quote(table.problem)}; {hint}", "problem")
            if unused := fields.keys() & _OF_SIMULATORS:
                raise invalid("has no meaning for a built-in problem", min(unused))
            return BuiltIn(table.problem, resources=table.resources)
        if not table.variables:
            raise invalid("missing, and an evaluator must declare what it may be given", "variables")
        Space(table.variables)  # refuses a faulty condition
        packed = pack(source, **given).for_variables(table.model_dump()["variables"])
    return Simulator(packed, table.variables, any_range, resources=table.resources)
