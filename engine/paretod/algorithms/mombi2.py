"""MOMBI2: Hernández Gómez and Coello Coello, Genetic and Evolutionary Computation Conference, 2015."""

from typing import Annotated

import numpy as np
from pydantic import Field

from paretod.algorithms.base import DistributionIndex
from paretod.algorithms.base.evolutionary import VectorOptions
from paretod.algorithms.scaled import Scaled
from paretod.arrays import FloatArray, IntArray
from paretod.population import Candidates
from paretod.population.scaling import extent
from paretod.search import Task
from paretod.selection.r2 import r2_order
from paretod.selection.tournament import binary_tournament
from paretod.validation import Whole, whole


class MOMBI2Options(VectorOptions):
    crossover_index: DistributionIndex = Field(30.0, description="SBX's distribution index.")
    record: Annotated[Whole, whole(1, 1000)] = Field(
        5, description="Without `normalise`: the generations whose worst values steer the scale."
    )
    variance_threshold: float = Field(
        0.5, ge=0, description="Alpha: while the record varies more, all objectives share one scale."
    )
    tolerance: float = Field(0.001, gt=0, description="Epsilon: a narrower range has collapsed, and is widened.")


class MOMBI2(Scaled[MOMBI2Options]):
    """Ranks designs by their best place under any reference vector, as the R2 indicator does."""

    options_type = MOMBI2Options
    SAVED = ("nadir", "record", "marks")

    def __init__(self, task: Task, options: MOMBI2Options, generator: np.random.Generator) -> None:
        super().__init__(task, options, generator)
        self.nadir, self.record = np.zeros(task.objectives), self.population.f
        self.marks = np.full(task.objectives, options.record)
        """For each objective, the generations until its nadir may come down."""

    def mates(self, count: int) -> IntArray:
        """The front's ends are its longest vectors, and lose every tournament on length.

        With results pending, the front would then narrow to its quickest designs, so only dominance counts.
        """
        if len(self._tickets):
            return binary_tournament(self.population.ranks, count, self.generator)
        return super().mates(count)

    def select(self, candidates: Candidates) -> IntArray:
        self.update_scaling(candidates)
        if not self.options.normalise:
            self._update_nadir(extent((self.population or candidates).f)[1])
            self.scale = np.maximum(self.nadir - self.ideal, self.options.tolerance)
        return r2_order(self.scaled(candidates.f), candidates.violation, self.vectors, self.options.population)

    @np.errstate(over="ignore", invalid="ignore")
    def _update_nadir(self, worst: FloatArray) -> None:
        """It rises at once with the population's worst values, and comes down only when they have settled."""
        options, nadir = self.options, self.nadir if len(self.record) else worst
        self.record = np.vstack((self.record, worst))[-options.record :]
        if not (self.record.var(axis=0) <= options.variance_threshold).all():
            self.nadir = np.full_like(nadir, nadir.max())
            return
        settled = (self.record == worst).all(axis=0) & (self.marks == 0)
        rules = [abs(nadir - self.ideal) < options.tolerance, worst > nadir, settled]
        self.nadir = np.select(rules, [nadir.max(), 2 * worst - nadir, (nadir + worst) / 2], nadir)
        self.marks = np.maximum(np.where(np.any(rules, axis=0), options.record, self.marks) - 1, 0)
