"""MSOPS: Hughes, Multiple Single Objective Pareto Sampling, Congress on Evolutionary Computation, 2003."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from paretod.algorithms.base import Normalising
from paretod.algorithms.base.evolutionary import PopulationOptions
from paretod.algorithms.base.generational import Generational
from paretod.arrays import FloatArray, IntArray
from paretod.population import Candidates
from paretod.population.reference_vectors import reference_vectors
from paretod.population.scaling import smoothed_ranges
from paretod.search import ProblemInfo, Task
from paretod.selection.angles import unit_vectors
from paretod.selection.subset import well_spread
from paretod.validation import Whole, whole

_ANGLE_POWER = 100  # VADS's q
_MIN_WEIGHT = 1e-3
_POOL = 5000


class MSOPSOptions(Normalising, PopulationOptions):
    targets: Annotated[Whole, whole(1, 1000)] = Field(100, description="The most target vectors to use.")
    layout: Literal["spread", "lattice"] = Field(
        "lattice", description="Of the targets. A lattice often has fewer, most of them on the boundary."
    )
    weighting: Literal["multiply", "divide"] = Field(
        "divide", description="What the min-max does with a target. Dividing aims it along the target."
    )

    @classmethod
    def defaults(cls, setting: ProblemInfo) -> dict[str, Any]:
        layout = "spread" if setting.objectives > 3 else "lattice"
        return super().defaults(setting) | {"layout": layout, "weighting": "multiply"}


class MSOPS(Generational[MSOPSOptions]):
    """Ranks every design along many directions at once, and keeps those that lead in some."""

    options_type = MSOPSOptions
    SAVED = ("scale",)

    def __init__(self, task: Task, options: MSOPSOptions, generator: np.random.Generator) -> None:
        super().__init__(task, options, generator)
        lay_out = _spread_targets if options.layout == "spread" else reference_vectors
        self.targets = np.maximum(lay_out(task.objectives, options.targets), _MIN_WEIGHT)
        self.scale = np.full(task.objectives, np.nan if options.normalise else 1.0)

    def select(self, candidates: Candidates) -> IntArray:
        ideal = candidates.f.min(axis=0)
        if self.options.normalise:
            self.scale = smoothed_ranges(candidates, ideal, self.scale)
        f = (candidates.f - ideal) / self.scale
        multiply = self.options.weighting == "multiply"
        return order_by_targets(f, candidates.violation, self.targets, multiply=multiply)[: self.options.population]


def _spread_targets(objectives: int, count: int) -> FloatArray:
    """Directions that are far apart, from a pool that is the same in every run. Each sums to 1."""
    pool = np.abs(np.random.default_rng(0).standard_normal((_POOL, objectives)))
    chosen = pool[well_spread(unit_vectors(pool), count)]
    return np.asarray(chosen / chosen.sum(axis=1, keepdims=True))


def order_by_targets(
    f: FloatArray, violation: FloatArray, targets: FloatArray, *, multiply: bool = False
) -> IntArray:
    """Rank the points under each target's two aggregations, and order them by their best rank, then their next."""
    weighted_min_max = (f[:, None] * targets if multiply else f[:, None] / targets).max(axis=2)
    # Vector angle distance scaling, |f| / cos(angle) ** q, as a logarithm since the power underflows.
    length = np.maximum(np.hypot.reduce(f, axis=1, keepdims=True), np.finfo(float).tiny)
    cosine = (f / length) @ targets.T / np.linalg.norm(targets, axis=1)
    vads = np.log(length) - _ANGLE_POWER * np.log(np.where(cosine > 0, cosine, 1))
    scores = np.hstack((weighted_min_max, vads))
    rank = np.argsort(np.lexsort((scores, np.broadcast_to(violation[:, None], scores.shape)), axis=0), axis=0)
    return np.lexsort((*np.sort(rank, axis=1).T[::-1], violation))
