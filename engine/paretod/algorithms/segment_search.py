"""Segment-based search: Li, Yang, Li and Liu, IEEE Transactions on Cybernetics 44(8), 2014.

It is a part that any generational method takes. This is the paper's Algorithm 1; `operators.segments` is its 2.
"""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, create_model

from paretod.algorithms.base import Probability
from paretod.algorithms.base.evolutionary import PopulationOptions
from paretod.algorithms.base.generational import Generational
from paretod.arrays import FloatArray, IntArray
from paretod.jit import jit
from paretod.operators import segments
from paretod.population import Candidates, Population
from paretod.population.dominance import WORSE, compare
from paretod.population.scaling import extent
from paretod.rng import rng_state_of
from paretod.search import ProblemInfo
from paretod.validation import Whole, whole


class SegmentOptions(PopulationOptions):
    operator: Literal["segments", "opposition", "jumping-gene", "muehlenbein"] = Field(
        "segments", description="What varies the designs that selection dropped: SBS, or one of its rivals."
    )
    segment_rate: Probability = Field(0.5, description="SR: each variable's chance to jump.")
    micro_proportion: Probability = Field(0.5, description="MiP: the share of jumps that stay within one segment.")
    relaxation: Annotated[Whole, whole(0, 100)] = Field(1, description="Segments added past each end of the front.")

    @classmethod
    def defaults(cls, setting: ProblemInfo) -> dict[str, Any]:
        return super().defaults(setting) | {"crossover_probability": 1.0}  # Table II


class SegmentSearch(Generational[SegmentOptions]):
    """The mixin. A child's last notes are its parent's objectives and violation, if it came from a jump."""

    @property
    def note_width(self) -> int:
        return super().note_width + self.task.objectives + 1

    def after_selection(self, candidates: Candidates, survivors: IntArray, notes: FloatArray) -> None:
        """Lines 4, 5 and 12. The jumps go out first, and the host's children make up the generation (line 9)."""
        super().after_selection(candidates, survivors, notes)
        in_front = candidates.ranks == 0
        if np.count_nonzero(in_front) <= self.options.population:
            return
        front = candidates.x.compress(in_front, 0)
        in_front[survivors] = False
        dropped = candidates.take(in_front.nonzero()[0])
        jumped = self.encoding.repair(self._vary(dropped.x, front), lambda: self.breeder.mutate(dropped.x))
        self.brood = self.with_blank_notes(jumped)
        self.brood[:, -self.task.objectives - 1 : -1], self.brood[:, -1] = dropped.f, dropped.violation

    def receive(self, newcomers: Population, notes: FloatArray) -> None:
        accepted = _accepted(newcomers.f, newcomers.violation, notes[:, -self.task.objectives - 1 :].copy())
        if len(accepted) < len(newcomers):
            newcomers, notes = newcomers.take(accepted), notes.take(accepted, 0)
        super().receive(newcomers, notes)

    def _vary(self, x: FloatArray, front: FloatArray) -> FloatArray:
        options = self.options
        if options.operator == "opposition":
            return segments.opposite(x, front)
        if options.operator == "jumping-gene":
            return segments.jumping_gene(x, front, self.encoding, self.generator)
        if options.operator == "muehlenbein":
            return segments.muehlenbein(x, front, self.generator)
        (low, high), rates = extent(front), (float(options.segment_rate), float(options.micro_proportion))
        rng = rng_state_of(self.generator)
        return segments.segment_jump(x, low, high, options.population, *rates, options.relaxation, rng)


@jit
def _accepted(f: FloatArray, violation: FloatArray, parents: FloatArray) -> IntArray:
    """Algorithm 2, lines 26 to 28: the rows to keep. A jump that its parent dominates is thrown away."""
    rows, count = np.empty(len(f), np.int64), 0
    for row, parent in enumerate(parents):
        rows[count] = row
        count += np.isnan(parent[-1]) or compare(f[row], violation[row], parent[:-1], parent[-1]) != WORSE
    return rows[:count]


def with_segment_search(host: type[Generational[Any]]) -> type[Generational[Any]]:
    """A subclass of `host` with segment-based search, and with the options of both."""
    name, own = host.__name__, host.options_type
    bases: Any = (SegmentOptions,) if issubclass(SegmentOptions, own) else (own, SegmentOptions)
    options = create_model(f"{name}SegmentOptions", __base__=bases)
    summary = f"{name} that, once it stalls, makes the good designs that it dropped jump along the front."
    return type(f"{name}WithSegments", (SegmentSearch, host), {"options_type": options, "__doc__": summary})
