"""VaEA: Xiang, Zhou, Li and Chen, IEEE Transactions on Evolutionary Computation 21(1), 2017."""

from typing import Any

import numpy as np
from pydantic import Field

from paretod.algorithms.base import DistributionIndex
from paretod.algorithms.base.evolutionary import PopulationOptions
from paretod.algorithms.base.generational import Generational
from paretod.arrays import IntArray
from paretod.population import Candidates
from paretod.population.dominance import split_fronts
from paretod.population.reference_vectors import usual_count
from paretod.population.scaling import normalise
from paretod.search import ProblemInfo
from paretod.selection.angles import fill_by_angle, unit_vectors
from paretod.selection.tournament import binary_tournament


class VaEAOptions(PopulationOptions):
    crossover_index: DistributionIndex = Field(30.0, description="SBX's distribution index.")

    @classmethod
    def defaults(cls, setting: ProblemInfo) -> dict[str, Any]:
        return super().defaults(setting) | {"population": usual_count(setting.objectives)}


class VaEA(Generational[VaEAOptions]):
    """Ranks by non-dominated front, and fills the last places with designs at wide angles. It needs no vectors."""

    options_type = VaEAOptions

    def mates(self, count: int) -> IntArray:
        """Random mating, in which the lesser violation wins."""
        return binary_tournament(self.population.violation, count, self.generator)

    def select(self, candidates: Candidates) -> IntArray:
        size, objectives = self.options.population, self.task.objectives
        kept, critical = split_fronts(candidates.ranks, size)
        rows = np.concatenate((kept, critical))
        points = normalise(candidates.f[rows])
        directions, fitness = unit_vectors(points), points.sum(axis=1)
        taken = np.arange(len(rows)) < len(kept)
        if not len(kept):  # start from the design nearest to each axis, and as many of the fittest
            taken[np.append(directions.argmax(axis=0), fitness.argsort(kind="stable")[:objectives])[:size]] = True
        fill_by_angle(directions @ directions.T, fitness, candidates.violation[rows], taken, size)
        return rows[taken]
