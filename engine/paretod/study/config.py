"""What a study is created with, and its stored form."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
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
    StudySpec: (*_LIMITS, "name", "rules", "seed", "start", "repeats", "evaluator", "noisy", "abort"),
    Objective: ("goal", "worst", "target"),
    Constraint: ("min", "max"),
}
_ONLY_IF_GIVEN = {"target"}  # so that a study without it is stored as it always was


@dataclass(frozen=True)
class StudyConfig:
    """A study's identity, its spec, and the algorithm that was resolved for it. Reading one loads no algorithm."""

    uid: str
    """Tells the study from any other that has, had or will have its name."""
    created: float
    spec: StudySpec
    """As it was submitted, or last revised."""
    seed: int
    algorithm: str
    options: dict[str, Any]
    """All of them, so that a later change of defaults leaves the study alone."""
    why: str | None = None
    """Why `auto` picked the algorithm."""
    evaluator_digest: str | None = None
    is_revised: bool = False

    @classmethod
    def new(cls, uid: str, created: float, spec: StudySpec, seed: int, evaluator_digest: str | None = None) -> Self:
        method = spec.resolve_algorithm()
        return cls(uid, created, spec, seed, method.name, method.options.model_dump(), method.why, evaluator_digest)

    def trial_seed(self, number: int) -> int:
        """For a trial's own random numbers. It is never 0, and fits a signed integer of 32 bits."""
        digest = hashlib.blake2b(f"{self.seed} {number}".encode(), digest_size=8).digest()
        return 1 + int.from_bytes(digest) % (2**31 - 2)

    @cached_property
    def description(self) -> dict[str, Any]:
        """The spec and the algorithm, as users see them."""
        spec = self.spec.model_dump() | {"seed": self.seed}
        return {"spec": spec, "algorithm": {"name": self.algorithm} | self.options, "why": self.why}

    def revision_to(self, spec: StudySpec) -> dict[str, Any]:
        """The stored form of another spec and its algorithm, which is picked again if its grounds differ."""
        if all(getattr(spec, each) == getattr(self.spec, each) for each in ("algorithm", "variables", "signs")):
            return replace(self, spec=spec).revisable()
        return self.new(self.uid, self.created, spec, self.seed).revisable()

    def revised(self, stored: Mapping[str, Any]) -> Self:
        return replace(self, **_read_revisable(stored), is_revised=True)

    def revisable(self) -> dict[str, Any]:
        method = {"name": self.algorithm, "options": self.options, "why": self.why}
        return {"spec": stored_spec(self.spec), "method": method}

    def dumps(self) -> bytes:
        fixed = {"uid": self.uid, "created": self.created, "seed": self.seed}
        return orjson.dumps(
            fixed | self.revisable() | {"evaluator_digest": self.evaluator_digest, "is_revised": self.is_revised}
        )

    @classmethod
    def loads(cls, data: bytes) -> Self:
        stored = orjson.loads(data)
        fixed = {key: stored[key] for key in ("uid", "created", "seed", "evaluator_digest")}
        return cls(**fixed, **_read_revisable(stored), is_revised=stored.get("is_revised", False))


def _read_revisable(stored: Mapping[str, Any]) -> dict[str, Any]:
    spec, method = read_spec(stored["spec"]), stored["method"]
    return {"spec": spec, "algorithm": method["name"], "options": method["options"], "why": method["why"]}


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
    stored = {key: getattr(record, key) for key in _KEYS[type(record)]}
    return {key: value for key, value in stored.items() if value is not None or key not in _ONLY_IF_GIVEN}


def read_stored(kind: type[_Model], stored: dict[str, Any], **nested: Any) -> _Model:
    return cast(
        _Model, kind.model_construct(**{key: stored[key] for key in _KEYS[kind] if key in stored}, **nested)
    )
