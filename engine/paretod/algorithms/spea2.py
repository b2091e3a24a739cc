"""SPEA2: Zitzler, Laumanns and Thiele, TIK-Report 103, ETH Zurich, 2001."""

import numpy as np

from paretod.algorithms.base import Normalising
from paretod.algorithms.base.evolutionary import PopulationOptions
from paretod.algorithms.base.generational import Generational
from paretod.arrays import IntArray
from paretod.population import Candidates
from paretod.population.scaling import normalise_by_best
from paretod.selection.spea2_fitness import distances_between, strength_fitness, truncate


class SPEA2Options(Normalising, PopulationOptions):
    pass


class SPEA2(Generational[SPEA2Options]):
    """Ranks by the strength of those who dominate a design, and thins the front by nearest neighbours."""

    options_type = SPEA2Options

    def select(self, candidates: Candidates) -> IntArray:
        """Environmental selection. The population is the paper's archive, and is as large as a generation."""
        distances = distances_between(normalise_by_best(candidates) if self.options.normalise else candidates.f)
        fitness = strength_fitness(candidates, distances)
        order, front = np.argsort(fitness, kind="stable"), fitness < 1
        if np.count_nonzero(front) <= self.options.population:
            return order[: self.options.population]
        truncate(distances, front, self.options.population)
        return order[front[order]]
