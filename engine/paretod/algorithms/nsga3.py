"""NSGA-III: Deb and Jain, IEEE Transactions on Evolutionary Computation 18(4), 2014."""

from typing import Any, Literal, TypeVar

import numpy as np
from pydantic import Field

from paretod.algorithms.base import DistributionIndex
from paretod.algorithms.base.evolutionary import VectorOptions
from paretod.algorithms.base.generational import Generational
from paretod.arrays import FloatArray, IntArray
from paretod.population import Candidates
from paretod.population.dominance import split_fronts
from paretod.population.reference_vectors import reference_vectors
from paretod.population.scaling import MAX_SCALED, extent, front_ranges, normalise
from paretod.search import ProblemInfo, Task
from paretod.selection.niching import associate, by_own_plane, extreme_points, fill_niches, intercepts
from paretod.selection.tournament import binary_tournament


class NSGA3Options(VectorOptions):
    crossover_index: DistributionIndex = Field(30.0, description="SBX's distribution index.")
    least_weight: float = Field(
        0.0,
        ge=0,
        le=0.01,
        description="Above 0, it tilts a vector off an axis, so that the design on it converges.",
    )
    scaling: Literal["remembered", "current"] = Field(
        "remembered", description="Whether the ideal and extreme points are the best ever, or the candidates' own."
    )

    @classmethod
    def defaults(cls, setting: ProblemInfo) -> dict[str, Any]:
        return super().defaults(setting) | {"least_weight": 1e-6}


OptionsT = TypeVar("OptionsT", bound=NSGA3Options)


class NSGA3(Generational[OptionsT]):
    """Ranks by non-dominated front, and fills the last places so that every reference direction has a design."""

    options_type = NSGA3Options
    SAVED = ("ideal", "extremes", "niche", "distance")

    def __init__(self, task: Task, options: OptionsT, generator: np.random.Generator) -> None:
        super().__init__(task, options, generator)
        self.vectors = reference_vectors(task.objectives, options.population)
        tilted = np.maximum(self.vectors, options.least_weight)
        self._directions = tilted / np.linalg.norm(tilted, axis=1, keepdims=True)
        self.ideal, self.extremes = np.full(task.objectives, np.inf), self.population.f
        self.niche, self.distance = np.empty(0, np.int64), np.empty(0)
        """Each member's reference vector, and how far it is from it."""

    def mates(self, count: int) -> IntArray:
        """Random mating, in which the lesser violation wins."""
        return binary_tournament(self.population.violation, count, self.generator)

    def select(self, candidates: Candidates) -> IntArray:
        """Algorithm 1, from line 4."""
        kept, critical = split_fronts(candidates.ranks, self.options.population)
        rows = np.concatenate((kept, critical))
        points = self._normalised(candidates.f.take(rows, 0), candidates.violation[rows], candidates.ranks[rows])
        niche, distance = associate(points, self._directions)
        counts = np.bincount(niche[: len(kept)], minlength=len(self.vectors))
        wanted = min(self.options.population, len(rows)) - len(kept)
        picked = fill_niches(counts, niche[len(kept) :], distance[len(kept) :], wanted, self.generator)
        chosen = np.concatenate((np.arange(len(kept)), len(kept) + picked))
        self.niche, self.distance = niche[chosen], distance[chosen]
        return rows[chosen]

    @np.errstate(over="ignore")  # what is out of all scale is clipped at the end
    def _normalised(self, f: FloatArray, violation: FloatArray, rank: IntArray) -> FloatArray:
        """Algorithm 2. The ideal and the extreme points are the best that were ever feasible."""
        feasible = f[: np.count_nonzero(violation == 0)]  # they are in order of rank
        if not len(feasible):
            return normalise(f)
        if self.options.scaling == "current":
            return by_own_plane(normalise(f) if self.options.normalise else f)
        self.ideal = np.minimum(self.ideal, extent(feasible)[0])
        span = front_ranges(f[: np.count_nonzero(rank == 0)], feasible, self.ideal)
        unit = span if self.options.normalise else np.ones_like(span)  # the search for extremes compares objectives
        known = np.concatenate((self.extremes, feasible))
        translated = (known - self.ideal) / unit
        rows = extreme_points(translated)
        self.extremes = known[rows]
        cuts = np.minimum(intercepts(translated[rows], span / unit), np.maximum(extent(translated)[1], span / unit))
        return np.asarray(((f - self.ideal) / unit / cuts).clip(-MAX_SCALED, MAX_SCALED))
