"""NSGA-II: Deb, Pratap, Agarwal and Meyarivan, IEEE Transactions on Evolutionary Computation 6(2), 2002."""

from typing import Annotated

from pydantic import Field

from paretod.algorithms.base import Probability
from paretod.algorithms.base.evolutionary import PopulationOptions
from paretod.algorithms.base.generational import Generational
from paretod.arrays import IntArray
from paretod.population import Candidates
from paretod.selection.crowding import by_rank_and_crowding
from paretod.validation import Whole, whole


class NSGA2Options(PopulationOptions):
    population: Annotated[Whole, whole(2, 10_000)] = Field(100, description="The population's size.")
    crossover_probability: Probability = Field(0.9, description="The share of pairs that are crossed.")


class NSGA2(Generational[NSGA2Options]):
    """A genetic algorithm that ranks by non-dominated front, and within a front by crowding distance."""

    options_type = NSGA2Options

    def select(self, candidates: Candidates) -> IntArray:
        return by_rank_and_crowding(candidates.f, candidates.ranks, self.options.population)
