"""AbYSS: Nebro, Luna, Alba, Dorronsoro, Durillo and Beham, IEEE Trans. Evolutionary Computation 12(4), 2008.

The five scatter-search methods are `diversify`, `Improvement`, `ReferenceSet` (update and subset generation)
and SBX (combination). This file is their outline, the paper's Figure 5. Defaults are its Experiment 5,
and the options give the other five of its Table II.
"""

from collections.abc import Sequence
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from paretod.algorithms.abyss.diversification import diversify
from paretod.algorithms.abyss.improvement import Improvement, MutationSearch
from paretod.algorithms.abyss.reference_set import ReferenceSet, Tier
from paretod.algorithms.abyss.simplex import SimplexSearch
from paretod.algorithms.base import Algorithm, Proposal, Variation
from paretod.arrays import FloatArray
from paretod.operators.arithmetic import linear_combination
from paretod.population import Population, Solution
from paretod.search import Task
from paretod.selection.crowding_archive import CrowdingArchive
from paretod.state import State, restore_generator, save_generator
from paretod.validation import Whole, whole


class AbYSSOptions(Variation):
    population: Annotated[Whole, whole(2, 1000)] = Field(20, description="The size of the initial set P.")
    reference_set_1: Annotated[Whole, whole(2, 100)] = Field(10, description="Members kept for quality.")
    reference_set_2: Annotated[Whole, whole(1, 100)] = Field(10, description="Members kept for diversity.")
    archive: Annotated[Whole, whole(2, 10_000)] = Field(100, description="The external archive's size.")
    improvements: Annotated[Whole, whole(1, 100)] = Field(1, description="Steps of local search for each solution.")
    subranges: Annotated[Whole, whole(1, 100)] = Field(4, description="Parts of a range, to diversify over.")
    improvement: Literal["mutation", "simplex"] = Field("mutation", description="The local search.")
    combination: Literal["sbx", "linear"] = Field("sbx", description="How two solutions are combined.")
    subsets: Literal["within", "across"] = Field(
        "within", description="Whether pairs may span both reference sets."
    )
    partners: Literal["first", "all"] = Field("first", description="Whom a new member is paired with.")
    restart: Literal["keep", "improve"] = Field(
        "keep", description="What a restart does with RefSet1's members: as in the paper, or in its authors' code."
    )


class AbYSS(Algorithm[AbYSSOptions]):
    """Scatter search with an external archive: a small reference set, combined in pairs and improved."""

    options_type = AbYSSOptions

    def __init__(self, task: Task, options: AbYSSOptions, generator: np.random.Generator) -> None:
        super().__init__(task, options, generator)
        self._breeder = options.breeder(task.encoding, generator)
        search = MutationSearch if options.improvement == "mutation" else SimplexSearch
        self._improvement: Improvement[Any] = search(options.improvements, task.encoding, self._breeder.mutate)
        self._frequency = np.zeros((task.encoding.width, options.subranges), np.int64)
        self._archive = CrowdingArchive(options.archive, task.empty_population())
        self._initial_set = task.empty_population()
        self._reference_set: ReferenceSet | None = None  # None while the initial set is being filled

    def ready(self) -> int:
        # Line 8 combines all subsets before any child is improved, so a whole round can be evaluated at once,
        # unless a step of the improvement depends on a result.
        independent = self.options.improvement == "mutation" and self.options.improvements == 1
        return max(1, self._improvement.queued) if independent else 1

    def propose(self, count: int) -> Proposal:
        tickets = self._improvement.take(count)
        while len(tickets) < count:
            self._improvement.start(self._next_round())
            tickets += self._improvement.take(count - len(tickets))
        return Proposal(tickets, self._improvement.designs(tickets))

    def observe(self, tickets: Sequence[int], objectives: FloatArray, violations: FloatArray) -> None:
        for ticket, f, violation in zip(tickets, objectives.copy(), violations.tolist(), strict=True):
            if improved := self._improvement.settle(ticket, f, violation, self._archive):
                self._accept(improved)

    def abandon(self, tickets: Sequence[int]) -> None:
        for ticket in tickets:
            if improved := self._improvement.settle(ticket, None, 0.0, self._archive):
                self._accept(improved)

    def immigrate(self, immigrants: Population) -> None:
        for solution in immigrants:
            self._accept(solution)

    def result(self) -> Population:
        archive = CrowdingArchive(self.options.archive, self._archive.members())
        for solution in self._improvement.unfinished():
            archive.add(solution)
        return archive.members()

    def _next_round(self) -> FloatArray:
        """The designs to improve next: children of new subsets if there are any, else diverse new ones."""
        running_ahead = self._improvement.busy
        if self._reference_set is None and running_ahead and len(self._initial_set) >= 2:
            self._build_reference_set()  # the rest of P is still pending, and will join as it arrives
        improving = 0
        while self._reference_set is not None:
            parents = self._reference_set.new_subsets(  # lines 5, 7 and 13
                across=self.options.subsets == "across",
                every=self.options.partners == "all",
                running_ahead=running_ahead,
            )
            if len(parents):
                return self._combine(parents)
            improving = self._restart(self._reference_set)
        missing = max(0, self.options.population - len(self._initial_set) - improving)
        return diversify(missing, self._frequency, self.task.encoding, self.generator)  # lines 1 and 18

    def _combine(self, parents: FloatArray) -> FloatArray:
        """Line 8."""
        cross = partial(self._breeder.cross, parents)
        if self.options.combination == "sbx":
            return cross()
        return self.task.encoding.repair(linear_combination(parents, self.generator), cross)

    def _accept(self, solution: Solution) -> None:
        self._archive.add(solution)  # Section III-C
        if self._reference_set is None:
            self._extend_initial_set(Population.of(solution))
        else:
            self._reference_set.update(solution)  # line 11

    def _restart(self, spent: ReferenceSet) -> int:
        """Lines 16 and 17. Returns how many members will join the initial set once they are improved."""
        self._reference_set, kept = None, spent.best.members
        if self.options.restart == "improve":
            self._improvement.start_from(kept)
            kept = kept[:0]
        self._extend_initial_set(kept + self._archive.least_crowded(self.options.population // 2))
        return len(spent.best.members) - len(kept)

    def _extend_initial_set(self, newcomers: Population) -> None:
        self._initial_set += newcomers
        if len(self._initial_set) >= self.options.population:
            self._build_reference_set()

    def _build_reference_set(self) -> None:
        """Line 4."""
        sizes = self.options.reference_set_1, self.options.reference_set_2
        self._reference_set = ReferenceSet.build(self._initial_set, *sizes, self.task.encoding)
        self._initial_set = self.task.empty_population()

    def save(self) -> State:
        reference_set = self._reference_set
        return {
            "generator": save_generator(self.generator),
            "improvement": self._improvement.save(),
            "frequency": self._frequency.copy(),
            "archive": self._archive.members().save(),
            "initial_set": self._initial_set.save(),
            "reference_set": reference_set and [reference_set.best.save(), reference_set.diverse.save()],
        }

    def restore(self, state: State) -> None:
        restore_generator(self.generator, state["generator"])
        self._improvement.restore(state["improvement"])
        self._frequency = state["frequency"]
        self._archive = CrowdingArchive(self.options.archive, Population(**state["archive"]))
        self._initial_set = Population(**state["initial_set"])
        tiers = state["reference_set"]
        self._reference_set = tiers and ReferenceSet(self.task.encoding, *map(Tier.restore, tiers))
