"""What is fixed when a study is created, and its stored form."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self, TypeVar, cast

import orjson

from paretod.space.variables import Choice, Float, Int, Permutation
from paretod.study.spec import AlgorithmChoice, Constraint, Limits, Objective, StudySpec
from paretod.validation import Model

_Model = TypeVar("_Model", bound=Model)

# The stored keys of each record. They are read without the checks that a request gets, so that a tighter limit
# locks no study out. A key that is added must be optional, with the earlier behaviour as its field's default.
_LIMITS = ("budget", "workers", "max_seconds", "max_failures", "stall_trials", "stall_tolerance")
_NUMBER = ("type", "size", "low", "high", "step", "log")
_KEYS: dict[type[Model], tuple[str, ...]] = {
    Limits: _LIMITS,
    StudySpec: (*_LIMITS, "name", "rules", "seed", "start", "repeats", "evaluator"),
    Float: _NUMBER,
    Int: _NUMBER,
    Choice: ("type", "size", "values"),
    Permutation: ("type", "size"),
    Objective: ("goal", "worst"),
    Constraint: ("min", "max"),
}
_VARIABLES: dict[str, type[Model]] = {"float": Float, "int": Int, "choice": Choice, "permutation": Permutation}


@dataclass(frozen=True)
class StudyConfig:
    """A study's identity, its spec, and the algorithm that was resolved for it. Reading one loads no algorithm."""

    uid: str
    """Tells the study from any other that has, had or will have its name."""
    created: float
    spec: StudySpec
    """As it was submitted."""
    seed: int
    algorithm: str
    options: dict[str, Any]
    """All of them, so that a later change of defaults leaves the study alone."""
    why: str | None = None
    """Why `auto` picked the algorithm."""
    evaluator_digest: str | None = None

    @classmethod
    def new(cls, uid: str, created: float, spec: StudySpec, seed: int, evaluator_digest: str | None = None) -> Self:
        method = spec.resolve_algorithm()
        return cls(uid, created, spec, seed, method.name, method.options.model_dump(), method.why, evaluator_digest)

    def dumps(self) -> bytes:
        spec = self.spec
        tables: dict[str, Mapping[str, Model]]
        tables = {"variables": spec.variables, "objectives": spec.objectives, "constraints": spec.constraints}
        stored = {
            field: {name: stored_form(each) for name, each in table.items()} for field, table in tables.items()
        }
        return orjson.dumps(
            {
                "uid": self.uid,
                "created": self.created,
                "spec": stored_form(spec) | stored | {"algorithm": spec.algorithm.model_dump()},
                "seed": self.seed,
                "method": {"name": self.algorithm, "options": self.options, "why": self.why},
                "evaluator_digest": self.evaluator_digest,
            }
        )

    @classmethod
    def loads(cls, data: bytes) -> Self:
        stored = orjson.loads(data)
        given, method = stored["spec"], stored["method"]
        spec = read_stored(
            StudySpec,
            given,
            variables={
                name: read_stored(_VARIABLES[each["type"]], each) for name, each in given["variables"].items()
            },
            objectives={name: read_stored(Objective, each) for name, each in given["objectives"].items()},
            constraints={name: read_stored(Constraint, each) for name, each in given["constraints"].items()},
            algorithm=AlgorithmChoice.model_construct(**given["algorithm"]),
        )
        algorithm = method["name"], method["options"], method["why"]
        return cls(stored["uid"], stored["created"], spec, stored["seed"], *algorithm, stored["evaluator_digest"])


def stored_form(record: Model) -> dict[str, Any]:
    return {key: getattr(record, key) for key in _KEYS[type(record)]}


def read_stored(kind: type[_Model], stored: dict[str, Any], **nested: Any) -> _Model:
    return cast(_Model, kind.model_construct(**{key: stored[key] for key in _KEYS[kind]}, **nested))
