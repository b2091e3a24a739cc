"""MOEA/DD: Li, Deb, Zhang and Kwong, IEEE Transactions on Evolutionary Computation 19(5), 2015."""

import numpy as np

from paretod.algorithms.moead import Decomposition, ManyObjectiveOptions
from paretod.arrays import FloatArray, IntArray
from paretod.jit import jit
from paretod.operators.breeding import Rates, child_of
from paretod.population import Solution
from paretod.population.sorting import pareto_ranks
from paretod.problems.compiled import CompiledProblem, Fill
from paretod.rng import RngState, shuffle
from paretod.search import Task
from paretod.selection.decomposition import Subproblems, draw_scope, rows_within
from paretod.selection.regions import admit, members_of, regions_of
from paretod.space.encoding import Genes


class MOEADD(Decomposition[ManyObjectiveOptions]):
    """Drops a dominated design from the most crowded vector's region, but spares one that is alone in its own."""

    options_type = ManyObjectiveOptions
    SAVED = ("region", "rank")

    def __init__(self, task: Task, options: ManyObjectiveOptions, generator: np.random.Generator) -> None:
        super().__init__(task, options, generator)
        self.region, self.rank = np.zeros(self.size + 1, np.int64), np.zeros(self.size + 1, np.int64)
        """Each member's vector and front. The last entries are for a newcomer."""

    def begin(self) -> None:
        super().begin()
        self.rank[:-1] = pareto_ranks(self.population.f)

    def update_scaling(self) -> None:
        super().update_scaling()
        self.region[:-1] = regions_of(self.subproblems)

    def vary(self, vector: int, scope: int) -> tuple[FloatArray, list[float]]:
        return _vary(self.subproblems, self.region, scope, *self.breeding), []

    def accept(self, scope: int, solution: Solution, note: FloatArray) -> None:
        admit(self.subproblems, self.region, self.rank, *solution)

    def run_compiled(self, count: int, problem: CompiledProblem) -> None:
        fill, settings = problem.pointer, problem.settings
        _run_compiled(self.subproblems, self.region, self.rank, self.turn, count, fill, settings, *self.breeding)


@jit
def _vary(
    subproblems: Subproblems, region: IntArray, scope: int, genes: Genes, rates: Rates, rng: RngState
) -> FloatArray:
    mates = members_of(rows_within(subproblems, scope), region)
    if len(mates) < 2:
        mates = np.arange(len(subproblems.x))
    shuffle(mates, 2, rng)
    return child_of(subproblems.x[mates[0]], subproblems.x[mates[1]], genes, rates, rng)


@jit
def _run_compiled(
    subproblems: Subproblems,
    region: IntArray,
    rank: IntArray,
    first: int,
    count: int,
    fill: Fill,
    settings: FloatArray,
    genes: Genes,
    rates: Rates,
    rng: RngState,
) -> None:
    f = np.empty((1, len(subproblems.ideal)))
    for turn in range(first, first + count):
        scope = draw_scope(turn % len(subproblems.x), subproblems.local_mating, rng)
        x = _vary(subproblems, region, scope, genes, rates, rng)
        fill(x, f, settings)
        admit(subproblems, region, rank, x[0], f[0], 0.0)
