"""The evolution-path operator (He, Zhou and Chen 2019, Section II). Each vector has paths and a memory."""

from typing import NamedTuple

import numpy as np

from paretod.arrays import FloatArray, IntArray
from paretod.jit import jit, jit_no_refcount
from paretod.operators.arithmetic import binomial_crossover, de_mutation, interpolate
from paretod.rng import RngState, normal, randint

_INITIAL_PARAMETER, _PARAMETER_STD = 0.5, 0.1


class Paths(NamedTuple):
    table: FloatArray
    """EPTable: by vector, updating rate and gene."""
    memory: FloatArray
    """Pairs of F and Cr that succeeded: by vector and entry."""
    pointers: IntArray


def start_paths(x: FloatArray, vectors: int, paths: int, entries: int, generator: np.random.Generator) -> Paths:
    """Equation 2: all paths of a vector begin at one random solution."""
    table = np.repeat(x[generator.integers(len(x), size=vectors), None], paths, axis=1)
    return Paths(table, np.full((vectors, entries, 2), _INITIAL_PARAMETER), np.zeros(vectors, np.int64))


@jit_no_refcount
def follow(paths: Paths, vector: int, u: FloatArray) -> None:
    """Equation 3: move a vector's paths towards its new solution."""
    table = paths.table[vector]
    for path in range(len(table)):
        rate = (path + 1) / len(table)
        for gene in range(len(u)):
            table[path, gene] = (1 - rate) * table[path, gene] + rate * u[gene]


@jit_no_refcount
def remember(paths: Paths, vector: int, scale: float, rate: float) -> None:
    """Algorithm 2. A design that the operator did not make has NaN for its F and Cr."""
    if not np.isnan(scale):
        entry = paths.pointers[vector]
        paths.memory[vector, entry, 0], paths.memory[vector, entry, 1] = scale, rate
        paths.pointers[vector] = (entry + 1) % paths.memory.shape[1]


@jit
def reproduce(
    paths: Paths, vector: int, x: FloatArray, first: FloatArray, second: FloatArray, reach: float, rng: RngState
) -> tuple[FloatArray, float, float]:
    """Algorithm 1, short of its mutation: a child of `x` and two mates, with its F and Cr.

    `reach` runs from 0, which is plain differential evolution, to 1, which looks farthest along the paths.
    """
    remembered = paths.memory[vector, randint(paths.memory.shape[1], rng)]
    scale, rate = _draw_near(remembered[0], rng), _draw_near(remembered[1], rng)
    potential = interpolate(paths.table[vector], paths.table.shape[1] * (1 + reach * (1 - scale)))  # equation 4
    donor = de_mutation(potential, scale, first, second)  # equation 5
    return binomial_crossover(x, donor, rate, rng), scale, rate  # equation 6


@jit_no_refcount
def _draw_near(parameter: float, rng: RngState) -> float:
    """Equation 7: a normal draw around a parameter, truncated to [0, 1]."""
    drawn = -1.0
    while not 0 <= drawn <= 1:
        drawn = parameter + _PARAMETER_STD * normal(rng)
    return drawn
