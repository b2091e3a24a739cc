"""POGA: di Pierro, Khu and Savic, IEEE Transactions on Evolutionary Computation 11(1), 2007."""

import numpy as np

from paretod.algorithms.base.evolutionary import PopulationOptions
from paretod.algorithms.base.generational import Generational
from paretod.arrays import FloatArray, IntArray
from paretod.jit import jit
from paretod.population import Candidates
from paretod.population.sorting import dense_ranks
from paretod.selection.crowding import by_rank_and_crowding


class POGA(Generational[PopulationOptions]):
    """NSGA-II that prefers, within the first front, designs that stay non-dominated on fewer objectives."""

    options_type = PopulationOptions

    def select(self, candidates: Candidates) -> IntArray:
        rank = candidates.ranks
        first = rank == 0
        refined = rank + self.task.objectives + 1
        refined[first] = order_of_efficiency(candidates.f[first])
        return by_rank_and_crowding(candidates.f, dense_ranks(refined), self.options.population)


@jit
def order_of_efficiency(f: FloatArray) -> IntArray:
    """For each point, the least k such that no other dominates it in any k of the objectives.

    A rival dominates it in some k exactly when it is better in one and no worse in k, so no subset is tried.
    """
    order = np.ones(len(f), np.int64)
    for point in range(len(f)):
        for rival in range(len(f)):
            no_worse, better = 0, False
            for objective in range(f.shape[1]):
                no_worse += f[rival, objective] <= f[point, objective]
                better |= f[rival, objective] < f[point, objective]
            if better:
                order[point] = max(order[point], no_worse + 1)
    return order
