"""GrEA: Yang, Li, Liu and Zheng, IEEE Transactions on Evolutionary Computation 17(5), 2013.

Its Algorithm 1 is the generational loop. The other six are in `selection.grid`.
"""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from paretod.algorithms.base.evolutionary import PopulationOptions
from paretod.algorithms.base.generational import Generational
from paretod.arrays import IntArray
from paretod.population import Candidates
from paretod.population.dominance import split_fronts
from paretod.rng import rng_state_of
from paretod.search import ProblemInfo
from paretod.selection.grid import Grid, grid_tournament, locate, pick_on_grid
from paretod.selection.tournament import entrants
from paretod.validation import Whole, whole

_MANY_DIVISIONS = 9  # Section V-B's advice for an unknown problem
_USUAL_POPULATION = 100
_FEW_DIVISIONS = {1: 45, 2: 45, 3: 15, 4: 10}  # for the usual population


class GrEAOptions(PopulationOptions):
    divisions: Annotated[Whole, whole(2, 1000)] = Field(
        _MANY_DIVISIONS,
        description="Cells along each objective. With 100 solutions: 45, 15 and 10 for 2 to 4 objectives, then 9.",
    )

    @classmethod
    def defaults(cls, setting: ProblemInfo) -> dict[str, Any]:
        """With few objectives, a front must cross fewer cells than there are solutions, or all go to its knee."""
        divisions = _MANY_DIVISIONS
        if setting.objectives in _FEW_DIVISIONS:
            ratio = (setting.population or _USUAL_POPULATION) / _USUAL_POPULATION
            divisions = round(_FEW_DIVISIONS[setting.objectives] * ratio ** (1 / max(setting.objectives - 1, 1)))
        return super().defaults(setting) | {"divisions": max(divisions, 2)}


class GrEA(Generational[GrEAOptions]):
    """Ranks designs by their cells in an adaptive grid, which tells them apart when dominance cannot."""

    options_type = GrEAOptions

    def mates(self, count: int) -> IntArray:
        members = self.population
        cells, _ = locate(members.f, self.options.divisions)
        pairs = entrants(len(members), count, rng_state_of(self.generator))
        return grid_tournament(members.f, members.violation, Grid.of(cells), *pairs)

    def select(self, candidates: Candidates) -> IntArray:
        """Algorithm 4."""
        kept, critical = split_fronts(candidates.ranks, self.options.population)
        cells, corner_distance = locate(candidates.f[critical], self.options.divisions)
        picked = pick_on_grid(Grid.of(cells), corner_distance, self.options.population - len(kept))
        return np.append(kept, critical[picked])
