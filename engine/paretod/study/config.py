"""What is fixed when a study is created."""

from dataclasses import dataclass
from typing import Self

import orjson

from paretod.algorithms import AlgorithmConfig
from paretod.study.spec import StudySpec


@dataclass(frozen=True)
class StudyConfig:
    uid: str
    """Tells the study from any other that has, had or will have its name."""
    created: float
    spec: StudySpec
    """As it was submitted."""
    seed: int
    method: AlgorithmConfig
    """With every option spelled out, so that a later change of defaults leaves the study alone."""
    evaluator_digest: str | None = None

    @property
    def ponders(self) -> bool:
        """Whether drawing one design may take a noticeable time."""
        return self.method.options.screening or bool(self.spec.rules)

    def dumps(self) -> bytes:
        method = vars(self.method) | {"options": self.method.options.model_dump()}
        return orjson.dumps(vars(self) | {"spec": self.spec.model_dump(), "method": method})

    @classmethod
    def loads(cls, data: bytes) -> Self:
        fields = orjson.loads(data)
        return cls(
            **fields
            | {"spec": StudySpec.parse(fields["spec"]), "method": AlgorithmConfig.recall(**fields["method"])}
        )
