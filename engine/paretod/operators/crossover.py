"""Crossover for every kind of gene: SBX for numbers, uniform for choices, order crossover for permutations."""

import numpy as np

from paretod.arrays import FloatArray, IntArray
from paretod.jit import jit, jit_no_refcount
from paretod.rng import RngState, randint, uniform
from paretod.space.encoding import CHOICE, INTEGER, PERMUTATION, REAL, Genes

# Deb's code leaves values this close alone. Blending them would move every value that has reached a bound just off
# it again, and DTLZ6, whose optimum is steep at its bounds, would never be solved.
_EPS = 1e-14


@jit
def cross_pairs(x: FloatArray, genes: Genes, probability: float, index: float, rng: RngState) -> None:
    """Turn each two consecutive rows into their two children.

    A pair is crossed with `probability`. `index` is SBX's distribution index.
    """
    chosen = np.empty(x.shape[1], np.int64)
    for row in range(0, len(x) - 1, 2):
        if uniform(rng) >= probability:
            continue
        count = _choose_genes(x[row], x[row + 1], genes, chosen, rng)
        _cross_values(x[row], x[row + 1], genes, chosen[:count], index, rng)
        for block in range(len(genes.permutations)):
            start, stop = genes.permutations[block, 0], genes.permutations[block, 1]
            a, b = x[row, start:stop], x[row + 1, start:stop]
            i, j, parent = randint(len(a), rng), randint(len(a), rng), a.copy()
            order_crossover(a, b, min(i, j), max(i, j) + 1)
            order_crossover(b, parent, min(i, j), max(i, j) + 1)


@jit_no_refcount
def _choose_genes(a: FloatArray, b: FloatArray, genes: Genes, chosen: IntArray, rng: RngState) -> int:
    """List each differing gene in `chosen` with probability 1/2. It is branch-free, since draws mispredict."""
    count = 0
    for gene in range(len(a)):
        kind = genes.kinds[gene]
        differs = abs(a[gene] - b[gene]) > _EPS * (genes.upper[gene] - genes.lower[gene]) * (kind == REAL)
        chosen[count] = gene
        count += (kind != PERMUTATION) & differs & (uniform(rng) < 0.5)
    return count


@jit_no_refcount
def _cross_values(
    a: FloatArray, b: FloatArray, genes: Genes, chosen: IntArray, index: float, rng: RngState
) -> None:
    for gene in chosen:
        low, high, kind = genes.lower[gene], genes.upper[gene], genes.kinds[gene]
        if kind == CHOICE:
            a[gene], b[gene] = b[gene], a[gene]
            continue
        # Half a step of margin gives an integer's end values as much room as the others.
        margin = 0.5 if kind == INTEGER else 0.0
        c1, c2 = sbx(a[gene], b[gene], low - margin, high + margin, index, uniform(rng))
        if kind == INTEGER:
            c1, c2 = np.rint(c1), np.rint(c2)
        children, side = (min(max(c1, low), high), min(max(c2, low), high)), randint(2, rng)
        a[gene], b[gene] = children[side], children[1 - side]


@jit_no_refcount
def sbx(p1: float, p2: float, low: float, high: float, index: float, u: float) -> tuple[float, float]:
    """Deb's bounded simulated binary crossover of two unequal values, for the uniform draw `u`."""
    y1, y2 = min(p1, p2), max(p1, p2)
    gap = y2 - y1
    # Each side's distribution is cut off at the factor that would reach the bound. Far from both, they are one.
    alpha_below = 2 - _power(gap / (gap + 2 * (y1 - low)), index + 1)
    alpha_above = 2 - _power(gap / (gap + 2 * (high - y2)), index + 1)
    under = _spread_factor(u * alpha_below, index)
    over = under if alpha_above == alpha_below else _spread_factor(u * alpha_above, index)
    middle = y1 + 0.5 * gap
    return middle - 0.5 * under * gap, middle + 0.5 * over * gap


@jit_no_refcount
def _spread_factor(u: float, index: float) -> float:
    return float((u if u <= 1 else 1 / (2 - u)) ** (1 / (index + 1)))


@jit_no_refcount
def _power(base: float, exponent: float) -> float:
    """`base ** exponent`, by a few multiplications if the exponent is whole, as is usual."""
    return base ** int(exponent) if exponent == int(exponent) else float(base**exponent)


@jit
def order_crossover(child: FloatArray, donor: FloatArray, start: int, stop: int) -> None:
    """OX: keep `child[start:stop]`, and fill in the rest in the donor's order, both going on from `stop`."""
    size = len(child)
    kept = np.zeros(size, np.bool_)
    for position in range(start, stop):
        kept[int(child[position])] = True
    target = stop
    for position in range(stop, stop + size):
        item = donor[position % size]
        if not kept[int(item)]:
            child[target % size] = item
            target += 1
