"""Methods that select by hypervolume.

SMS-EMOA: Beume, Naujoks and Emmerich, European Journal of Operational Research 181(3), 2007; generational, as in
Li et al. 2014, Section III. HypE: Bader and Zitzler, Evolutionary Computation 19(1), 2011.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from paretod.algorithms.evolutionary import PopulationOptions
from paretod.algorithms.generational import Generational
from paretod.arrays import Integers
from paretod.population import Candidates
from paretod.selection.dominance import split_fronts
from paretod.selection.hypervolume import by_contribution, by_shared_volume
from paretod.selection.sampled_volume import Samples, shared_volume
from paretod.selection.sorting import dense_ranks
from paretod.selection.tournament import binary_tournament
from paretod.validation import Whole, whole


class SamplingOptions(PopulationOptions):
    samples: Annotated[Whole, whole(100, 100_000)] = Field(
        10_000, description="Points that estimate a hypervolume. SMS-EMOA needs them beyond three objectives."
    )


class SMSEMOA(Generational[SamplingOptions]):
    """Keeps the designs that add the most hypervolume."""

    options_type = SamplingOptions
    thin = staticmethod(by_contribution)

    def select(self, candidates: Candidates) -> Integers:
        kept, critical = split_fronts(candidates.ranks, self.options.population)
        room = self.options.population - len(kept)
        return np.append(
            kept, critical[self.thin(candidates.f[critical], room, self.options.samples, self.generator)]
        )

    def mates(self, count: int) -> Integers:
        """At random, but for constraints."""
        return binary_tournament(self.population.violation, count, self.generator)


class HypE(SMSEMOA):
    """Keeps and mates the designs with the largest share of a sampled hypervolume. For many objectives."""

    thin = staticmethod(by_shared_volume)

    def mates(self, count: int) -> Integers:
        members = self.population
        volume = shared_volume(
            Samples.of(members.f, self.options.samples, self.generator), len(members), len(members)
        )
        scores = dense_ranks(members.violation) * len(members) + dense_ranks(-volume)
        return binary_tournament(scores, count, self.generator)
