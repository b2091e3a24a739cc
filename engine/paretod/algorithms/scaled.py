"""What RVEA and MOMBI2 share: reference vectors, an ideal point, and a scale for the objectives."""

from typing import ClassVar, TypeVar

import numpy as np

from paretod.algorithms.base.evolutionary import VectorOptions
from paretod.algorithms.base.generational import Generational
from paretod.arrays import FloatArray
from paretod.population import Population
from paretod.population.reference_vectors import reference_vectors
from paretod.population.scaling import MAX_SCALED, extent, smoothed_ranges
from paretod.search import Task

OptionsT = TypeVar("OptionsT", bound=VectorOptions)


class Scaled(Generational[OptionsT]):
    """With `normalise`, the scale follows the front's ranges. Without, it is the subclass's to set."""

    SAVED: ClassVar[tuple[str, ...]] = ("ideal", "scale")

    def __init__(self, task: Task, options: OptionsT, generator: np.random.Generator) -> None:
        super().__init__(task, options, generator)
        self.vectors = reference_vectors(task.objectives, options.population)
        self.ideal = np.full(task.objectives, np.inf)
        self.scale = np.full(task.objectives, np.nan if options.normalise else 1.0)

    def update_scaling(self, candidates: Population) -> None:
        """The ideal point is the best that was ever feasible, and until then the candidates' best."""
        feasible = candidates.f[candidates.violation == 0]
        least = extent(feasible if len(feasible) else candidates.f)[0]
        self.ideal = least if self.population.violation.all() else np.minimum(self.ideal, least)
        if self.options.normalise:
            self.scale = smoothed_ranges(candidates, self.ideal, self.scale)

    @np.errstate(over="ignore")
    def scaled(self, f: FloatArray) -> FloatArray:
        return np.asarray(np.clip((f - self.ideal) / self.scale, 0, MAX_SCALED))
