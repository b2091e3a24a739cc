"""Crossover and mutation, set up for one algorithm's designs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from paretod.arrays import Floats, Integers, assign, kernel
from paretod.chance import Stream, stream_of
from paretod.encoding import INTEGER, Genes, put_numbers
from paretod.operators.crossover import cross_pairs
from paretod.operators.mutation import mutate_rows


class Rates(NamedTuple):
    crossover: float
    crossover_index: float
    mutation: float
    mutation_index: float


@dataclass(frozen=True)
class Breeder:
    genes: Genes
    rates: Rates
    generator: np.random.Generator

    def breed(self, x: Floats, parents: Integers) -> Floats:
        """Two crossed and mutated children for each two consecutive `parents`, which are rows of `x`."""
        children, stream = x.take(parents, 0), stream_of(self.generator)
        cross_pairs(children, self.genes, self.rates.crossover, self.rates.crossover_index, stream)
        mutate_rows(children, self.genes, self.rates.mutation, self.rates.mutation_index, stream)
        return children

    def cross(self, parents: Floats) -> Floats:
        """Two children for each two consecutive rows."""
        children, rates = parents.copy(), self.rates
        cross_pairs(children, self.genes, rates.crossover, rates.crossover_index, stream_of(self.generator))
        return children

    def mutate(self, x: Floats) -> Floats:
        mutants, rates = x.copy(), self.rates
        mutate_rows(mutants, self.genes, rates.mutation, rates.mutation_index, stream_of(self.generator))
        return mutants


@kernel
def child_of(a: Floats, b: Floats, genes: Genes, rates: Rates, stream: Stream) -> Floats:
    """One crossed and mutated child, as a matrix of one row."""
    child = _pair(a, b)
    cross_pairs(child, genes, rates.crossover, rates.crossover_index, stream)
    mutate_rows(child[:1], genes, rates.mutation, rates.mutation_index, stream)
    return child[:1]


@kernel
def child_at(point: Floats, a: Floats, b: Floats, genes: Genes, rates: Rates, stream: Stream) -> Floats:
    """Like `child_of`, but before its mutation the child's numbers are those nearest to `point`."""
    child = _pair(a, b)
    for kind in genes.kinds:
        if kind > INTEGER:
            cross_pairs(child, genes, rates.crossover, rates.crossover_index, stream)
            break
    put_numbers(point, child[0], genes)
    mutate_rows(child[:1], genes, rates.mutation, rates.mutation_index, stream)
    return child[:1]


@kernel
def _pair(a: Floats, b: Floats) -> Floats:
    pair = np.empty((2, len(a)))
    assign(pair[0], a)
    assign(pair[1], b)
    return pair
