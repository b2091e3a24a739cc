"""Operators that treat designs as points. `Encoding.repair` makes designs of what they return."""

import numpy as np

from paretod.arrays import FloatArray, assign
from paretod.jit import jit
from paretod.rng import RngState, uniform


def linear_combination(parents: FloatArray, generator: np.random.Generator) -> FloatArray:
    """Scatter search's linear combination: for each pair of rows, a point between them and one beyond an end."""
    first, second = parents[::2], parents[1::2]
    between, beyond, side = generator.random((3, len(first), 1))
    half = (second - first) / 2
    children = np.empty_like(parents)
    children[::2] = first + 2 * between * half
    children[1::2] = np.where(side < 0.5, first - beyond * half, second + beyond * half)
    return children


@jit
def blend(a: FloatArray, b: FloatArray, alpha: float, rng: RngState) -> FloatArray:
    """BLX-alpha (Eshelman and Schaffer 1993): uniform between the parents, and `alpha` of their gap past each."""
    point = np.empty(len(a))
    for gene in range(len(a)):
        point[gene] = a[gene] + ((1 + 2 * alpha) * uniform(rng) - alpha) * (b[gene] - a[gene])
    return point


@jit
def de_mutation(base: FloatArray, factor: float, start: FloatArray, end: FloatArray) -> FloatArray:
    """Differential evolution's donor: `base + factor * (end - start)`."""
    donor = np.empty(len(base))
    for gene in range(len(base)):
        donor[gene] = base[gene] + factor * (end[gene] - start[gene])
    return donor


@jit
def binomial_crossover(x: FloatArray, donor: FloatArray, rate: float, rng: RngState) -> FloatArray:
    """Differential evolution's crossover: each gene is the donor's with probability `rate`."""
    point = np.empty(len(x))
    for gene in range(len(x)):
        point[gene] = donor[gene] if uniform(rng) < rate else x[gene]
    return point


@jit
def interpolate(nodes: FloatArray, t: float) -> FloatArray:
    """The value at `t` of Lagrange's polynomial, which passes through the rows of `nodes` at 1, 2, and so on."""
    point = np.zeros(nodes.shape[1])
    for i in range(len(nodes)):
        weight = 1.0
        for j in range(len(nodes)):
            if j != i:
                weight *= (t - 1 - j) / (i - j)
        for gene in range(len(point)):
            point[gene] += weight * nodes[i, gene]
    return point


@jit
def quadratic_curve(x: FloatArray, parents: tuple[int, int, int], inside: float, rng: RngState) -> FloatArray:
    """The polynomial part of HOP (Sindhya et al. 2011): a point on the parabola through three rows of `x`.

    It lies among them with probability `inside`, and up to one step past the last otherwise.
    """
    nodes = np.empty((3, x.shape[1]))
    for node in range(3):
        assign(nodes[node], x[parents[node]])
    return interpolate(nodes, 1 + 2 * uniform(rng) if uniform(rng) < inside else 3 + uniform(rng))
