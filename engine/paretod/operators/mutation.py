"""Mutation for every kind of gene: polynomial for numbers, a new label for choices, inversion for orders."""

import numpy as np

from paretod.arrays import FloatArray
from paretod.jit import jit_no_refcount
from paretod.rng import RngState, uniform
from paretod.space.encoding import CHOICE, INTEGER, PERMUTATION, Genes


@jit_no_refcount
def mutate_rows(x: FloatArray, genes: Genes, rate: float, index: float, rng: RngState) -> None:
    """Change each gene with the probability `rate`. `index` is the polynomial distribution's.

    A permutation is inverted once, with the summed probability of its positions.
    """
    for row in range(len(x)):
        design = x[row]
        for gene in range(len(design)):
            if uniform(rng) >= rate:
                continue
            low, high, kind = genes.lower[gene], genes.upper[gene], genes.kinds[gene]
            if kind == PERMUTATION or low == high:
                continue
            value, u = design[gene], uniform(rng)
            if kind == CHOICE:
                design[gene] = _other_label(value, high + 1, u)
            elif kind == INTEGER:
                design[gene] = _integer_polynomial(value, low, high, index, u)
            else:
                design[gene] = polynomial(value, low, high, index, u)
        for block in range(len(genes.permutations)):
            start, size = genes.permutations[block, 0], genes.permutations[block, 1] - genes.permutations[block, 0]
            if size > 1 and uniform(rng) < rate * size:
                i = np.floor(uniform(rng) * size)
                j = _other_label(i, float(size), uniform(rng))
                _invert(design, start + int(min(i, j)), start + int(max(i, j)))


@jit_no_refcount
def polynomial(value: float, low: float, high: float, index: float, u: float) -> float:
    """Deb's bounded polynomial mutation of one value, for the uniform draw `u`."""
    span, power = high - low, index + 1
    if u <= 0.5:
        delta = (2 * u + (1 - 2 * u) * (1 - (value - low) / span) ** power) ** (1 / power) - 1
    else:
        delta = 1 - (2 * (1 - u) + (2 * u - 1) * (1 - (high - value) / span) ** power) ** (1 / power)
    return float(min(max(value + delta * span, low), high))


@jit_no_refcount
def _integer_polynomial(value: float, low: float, high: float, index: float, u: float) -> float:
    """Polynomial mutation that moves by a step at least: in a short range, rounding would undo most moves."""
    moved = min(max(np.rint(polynomial(value, low - 0.5, high + 0.5, index, u)), low), high)
    if moved != value:
        return float(moved)
    return value - 1 if value == high or (u <= 0.5 and value > low) else value + 1


@jit_no_refcount
def _other_label(label: float, labels: float, u: float) -> float:
    return float((label + 1 + np.floor(u * (labels - 1))) % labels)


@jit_no_refcount
def _invert(genes: FloatArray, first: int, last: int) -> None:
    for offset in range((last - first + 1) // 2):
        genes[first + offset], genes[last - offset] = genes[last - offset], genes[first + offset]
