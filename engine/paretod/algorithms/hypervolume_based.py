"""Methods that select by hypervolume.

SMS-EMOA: Beume, Naujoks and Emmerich, European Journal of Operational Research 181(3), 2007; generational, as in
Li et al. 2014, Section III. HypE: Bader and Zitzler, Evolutionary Computation 19(1), 2011.
"""

from collections.abc import Callable
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from paretod.algorithms.base.evolutionary import PopulationOptions
from paretod.algorithms.base.generational import Generational
from paretod.arrays import FloatArray, IntArray
from paretod.population import Candidates
from paretod.population.dominance import split_fronts
from paretod.population.sorting import dense_ranks
from paretod.selection.hypervolume import FAR_REFERENCE, by_contribution, by_shared_volume, contributions
from paretod.selection.mc_hypervolume import Samples, shared_volume
from paretod.selection.tournament import binary_tournament
from paretod.validation import LARGEST_BOUND, Whole, whole


class SamplingOptions(PopulationOptions):
    samples: Annotated[Whole, whole(100, 100_000)] = Field(
        10_000, description="Points that estimate a hypervolume. SMS-EMOA needs them beyond three objectives."
    )


class SMSEMOAOptions(SamplingOptions):
    reference: float = Field(
        FAR_REFERENCE,
        gt=1,
        le=1000,
        description="The volume's corner, where the front spans 0 to 1. A far one favours the front's rim.",
    )


class HypEOptions(SamplingOptions):
    bound: float | None = Field(
        None,
        gt=0,
        le=LARGEST_BOUND,
        description="Sample every objective from 0 up to this, and not in a box that follows the front.",
    )


class SMSEMOA(Generational[SMSEMOAOptions]):
    """Keeps the designs that add the most hypervolume."""

    options_type = SMSEMOAOptions

    def select(self, candidates: Candidates) -> IntArray:
        """Order by front, and the first by contribution. The SBS paper's tables need that order in mating too."""
        samples, reference = self.options.samples, self.options.reference
        rows = _survivors(candidates, partial(by_contribution, reference=reference), self.options, self.generator)
        ranks, volume = candidates.ranks[rows], np.zeros(len(rows))
        volume[ranks == 0] = contributions(candidates.f[rows[ranks == 0]], samples, self.generator, reference)
        return rows[np.lexsort((-volume, ranks))]


class HypE(Generational[HypEOptions]):
    """Keeps and mates the designs with the largest share of a sampled hypervolume. For many objectives."""

    options_type = HypEOptions

    def select(self, candidates: Candidates) -> IntArray:
        thin = partial(by_shared_volume, bound=self.options.bound)
        return _survivors(candidates, thin, self.options, self.generator)

    def mates(self, count: int) -> IntArray:
        members, size = self.population, len(self.population)
        samples = Samples.of(members.f, self.options.samples, self.generator, self.options.bound)
        volume = shared_volume(samples, size, size)
        scores = dense_ranks(members.violation) * size + dense_ranks(-volume)
        return binary_tournament(scores, count, self.generator)


def _survivors(
    candidates: Candidates,
    thin: Callable[[FloatArray, int, int, np.random.Generator], IntArray],
    options: SamplingOptions,
    generator: np.random.Generator,
) -> IntArray:
    kept, critical = split_fronts(candidates.ranks, options.population)
    room = options.population - len(kept)
    return np.append(kept, critical[thin(candidates.f[critical], room, options.samples, generator)])
