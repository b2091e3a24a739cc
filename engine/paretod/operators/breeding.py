"""Crossover and mutation, set up for one algorithm's designs."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from paretod.arrays import FloatArray, IntArray, assign
from paretod.jit import jit
from paretod.operators.crossover import cross_pairs
from paretod.operators.mutation import mutate_rows
from paretod.rng import RngState, rng_state_of
from paretod.space.encoding import INTEGER, Encoding, Genes, put_numbers


class Rates(NamedTuple):
    """The probability and the distribution index of crossover, and of mutation."""

    crossover: float
    crossover_index: float
    mutation: float
    mutation_index: float


@dataclass(frozen=True)
class Breeder:
    genes: Genes
    rates: Rates
    generator: np.random.Generator

    @classmethod
    def of(
        cls,
        encoding: Encoding,
        generator: np.random.Generator,
        crossover: float = 1,
        crossover_index: float = 20,
        mutation: float | None = None,
        mutation_index: float = 20,
    ) -> Self:
        """A breeder with the usual rates. By default the mutation probability is one over the number of genes."""
        mutation = 1 / max(encoding.free_genes, 1) if mutation is None else mutation
        rates = Rates(*map(float, (crossover, crossover_index, mutation, mutation_index)))
        return cls(encoding.genes, rates, generator)

    def breed(self, x: FloatArray, parents: IntArray) -> FloatArray:
        """Two crossed and mutated children for each two consecutive `parents`, which are rows of `x`."""
        children, rng = x.take(parents, 0), rng_state_of(self.generator)
        cross_pairs(children, self.genes, self.rates.crossover, self.rates.crossover_index, rng)
        mutate_rows(children, self.genes, self.rates.mutation, self.rates.mutation_index, rng)
        return children

    def cross(self, parents: FloatArray) -> FloatArray:
        """Two children for each two consecutive rows."""
        children, rates = parents.copy(), self.rates
        cross_pairs(children, self.genes, rates.crossover, rates.crossover_index, rng_state_of(self.generator))
        return children

    def mutate(self, x: FloatArray) -> FloatArray:
        mutants, rates = x.copy(), self.rates
        mutate_rows(mutants, self.genes, rates.mutation, rates.mutation_index, rng_state_of(self.generator))
        return mutants


@jit
def child_of(a: FloatArray, b: FloatArray, genes: Genes, rates: Rates, rng: RngState) -> FloatArray:
    """One crossed and mutated child, as a matrix of one row."""
    child = _pair(a, b)
    cross_pairs(child, genes, rates.crossover, rates.crossover_index, rng)
    mutate_rows(child[:1], genes, rates.mutation, rates.mutation_index, rng)
    return child[:1]


@jit
def child_near(
    point: FloatArray, a: FloatArray, b: FloatArray, genes: Genes, rates: Rates, rng: RngState
) -> FloatArray:
    """Like `child_of`, but before its mutation the child's numbers are those nearest to `point`."""
    child = _pair(a, b)
    for kind in genes.kinds:
        if kind > INTEGER:
            cross_pairs(child, genes, rates.crossover, rates.crossover_index, rng)
            break
    put_numbers(point, child[0], genes)
    mutate_rows(child[:1], genes, rates.mutation, rates.mutation_index, rng)
    return child[:1]


@jit
def _pair(a: FloatArray, b: FloatArray) -> FloatArray:
    pair = np.empty((2, len(a)))
    assign(pair[0], a)
    assign(pair[1], b)
    return pair
