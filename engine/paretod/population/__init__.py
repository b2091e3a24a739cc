"""Evaluated designs. Every objective is minimised, and a violation of 0 is feasible."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from paretod.arrays import BoolArray, FloatArray, IntArray
from paretod.population.dominance import ranks
from paretod.state import State


class Solution(NamedTuple):
    x: FloatArray
    f: FloatArray
    violation: float


@dataclass(slots=True, eq=False)
class Population:
    """Solutions as parallel arrays, with one row for each."""

    x: FloatArray
    f: FloatArray
    violation: FloatArray

    @classmethod
    def empty(cls, width: int, objectives: int) -> Self:
        return cls(np.empty((0, width)), np.empty((0, objectives)), np.empty(0))

    @classmethod
    def of(cls, solution: Solution) -> Self:
        return cls(solution.x[None], solution.f[None], np.array([solution.violation]))

    @classmethod
    def joining(cls, first: "Population", second: "Population") -> Self:
        return cls(
            np.concatenate((first.x, second.x)),
            np.concatenate((first.f, second.f)),
            np.concatenate((first.violation, second.violation)),
        )

    def __len__(self) -> int:
        return len(self.x)

    def __iter__(self) -> Iterator[Solution]:
        return map(Solution, self.x, self.f, self.violation.tolist())

    def __getitem__(self, rows: IntArray | BoolArray | slice) -> "Population":
        return Population(self.x[rows], self.f[rows], self.violation[rows])

    def take(self, rows: IntArray) -> "Population":
        """`self[rows]`, but several times faster."""
        return Population(self.x.take(rows, 0), self.f.take(rows, 0), self.violation.take(rows))

    def __add__(self, other: "Population") -> "Population":
        return Population.joining(self, other)

    @property
    def ranks(self) -> IntArray:
        return ranks(self.f, self.violation)

    def best(self) -> "Population":
        """The non-dominated solutions, each design once."""
        front = self[self.ranks == 0]
        first = {design.tobytes(): row for row, design in reversed(list(enumerate(front.x + 0.0)))}  # -0.0 is 0.0
        return front[np.sort(np.fromiter(first.values(), np.int64))]

    def save(self) -> State:
        return {"x": self.x.copy(), "f": self.f.copy(), "violation": self.violation.copy()}


class Candidates(Population):
    """A population and its children, from whom the next population is chosen."""

    notes: FloatArray
    """A row for each child, with the notes that `breed` gave it. NaN for one that came from elsewhere."""

    @cached_property
    def ranks(self) -> IntArray:
        return ranks(self.f, self.violation)
