"""RVEA: Cheng, Jin, Olhofer and Sendhoff, IEEE Transactions on Evolutionary Computation 20(5), 2016."""

import numpy as np
from pydantic import Field

from paretod.algorithms.base import DistributionIndex
from paretod.algorithms.base.evolutionary import VectorOptions
from paretod.algorithms.horizon import HorizonOptions
from paretod.algorithms.scaled import Scaled
from paretod.arrays import FloatArray, IntArray
from paretod.population import Candidates
from paretod.population.scaling import ranges
from paretod.search import Task
from paretod.selection.angles import least_angles, unit_vectors
from paretod.selection.niching import associate
from paretod.selection.tournament import binary_tournament


class RVEAOptions(HorizonOptions, VectorOptions):
    crossover_index: DistributionIndex = Field(30.0, description="SBX's distribution index.")
    penalty_rate: float = Field(2.0, ge=0, le=100, description="Alpha: the higher, the later angles count.")
    adaptation_interval: float = Field(
        0.1, gt=0, description="Without `normalise`: the share of the horizon between fits of the vectors."
    )


class RVEA(Scaled[RVEAOptions]):
    """Keeps one design for each reference vector: at first the nearest to the ideal, later the best aligned."""

    options_type = RVEAOptions
    SAVED = ("directions", "gaps", "adapted_at")

    def __init__(self, task: Task, options: RVEAOptions, generator: np.random.Generator) -> None:
        super().__init__(task, options, generator)
        self._adapt(np.ones(task.objectives))

    def mates(self, count: int) -> IntArray:
        """Random mating, in which the lesser violation wins."""
        return binary_tournament(self.population.violation, count, self.generator)

    def select(self, candidates: Candidates) -> IntArray:
        """Each vector's least angle-penalised distance. An empty vector keeps nothing."""
        self.update_scaling(candidates)
        points = self.scaled(candidates.f)
        vector, off_line = associate(points, self.directions)
        along = (points * self.directions[vector]).sum(axis=1)
        weight = self.task.objectives * self.options.spent(self.evaluations) ** self.options.penalty_rate
        penalty = weight * np.arctan2(np.sqrt(off_line), along) / self.gaps[vector]
        order = np.lexsort(((1 + penalty) * np.sqrt(along**2 + off_line), candidates.violation))
        return order[np.unique(vector[order], return_index=True)[1]]

    def after_selection(self, candidates: Candidates, survivors: IntArray, notes: FloatArray) -> None:
        options = self.options
        if (
            not options.normalise
            and self.evaluations >= self.adapted_at + options.adaptation_interval * options.horizon
        ):
            self._adapt(ranges(self.population.f, self.ideal))

    def _adapt(self, spans: FloatArray) -> None:
        """Stretch the original vectors to the objectives' ranges."""
        self.directions = unit_vectors(self.vectors * spans)
        self.gaps = least_angles(self.directions)
        self.adapted_at = self.evaluations
