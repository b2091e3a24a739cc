"""Segment-based search's jumps, and the three operators that its paper compares them with (Li et al. 2014).

Each takes the designs to vary, and the whole non-dominated set or its bounds. `Encoding.repair` makes designs of
what they return.
"""

import numpy as np

from paretod.arrays import FloatArray
from paretod.jit import jit
from paretod.rng import RngState, randint, uniform
from paretod.space.encoding import Encoding

_MUEHLENBEIN_RANGE, _MUEHLENBEIN_BITS = 0.1, 16


@jit
def segment_jump(
    x: FloatArray,
    low: FloatArray,
    high: FloatArray,
    segments: int,
    rate: float,
    micro: float,
    relaxation: int,
    rng: RngState,
) -> FloatArray:
    """Algorithm 2, lines 2 to 24. `segments` is L, `rate` is SR, `micro` is MiP, and `relaxation` is k."""
    jumped = x.copy()
    for design in jumped:
        is_micro = uniform(rng) < micro  # line 7
        target = randint(segments + 2 * relaxation, rng)  # line 11
        certain = randint(len(design), rng)  # line 13
        for gene in range(len(design)):
            length = (high[gene] - low[gene]) / segments  # equation 1
            # Equations 2 and 4. The front's upper end belongs to its last segment, not to the one beyond.
            own = min(np.floor((design[gene] - low[gene]) / length), segments - 1) + relaxation
            steps = 2 * uniform(rng) - 1 if is_micro else target - own  # line 17, and equation 5
            varied = ((uniform(rng) < rate) | (gene == certain)) & (length > 0)  # line 15
            design[gene] += steps * length if varied else 0.0
    return jumped


def opposite(x: FloatArray, front: FloatArray) -> FloatArray:
    """Opposition-based learning, equation 8."""
    return np.asarray(front.min(axis=0) + front.max(axis=0) - x)


def muehlenbein(x: FloatArray, front: FloatArray, generator: np.random.Generator) -> FloatArray:
    """Mühlenbein's mutation, equation 9."""
    bits = generator.random((*x.shape, _MUEHLENBEIN_BITS)) < 1 / _MUEHLENBEIN_BITS
    gamma = bits @ 2.0 ** -np.arange(_MUEHLENBEIN_BITS)
    return np.asarray(x + generator.choice((-1, 1), x.shape) * _MUEHLENBEIN_RANGE * np.ptp(front, axis=0) * gamma)


def jumping_gene(
    x: FloatArray, front: FloatArray, encoding: Encoding, generator: np.random.Generator
) -> FloatArray:
    """Transposition: a gene of the design, or of one on the front, is copied or moved to a random position.

    Genes travel as fractions of their ranges, so that they fit wherever they land (Chan et al. 2008).
    """
    columns = np.flatnonzero(encoding.numeric & (encoding.upper > encoding.lower))
    low, span = encoding.lower[columns], (encoding.upper - encoding.lower)[columns]
    jumped = x.copy()
    for row in jumped if len(columns) else ():
        genes = (row[columns] - low) / span
        source, target = generator.integers(len(columns), size=2)
        cut, own = generator.random(2) < 0.5
        donor = row if own else front[generator.integers(len(front))]
        gene = (donor[columns[source]] - low[source]) / span[source]
        if cut:
            genes = np.insert(np.delete(genes, source), target, gene)
        else:
            genes[target] = gene
        row[columns] = low + genes * span
    return jumped
