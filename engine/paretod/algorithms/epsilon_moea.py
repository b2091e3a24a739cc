"""Epsilon-MOEA: Deb, Mohan and Mishra, Evolutionary Computation 13(4), 2005."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from paretod.algorithms.base import Normalising
from paretod.algorithms.base.evolutionary import PopulationOptions
from paretod.algorithms.base.steady_state import SteadyState
from paretod.arrays import FloatArray
from paretod.operators.breeding import child_of
from paretod.population import Population, Solution
from paretod.population.dominance import BETTER, WORSE, compare, compare_to_each
from paretod.population.scaling import best_ranges
from paretod.rng import rng_state_of
from paretod.search import ProblemInfo, Task
from paretod.selection.epsilon_archive import admit_to_boxes
from paretod.state import State
from paretod.validation import NUMBER_AS_LIST
from paretod_common.errors import unexpected

# Sides that leave about a hundred boxes on a front of range 1. From 4 objectives on they are those for DTLZ2
# in Table II of Yang et al. 2013.
_SIDES = {2: 0.0075, 3: 0.06, 4: 0.1312, 5: 0.1927, 6: 0.234, 8: 0.29, 10: 0.308}

Sides = Annotated[list[Annotated[float, Field(ge=1e-12)]], NUMBER_AS_LIST]


class EpsilonOptions(Normalising, PopulationOptions):
    epsilon: Sides = Field(
        [_SIDES[2]],
        description="A box's side, or one for each objective; with `normalise`, as a share of its range.",
    )
    child: Literal["either", "first"] = Field(
        "first", description="Which of a crossover's two is kept. The first takes after the population's parent."
    )

    @classmethod
    def defaults(cls, setting: ProblemInfo) -> dict[str, Any]:
        side = float(np.interp(setting.objectives, list(_SIDES), list(_SIDES.values())))
        return super().defaults(setting) | {"epsilon": [round(side, 4)], "child": "either"}

    def check(self, setting: ProblemInfo) -> None:
        if len(self.epsilon) not in (1, setting.objectives):
            expected = f"one number, or {setting.objectives}: one for each objective"
            raise unexpected(self.epsilon, expected, "epsilon")


class EpsilonMOEA(SteadyState[EpsilonOptions]):
    """Keeps one design in each box of a given size, and breeds from those and from a population."""

    options_type = EpsilonOptions
    SAVED = ("origin", "sides", "taken")

    def __init__(self, task: Task, options: EpsilonOptions, generator: np.random.Generator) -> None:
        super().__init__(task, options, generator)
        self.archive = task.empty_population()
        self.origin = np.zeros(task.objectives)
        self.sides = np.ones(task.objectives) * options.epsilon
        self.taken = 0

    def begin(self) -> None:
        self._rebuild_archive()

    def child(self) -> FloatArray:
        members = self.population
        p, q = self.generator.integers(len(members), size=2)
        relation = compare(members.f[p], members.violation[p], members.f[q], members.violation[q])
        parents = (
            members.x[q if relation == WORSE else p],
            self.archive.x[self.generator.integers(len(self.archive))],
        )
        if self.options.child == "either" and self.generator.random() < 0.5:
            parents = parents[::-1]
        return child_of(*parents, self.breeder.genes, self.breeder.rates, rng_state_of(self.generator))

    def insert(self, solution: Solution, note: FloatArray) -> None:
        relation = compare_to_each(solution.f, solution.violation, self.population.f, self.population.violation)
        if len(beaten := np.flatnonzero(relation == BETTER)):
            self.replace(int(beaten[self.generator.integers(len(beaten))]), solution)
        elif relation.max() != WORSE:
            self.replace(int(self.generator.integers(len(relation))), solution)
        self.archive = admit_to_boxes(self.archive, solution, self.origin, self.sides)
        self.taken += 1
        if self.options.normalise and self.taken % self.size == 0:
            self._rebuild_archive()

    def _rebuild_archive(self) -> None:
        """Fill the archive anew. With `normalise`, the boxes follow the ranges of what is known."""
        known = self.archive + self.population
        if self.options.normalise:
            self.origin = known.f.min(axis=0)
            self.sides = np.maximum(best_ranges(known, self.origin) * self.options.epsilon, np.finfo(float).tiny)
        self.archive = self.task.empty_population()
        for solution in known.best():
            self.archive = admit_to_boxes(self.archive, solution, self.origin, self.sides)

    def result(self) -> Population:
        return (self.archive + self._arrived).best()

    def save(self) -> State:
        return super().save() | {"archive": self.archive.save()}

    def restore(self, state: State) -> None:
        super().restore(state)
        self.archive = Population(**state["archive"])
