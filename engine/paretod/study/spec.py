"""What a user says about a study. The fields are the same in JSON, in TOML and in the SDK."""

import operator
import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

from paretod.algorithms import AUTO, AlgorithmConfig
from paretod.rules import Rules
from paretod.rules.sampling import FeasibleSampler
from paretod.search import ProblemInfo
from paretod.space import Space
from paretod.space.variables import AnyVariable, Choice, Variable
from paretod.study.progress import AbortRules
from paretod.validation import MAX_OBJECTIVES, MAX_VARIABLES, Model, Whole, as_keyword, at_most, one_of, whole
from paretod_common.errors import invalid, quote, unexpected, within

MAX_BATCH = 10_000
MAX_BATCH_BYTES = 64 * 2**20
MAX_CONSTRAINTS = 1000
MAX_RULE_READS = 100_000
LONGEST_NAME = 100

_STUDY_NAME = re.compile(rf"\w([\w. -]{{0,{LONGEST_NAME - 2}}}[\w.-])?")
_GOALS = {goal + end: goal for goal in ("min", "max") for end in ("", "imize", "imise", "imum")}
_RESERVED = re.compile(r"^trial\.|\[\d+\]$|\{\{|\}\}")  # what CSV columns and templates use


def check_study_name(name: str) -> str:
    # To a pattern, an accent that is stored apart from its letter, or a vowel sign, is not a letter.
    lettered = name[:1] + "".join("a" if unicodedata.category(each)[0] == "M" else each for each in name[1:999])
    if not _STUDY_NAME.fullmatch(lettered):
        allowed = "letters, digits, spaces, dots, dashes and underscores, starting with a letter or digit"
        raise unexpected(name, f"up to {LONGEST_NAME} {allowed}")
    return name


def check_name(name: str) -> None:
    """Refuse what cannot name a variable or a result."""
    if not (0 < len(name) <= LONGEST_NAME and name.isprintable() and name == name.strip()):
        raise unexpected(name, f"a name of 1 to {LONGEST_NAME} printable characters, with no space around it")
    if _RESERVED.search(name):
        raise unexpected(name, 'a name that does not start with "trial.", end like "[0]" or hold "{{" or "}}"')


class Objective(Model):
    goal: Annotated[Literal["min", "max"], one_of(**_GOALS)]
    worst: float | None = Field(None, description="The worst value of interest, a hypervolume's reference.")
    target: float | None = Field(
        None,
        description="The value that is hoped for, better than `worst`.",
        exclude_if=lambda value: value is None,
    )

    @model_validator(mode="after")
    def _check_target(self) -> Self:
        if self.target is not None and self.worst is not None and self.sign * self.target >= self.sign * self.worst:
            better = "less" if self.goal == "min" else "more"
            raise unexpected(self.target, f"{better} than worst, which is {self.worst}", "target")
        return self

    @property
    def sign(self) -> int:
        """The factor that makes the objective one to minimise."""
        return 1 if self.goal == "min" else -1


def _read_goal(given: object) -> object:
    if isinstance(given, dict | Objective):
        return given
    if not isinstance(given, str) or as_keyword(given) not in _GOALS:
        raise unexpected(given, '"min" or "max"')
    return {"goal": given}


_StatedObjective = Annotated[
    Objective, BeforeValidator(_read_goal, json_schema_input_type=Literal["min", "max"] | Objective)
]


class Constraint(Model):
    min: float | None = None
    max: float | None = None

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.min is None and self.max is None:
            raise invalid("got no limit, expected min, max or both")
        if self.min is not None and self.max is not None and self.max < self.min:
            raise unexpected(self.max, f"at least min, which is {self.min}", "max")
        return self

    @property
    def limits(self) -> list[tuple[int, float]]:
        """Each limit, with the sign of the values that break it."""
        return [(sign, limit) for sign, limit in ((1, self.max), (-1, self.min)) if limit is not None]

    def violation(self, value: float) -> float:
        """How far a value is beyond its limit, as a share of the limit, so that units cancel."""
        if self.max is not None and value > self.max:
            return (value - self.max) / (abs(self.max) or 1)
        if self.min is not None and value < self.min:
            return (self.min - value) / (abs(self.min) or 1)
        return 0.0


class AlgorithmChoice(Model):
    """An algorithm's name, and any of its options beside it."""

    model_config = ConfigDict(extra="allow")

    name: str


def _read_algorithm(given: object) -> object:
    if not isinstance(given, str | dict | AlgorithmChoice):
        raise unexpected(given, "an algorithm's name, or a table with its name and options")
    return {"name": given} if isinstance(given, str) else given


class Limits(Model):
    """A study's controls, which can be changed at any time and judge no trial."""

    budget: Annotated[Whole, whole(1)] | None = Field(
        None, description="How many trials to finish, failed ones included."
    )
    workers: Annotated[Whole, whole(1, MAX_BATCH)] = Field(
        1, description="Trials expected out at once. The farm keeps this many running."
    )
    max_seconds: Annotated[float, Field(gt=0)] | None = Field(
        None, description="Hand out nothing once the study is this old."
    )
    max_failures: Annotated[Whole, whole(1)] = Field(20, description="Pause after this many failures in a row.")
    stall_trials: Annotated[Whole, whole(1)] | None = Field(
        None, description="Finish once this many trials in a row have added next to nothing to the hypervolume."
    )
    stall_tolerance: float = Field(0.001, ge=0, lt=1, description="The share of it that is next to nothing.")


class Definition(Model):
    """The part of a study that a revision can change."""

    variables: Annotated[dict[str, AnyVariable], at_most(MAX_VARIABLES)] = Field(
        {}, description="May be left out if the evaluator declares them."
    )
    objectives: Annotated[dict[str, _StatedObjective], at_most(MAX_OBJECTIVES)] = Field({})
    constraints: Annotated[dict[str, Constraint], at_most(MAX_CONSTRAINTS)] = Field({})
    rules: list[Annotated[str, Field(max_length=2000)]] = Field(
        [], max_length=200, description='What every design must keep, such as "inner + 2 <= outer".'
    )
    algorithm: Annotated[
        AlgorithmChoice, BeforeValidator(_read_algorithm, json_schema_input_type=str | AlgorithmChoice)
    ] = AlgorithmChoice(name=AUTO)
    start: list[dict[str, Any]] = Field([], max_length=MAX_BATCH, description="Designs to try first.")
    repeats: bool = Field(False, description="Allow a design to be handed out again.")
    noisy: bool = Field(
        False,
        description="Results vary from run to run: repeat designs, and judge them by their means.",
        exclude_if=operator.not_,
    )
    abort: list[Annotated[str, Field(max_length=2000)]] = Field(
        [],
        max_length=20,
        description='When to end a running trial, by its intermediate values, such as "residual > 1e3".',
        exclude_if=operator.not_,
    )


class StudySpec(Definition, Limits):
    """A study: what to vary, what to achieve, and how much to spend."""

    name: Annotated[str, AfterValidator(check_study_name)]
    seed: Annotated[Whole, whole(0)] | None = Field(None, description="Drawn and recorded when absent.")
    evaluator: str | None = Field(None, description="A registered evaluator or a built-in problem, for the farm.")

    @cached_property
    def space(self) -> Space:
        return Space(self.variables)

    @cached_property
    def parsed_rules(self) -> Rules:
        return Rules(self.rules, self.space)

    @cached_property
    def finder(self) -> FeasibleSampler:
        return FeasibleSampler(self.parsed_rules, [*map(self.space.check, self.start)])

    @cached_property
    def abort_rules(self) -> AbortRules:
        return AbortRules(self.abort, self.variables)

    @property
    def may_repeat(self) -> bool:
        return self.repeats or self.noisy

    def resolve_algorithm(self) -> AlgorithmConfig:
        info = ProblemInfo(
            len(self.objectives),
            self.budget,
            any_units=True,
            variables=self.space.encoding.width,
            designs=self.space.size,
            workers=self.workers,
        )
        return AlgorithmConfig.resolve(self.algorithm.name, self.algorithm.model_extra or {}, info)

    @cached_property
    def results(self) -> list[str]:
        """The names that every result must have."""
        return list(self.objectives | self.constraints)

    @cached_property
    def variable_results(self) -> list[str]:
        """The variables that are objectives or constraints as they are. The study fills in their values."""
        return [name for name in self.results if name in self.variables]

    @cached_property
    def thresholds(self) -> list[tuple[int, int, float]]:
        """For each limit of a constraint: its place among the results, the sign that breaks it, and itself."""
        return [
            (self.results.index(name), *limit) for name, each in self.constraints.items() for limit in each.limits
        ]

    @cached_property
    def signs(self) -> dict[str, int]:
        return {name: objective.sign for name, objective in self.objectives.items()}

    def check(self) -> None:
        """Refuse a spec that cannot start a study. An evaluator's declarations must be filled in by now."""
        for field in ("variables", "objectives"):
            if not getattr(self, field):
                raise invalid("missing or empty, and a study needs at least one", field)
        for field in ("variables", "objectives", "constraints"):
            with within(field):
                for name in getattr(self, field):
                    check_name(name)
        for name in self.variable_results:
            if not _is_a_number(self.variables[name]):
                why = "is the name of a result too, which only a variable that is always one number can be"
                raise invalid(why, "variables", name)
        if (width := sum(variable.width for variable in self.variables.values())) > MAX_VARIABLES:
            raise invalid(f"got {width} values in all, expected at most {MAX_VARIABLES}", "variables")
        self.check_batch(self.workers, "workers")
        self.check_batch(len(self.start), "start")
        with within("algorithm"):
            self.resolve_algorithm()
        rules = Rules(self.rules, self.space, MAX_RULE_READS)
        for index, design in enumerate(self.start):
            with within("start", index):
                rules.check(design)
        _ = self.abort_rules
        if rules:
            _ = self.finder.examples

    @property
    def largest_batch(self) -> int:
        """The most designs at once that memory should have to hold."""
        return MAX_BATCH_BYTES // self.space.longest_design

    def check_batch(self, count: int, field: str) -> None:
        if count > self.largest_batch:
            expected = f"at most {self.largest_batch} of ones as large as these"
            raise invalid(f"got {count} designs at once, expected {expected}", field)

    def differences(self, other: "StudySpec") -> list[str]:
        """Where another spec describes a different study. The limits are not compared."""
        return list(differences(self._compared(), other._compared()))

    def _compared(self) -> dict[str, Any]:
        ignored: dict[str, Any] = dict.fromkeys(Limits.model_fields, True) | {"variables": {"__all__": {"was"}}}
        return {"noisy": False, "abort": []} | self.model_dump(exclude=ignored)


def _is_a_number(variable: Variable) -> bool:
    has_text = isinstance(variable, Choice) and any(type(each) not in (int, float) for each in variable.values)
    return variable.size is None and variable.when is None and not has_text


def differences(ours: object, theirs: object, path: Iterable[str] = ()) -> Iterator[str]:
    if isinstance(ours, dict) and isinstance(theirs, dict):
        for name in ours | theirs:
            yield from differences(ours.get(name), theirs.get(name), (*path, name))
    elif ours != theirs:
        was, now = ("absent" if value is None else quote(value) for value in (ours, theirs))
        yield f"{'.'.join(path)} was {was} and is now {now}"
