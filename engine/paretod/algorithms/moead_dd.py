"""MOEA/DD: Li, Deb, Zhang and Kwong, IEEE Transactions on Evolutionary Computation 19(5), 2015."""

import numpy as np

from paretod.algorithms.moead import Decomposition, ManyObjectiveOptions
from paretod.arrays import FloatArray, IntArray, assign
from paretod.jit import jit, jit_no_refcount
from paretod.operators.breeding import Rates, child_of
from paretod.population.sorting import pareto_ranks
from paretod.problems.compiled import Fill, Kernel
from paretod.rng import RngState, shuffle
from paretod.search import Task
from paretod.selection.decomposition import Brood, Subproblems, list_scope, take_turn
from paretod.selection.regions import admit, members_of, regions_of
from paretod.space.encoding import Genes


class MOEADD(Decomposition[ManyObjectiveOptions]):
    """Drops a dominated design from the most crowded vector's region, but spares one that is alone in its own."""

    options_type = ManyObjectiveOptions
    SAVED = ("region", "rank")

    def __init__(self, task: Task, options: ManyObjectiveOptions, generator: np.random.Generator) -> None:
        super().__init__(task, options, generator)
        self.region, self.rank = np.arange(self.size + 1), np.zeros(self.size + 1, np.int64)
        """Each member's vector and front. The last entries are for a newcomer.

        The first designs get a region each, wherever they lie. So one that the front misses is not given up.
        """

    def begin(self) -> None:
        super().begin()
        self.rank[:-1] = pareto_ranks(self.population.f)

    def update_scaling(self) -> None:
        super().update_scaling()
        if self.options.normalise:  # a new scale turns every angle
            self.region[:-1] = regions_of(self.subproblems)

    def vary(self, brood: Brood) -> None:
        _vary(self.subproblems, self.region, self.turn, brood, *self.breeding)

    def accept(self, brood: Brood) -> None:
        _accept(self.subproblems, self.region, self.rank, brood)

    def run_compiled(self, count: int, problem: Kernel, one: Brood) -> int:
        fill, settings, _ = problem
        return _run(self.subproblems, self.region, self.rank, self.turn, count, fill, settings, one, *self.breeding)


@jit
def _vary(
    subproblems: Subproblems, region: IntArray, turn: int, brood: Brood, genes: Genes, rates: Rates, rng: RngState
) -> None:
    for child in range(len(brood.x)):
        _, scope = take_turn(subproblems, turn + child, brood.notes[child], rng)
        mates = members_of(subproblems.rows[: list_scope(subproblems, scope)], region)
        if len(mates) < 2:
            mates = np.arange(len(subproblems.x))
        shuffle(mates, 2, rng)
        assign(brood.x[child], child_of(subproblems.x[mates[0]], subproblems.x[mates[1]], genes, rates, rng)[0])


@jit_no_refcount
def _accept(subproblems: Subproblems, region: IntArray, rank: IntArray, brood: Brood) -> None:
    for child in range(len(brood.x)):
        admit(subproblems, region, rank, brood.x[child], brood.f[child], brood.violation[child])


@jit_no_refcount
def _run(
    subproblems: Subproblems,
    region: IntArray,
    rank: IntArray,
    first: int,
    count: int,
    fill: Fill,
    settings: FloatArray,
    one: Brood,
    genes: Genes,
    rates: Rates,
    rng: RngState,
) -> int:
    taken = 0
    for turn in range(first, first + count):
        _vary(subproblems, region, turn, one, genes, rates, rng)
        fill(one.x, one.f, settings)
        if not np.isnan(one.violation[0]):
            _accept(subproblems, region, rank, one)
            taken += 1
    return taken
