"""The evolution-path operator (He, Zhou and Chen 2019, Section II). Each vector has paths and a memory."""

from typing import NamedTuple

import numpy as np

from paretod.arrays import FloatArray, IntArray
from paretod.jit import jit, jit_no_refcount
from paretod.operators.arithmetic import binomial, displaced, interpolate
from paretod.rng import RngState, normal, randint

_FIRST_PARAMETER, _PARAMETER_DEVIATION = 0.5, 0.1


class Paths(NamedTuple):
    table: FloatArray
    """EPTable: by vector, updating rate and gene."""
    memory: FloatArray
    """Pairs of F and Cr that succeeded: by vector and entry."""
    pointers: IntArray


def start_paths(x: FloatArray, vectors: int, paths: int, entries: int, generator: np.random.Generator) -> Paths:
    """Equation 2: all paths of a vector begin at one random solution."""
    table = np.repeat(x[generator.integers(len(x), size=vectors), None], paths, axis=1)
    return Paths(table, np.full((vectors, entries, 2), _FIRST_PARAMETER), np.zeros(vectors, np.int64))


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
    paths: Paths, vector: int, x: FloatArray, first: FloatArray, second: FloatArray, reach: float, stream: RngState
) -> tuple[FloatArray, float, float]:
    """Algorithm 1, short of its mutation: a child of `x` and two mates, with its F and Cr.

    `reach` runs from 0, which is plain differential evolution, to 1, which looks farthest along the paths.
    """
    remembered = paths.memory[vector, randint(paths.memory.shape[1], stream)]
    scale, rate = _draw_near(remembered[0], stream), _draw_near(remembered[1], stream)
    potential = interpolate(paths.table[vector], paths.table.shape[1] * (1 + reach * (1 - scale)))  # equation 4
    donor = displaced(potential, scale, first, second)  # equation 5
    return binomial(x, donor, rate, stream), scale, rate  # equation 6


@jit_no_refcount
def _draw_near(parameter: float, stream: RngState) -> float:
    """Equation 7."""
    drawn = -1.0
    while not 0 <= drawn <= 1:
        drawn = parameter + _PARAMETER_DEVIATION * normal(stream)
    return drawn
