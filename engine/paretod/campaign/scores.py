"""What is stored of a run: its score, and the fronts that any further indicator can be computed from."""

from typing import NamedTuple, Self, TypeVar

import numpy as np

from paretod.arrays import FloatArray
from paretod.campaign.plan import Experiment, ProblemInstance

ALWAYS_EXACT = 3
"""With more objectives, a hypervolume may be an estimate. Format 1's were biased, and so are computed again."""

_Value = TypeVar("_Value")


class Score(NamedTuple):
    """Values go by their measures' keys. Those of measures that the plan no longer has are kept."""

    seconds: float | None
    indicators: dict[str, float | None]
    curves: dict[str, list[float | None]]
    violation: float | None = None
    first_feasible: int | None = None
    standard_errors: dict[str, float] | None = None
    """Of the values that are estimates."""

    def missing(self, contest: ProblemInstance, cell: Experiment) -> list[str]:
        """The indicators that have yet to be computed."""
        return [
            name
            for name, key in contest.measures.items()
            if key not in self.indicators
            and (
                cell.aliases.get(key) not in self.indicators or (name == "hv" and contest.objectives > ALWAYS_EXACT)
            )
        ]

    def by_names(self, contest: ProblemInstance, cell: Experiment) -> Self:
        """With the problem's indicators alone, under their names."""

        def named(values: dict[str, _Value]) -> dict[str, _Value]:
            keys = {
                name: key if key in values else cell.aliases.get(key, key) for name, key in contest.measures.items()
            }
            return {name: values[key] for name, key in keys.items() if key in values}

        errors = named(self.standard_errors or {})
        return self._replace(indicators=named(self.indicators), curves=named(self.curves), standard_errors=errors)


class PackedTrace(NamedTuple):
    """Matrices as little-endian doubles, with every objective minimised."""

    front: bytes
    earlier: list[bytes] | None = None
    """The front at each checkpoint before the last, if they were kept."""
    designs: bytes | None = None

    def final_front(self, objectives: int) -> FloatArray:
        return _unpack(self.front, objectives)

    def fronts(self, objectives: int) -> list[FloatArray]:
        return [_unpack(each, objectives) for each in (*(self.earlier or ()), self.front)]

    def genes(self, width: int) -> FloatArray | None:
        return None if self.designs is None else _unpack(self.designs, width)


def pack(matrix: FloatArray) -> bytes:
    return matrix.astype("<f8").tobytes()


def _unpack(data: bytes, columns: int) -> FloatArray:
    return np.frombuffer(data, "<f8").reshape(-1, columns).astype(np.float64)
