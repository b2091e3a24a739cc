"""MOEA/D-DU: Yuan, Xu, Wang, Zhang and Yao, IEEE Transactions on Evolutionary Computation 20(2), 2016."""

from typing import Annotated

import numpy as np
from pydantic import Field

from paretod.algorithms.moead import Decomposition, ManyObjectiveOptions, Scalarising
from paretod.arrays import FloatArray, assign
from paretod.jit import jit, jit_no_refcount
from paretod.operators.breeding import Rates, child_of
from paretod.problems.compiled import Fill, Kernel
from paretod.rng import RngState, randint
from paretod.selection.decomposition import (
    Brood,
    Subproblems,
    cost,
    held_cost,
    list_scope,
    nearest_lines,
    place,
    take_turn,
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

    def vary(self, brood: Brood) -> None:
        _vary(self.subproblems, self.turn, brood, *self.breeding)

    def accept(self, brood: Brood) -> None:
        _accept(self.subproblems, self.options.nearest, brood)

    def run_compiled(self, count: int, problem: Kernel, one: Brood) -> int:
        fill, settings, _ = problem
        return _run(self.subproblems, self.options.nearest, self.turn, count, fill, settings, one, *self.breeding)


@jit
def _vary(subproblems: Subproblems, turn: int, brood: Brood, genes: Genes, rates: Rates, rng: RngState) -> None:
    for child in range(len(brood.x)):
        vector, scope = take_turn(subproblems, turn + child, brood.notes[child], rng)
        pool = subproblems.rows[: list_scope(subproblems, scope)]
        mate = subproblems.x[pool[randint(len(pool), rng)]]
        assign(brood.x[child], child_of(subproblems.x[vector], mate, genes, rates, rng)[0])


@jit
def _accept(subproblems: Subproblems, nearest: int, brood: Brood) -> None:
    """The distance-based update: of the nearest vectors, the first that a child improves takes it."""
    for child in range(len(brood.x)):
        f, violation = brood.f[child], brood.violation[child]
        update_ideal(subproblems, f, violation)
        for row in nearest_lines(subproblems, f, nearest):
            if (violation, cost(subproblems, row, f)) < (subproblems.violation[row], held_cost(subproblems, row)):
                place(subproblems, row, brood.x[child], f, violation)
                break


@jit_no_refcount
def _run(
    subproblems: Subproblems,
    nearest: int,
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
        _vary(subproblems, turn, one, genes, rates, rng)
        fill(one.x, one.f, settings)
        if not np.isnan(one.violation[0]):
            _accept(subproblems, nearest, one)
            taken += 1
    return taken
