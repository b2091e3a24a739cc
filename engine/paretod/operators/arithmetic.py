"""Operators that treat designs as points. `Encoding.repair` makes designs of what they return."""

import numpy as np

from paretod.arrays import Floats, assign, kernel
from paretod.chance import Stream, uniform


def linear_combination(parents: Floats, generator: np.random.Generator) -> Floats:
    """Scatter search's own: for each two consecutive rows, one point between them and one beyond either end."""
    first, second = parents[::2], parents[1::2]
    between, beyond, side = generator.random((3, len(first), 1))
    half = (second - first) / 2
    children = np.empty_like(parents)
    children[::2] = first + 2 * between * half
    children[1::2] = np.where(side < 0.5, first - beyond * half, second + beyond * half)
    return children


@kernel
def blend(a: Floats, b: Floats, alpha: float, stream: Stream) -> Floats:
    """BLX-alpha (Eshelman and Schaffer 1993): uniform between the parents, and `alpha` of their gap past each."""
    point = np.empty(len(a))
    for gene in range(len(a)):
        point[gene] = a[gene] + ((1 + 2 * alpha) * uniform(stream) - alpha) * (b[gene] - a[gene])
    return point


@kernel
def displaced(base: Floats, factor: float, start: Floats, end: Floats) -> Floats:
    """Differential evolution's mutation."""
    donor = np.empty(len(base))
    for gene in range(len(base)):
        donor[gene] = base[gene] + factor * (end[gene] - start[gene])
    return donor


@kernel
def binomial(x: Floats, donor: Floats, rate: float, stream: Stream) -> Floats:
    """Differential evolution's crossover: each gene is the donor's with probability `rate`."""
    point = np.empty(len(x))
    for gene in range(len(x)):
        point[gene] = donor[gene] if uniform(stream) < rate else x[gene]
    return point


@kernel
def interpolate(nodes: Floats, t: float) -> Floats:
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


@kernel
def quadratic_curve(x: Floats, parents: tuple[int, int, int], inside: float, stream: Stream) -> Floats:
    """The polynomial part of HOP (Sindhya et al. 2011): a point on the parabola through three rows of `x`.

    It lies among them with probability `inside`, and up to one step past the last otherwise.
    """
    nodes = np.empty((3, x.shape[1]))
    for node in range(3):
        assign(nodes[node], x[parents[node]])
    return interpolate(nodes, 1 + 2 * uniform(stream) if uniform(stream) < inside else 3 + uniform(stream))
