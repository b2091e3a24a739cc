"""The evolution-path operator (He, Zhou and Chen 2019, Section II). Each vector has paths and a memory."""

from typing import NamedTuple

import numpy as np

from paretod.arrays import Floats, Integers, kernel, lean_kernel
from paretod.chance import Stream, below, normal
from paretod.operators.arithmetic import binomial, displaced, interpolate

_FIRST_PARAMETER, _PARAMETER_DEVIATION = 0.5, 0.1


class Paths(NamedTuple):
    table: Floats
    """EPTable: by vector, updating rate and gene."""
    memory: Floats
    """Pairs of F and Cr that succeeded: by vector and entry."""
    pointers: Integers


def start_paths(x: Floats, vectors: int, paths: int, entries: int, generator: np.random.Generator) -> Paths:
    """Equation 2: all paths of a vector begin at one random solution."""
    table = np.repeat(x[generator.integers(len(x), size=vectors), None], paths, axis=1)
    return Paths(table, np.full((vectors, entries, 2), _FIRST_PARAMETER), np.zeros(vectors, np.int64))


@lean_kernel
def follow(paths: Paths, vector: int, u: Floats) -> None:
    """Equation 3: move a vector's paths towards its new solution."""
    table = paths.table[vector]
    for path in range(len(table)):
        rate = (path + 1) / len(table)
        for gene in range(len(u)):
            table[path, gene] = (1 - rate) * table[path, gene] + rate * u[gene]


@lean_kernel
def remember(paths: Paths, vector: int, scale: float, rate: float) -> None:
    """Algorithm 2. A design that the operator did not make has NaN for its F and Cr."""
    if not np.isnan(scale):
        entry = paths.pointers[vector]
        paths.memory[vector, entry, 0], paths.memory[vector, entry, 1] = scale, rate
        paths.pointers[vector] = (entry + 1) % paths.memory.shape[1]


@kernel
def reproduce(
    paths: Paths, vector: int, x: Floats, first: Floats, second: Floats, reach: float, stream: Stream
) -> tuple[Floats, float, float]:
    """Algorithm 1, short of its mutation: a child of `x` and two mates, with its F and Cr.

    `reach` runs from 0, which is plain differential evolution, to 1, which looks farthest along the paths.
    """
    remembered = paths.memory[vector, below(paths.memory.shape[1], stream)]
    scale, rate = _draw_near(remembered[0], stream), _draw_near(remembered[1], stream)
    potential = interpolate(paths.table[vector], paths.table.shape[1] * (1 + reach * (1 - scale)))  # equation 4
    donor = displaced(potential, scale, first, second)  # equation 5
    return binomial(x, donor, rate, stream), scale, rate  # equation 6


@lean_kernel
def _draw_near(parameter: float, stream: Stream) -> float:
    """Equation 7."""
    drawn = -1.0
    while not 0 <= drawn <= 1:
        drawn = parameter + _PARAMETER_DEVIATION * normal(stream)
    return drawn
