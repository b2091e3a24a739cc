"""Scatter search's diversification generation method (Nebro et al. 2008, Section III-B1)."""

import numpy as np

from paretod.arrays import FloatArray, IntArray
from paretod.jit import jit
from paretod.rng import RngState, rng_state_of, uniform
from paretod.space.encoding import Encoding


def diversify(count: int, frequency: IntArray, encoding: Encoding, generator: np.random.Generator) -> FloatArray:
    """New designs that favour the parts of each gene's range that were drawn least.

    `frequency` has a row for each gene and a column for each subrange, and is updated in place.
    """
    return encoding.from_unit(_draw(count, frequency, rng_state_of(generator)))


@jit
def _draw(count: int, frequency: IntArray, rng: RngState) -> FloatArray:
    genes, subranges = frequency.shape
    unit = np.empty((count, genes))
    for row in range(count):
        for gene in range(genes):
            chosen, total = 0, 0.0
            for subrange in range(subranges):
                weight = 1 / (1 + frequency[gene, subrange])  # finite for one that was never drawn
                total += weight
                chosen = subrange if uniform(rng) * total < weight else chosen
            frequency[gene, chosen] += 1
            unit[row, gene] = (chosen + uniform(rng)) / subranges
    return unit
