"""MOEA/D-DU: Yuan, Xu, Wang, Zhang and Yao, IEEE Transactions on Evolutionary Computation 20(2), 2016."""

from typing import Annotated

import numpy as np
from pydantic import Field

from paretod.algorithms.moead import Decomposition, ManyObjectiveOptions, Scalarising
from paretod.arrays import FloatArray
from paretod.jit import jit
from paretod.operators.breeding import Rates, child_of
from paretod.population import Solution
from paretod.problems.compiled import CompiledProblem, Fill
from paretod.rng import RngState, randint
from paretod.selection.decomposition import (
    Subproblems,
    cost,
    draw_scope,
    nearest_lines,
    place,
    rows_within,
    update_ideal,
)
from paretod.space.encoding import Genes
from paretod.validation import Whole, whole


class MOEADDUOptions(ManyObjectiveOptions):
    scalarising: Scalarising = Field("asf", description="How a vector makes one objective of all.")
    nearest: Annotated[Whole, whole(1, 2000)] = Field(5, description="K: the vectors that a child is offered to.")


class MOEADDU(Decomposition[MOEADDUOptions]):
    """MOEA/D in which a child takes one place, near where it lands, whichever vector it was bred for."""

    options_type = MOEADDUOptions

    def vary(self, vector: int, scope: int) -> tuple[FloatArray, list[float]]:
        return _vary(self.subproblems, vector, scope, *self.breeding), []

    def accept(self, scope: int, solution: Solution, note: FloatArray) -> None:
        _accept(self.subproblems, self.options.nearest, *solution)

    def run_compiled(self, count: int, problem: CompiledProblem) -> None:
        fill, settings = problem.pointer, problem.settings
        _run_compiled(self.subproblems, self.options.nearest, self.turn, count, fill, settings, *self.breeding)


@jit
def _vary(
    subproblems: Subproblems, vector: int, scope: int, genes: Genes, rates: Rates, rng: RngState
) -> FloatArray:
    pool = rows_within(subproblems, scope)
    return child_of(subproblems.x[vector], subproblems.x[pool[randint(len(pool), rng)]], genes, rates, rng)


@jit
def _accept(subproblems: Subproblems, nearest: int, x: FloatArray, f: FloatArray, violation: float) -> None:
    """The distance-based update: of the nearest vectors, the first that the solution improves takes it."""
    update_ideal(subproblems, f, violation)
    for row in nearest_lines(subproblems, f, nearest):
        holder = subproblems.violation[row], cost(subproblems, row, subproblems.f[row])
        if (violation, cost(subproblems, row, f)) < holder:
            place(subproblems, row, x, f, violation)
            break


@jit
def _run_compiled(
    subproblems: Subproblems,
    nearest: int,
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
        vector = turn % len(subproblems.x)
        x = _vary(subproblems, vector, draw_scope(vector, subproblems.local_mating, rng), genes, rates, rng)
        fill(x, f, settings)
        _accept(subproblems, nearest, x[0], f[0], 0.0)
