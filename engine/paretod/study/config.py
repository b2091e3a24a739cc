"""What is fixed when a study is created, and its stored form."""

import hashlib
from dataclasses import dataclass
from typing import Any, Self, TypeVar, cast

import orjson

from paretod.space.stored import read_variable, stored_variable
from paretod.study.spec import AlgorithmChoice, Constraint, Limits, Objective, StudySpec
from paretod.validation import Model

_Model = TypeVar("_Model", bound=Model)

# The stored keys of each record. They are read without the checks that a request gets, so that a tighter limit
# locks no study out. A key that is added must be optional, with the earlier behaviour as its field's default.
_LIMITS = ("budget", "workers", "max_seconds", "max_failures", "stall_trials", "stall_tolerance")
_KEYS: dict[type[Model], tuple[str, ...]] = {
    Limits: _LIMITS,
    StudySpec: (*_LIMITS, "name", "rules", "seed", "start", "repeats", "evaluator"),
    Objective: ("goal", "worst"),
    Constraint: ("min", "max"),
}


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

    def trial_seed(self, number: int) -> int:
        """For a trial's own random numbers. It is never 0, and fits a signed integer of 32 bits."""
        digest = hashlib.blake2b(f"{self.seed} {number}".encode(), digest_size=8).digest()
        return 1 + int.from_bytes(digest) % (2**31 - 2)

    def dumps(self) -> bytes:
        return orjson.dumps(
            {
                "uid": self.uid,
                "created": self.created,
                "spec": stored_spec(self.spec),
                "seed": self.seed,
                "method": {"name": self.algorithm, "options": self.options, "why": self.why},
                "evaluator_digest": self.evaluator_digest,
            }
        )

    @classmethod
    def loads(cls, data: bytes) -> Self:
        stored = orjson.loads(data)
        spec, method = read_spec(stored["spec"]), stored["method"]
        algorithm = method["name"], method["options"], method["why"]
        return cls(stored["uid"], stored["created"], spec, stored["seed"], *algorithm, stored["evaluator_digest"])


def stored_spec(spec: StudySpec) -> dict[str, Any]:
    return stored_form(spec) | {
        "variables": {name: stored_variable(each) for name, each in spec.variables.items()},
        "objectives": {name: stored_form(each) for name, each in spec.objectives.items()},
        "constraints": {name: stored_form(each) for name, each in spec.constraints.items()},
        "algorithm": spec.algorithm.model_dump(),
    }


def read_spec(stored: dict[str, Any]) -> StudySpec:
    return read_stored(
        StudySpec,
        stored,
        variables={name: read_variable(each) for name, each in stored["variables"].items()},
        objectives={name: read_stored(Objective, each) for name, each in stored["objectives"].items()},
        constraints={name: read_stored(Constraint, each) for name, each in stored["constraints"].items()},
        algorithm=AlgorithmChoice.model_construct(**stored["algorithm"]),
    )


def stored_form(record: Model) -> dict[str, Any]:
    return {key: getattr(record, key) for key in _KEYS[type(record)]}


def read_stored(kind: type[_Model], stored: dict[str, Any], **nested: Any) -> _Model:
    return cast(
        _Model, kind.model_construct(**{key: stored[key] for key in _KEYS[kind] if key in stored}, **nested)
    )
