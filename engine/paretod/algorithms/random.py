"""Uniform random search, the baseline that any method should beat."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from paretod.algorithms.base import Algorithm, Proposal
from paretod.algorithms.base.tickets import Tickets
from paretod.arrays import FloatArray
from paretod.population import Population
from paretod.search import Options, Task
from paretod.selection.crowding_archive import CrowdingArchive
from paretod.state import State, restore_generator, save_generator
from paretod.validation import Whole, whole

_BATCH = 1000  # no draw depends on a result, so this only bounds memory


class RandomOptions(Options):
    archive: Annotated[Whole, whole(2, 10_000)] = Field(100, description="Solutions that `minimize` returns.")


class RandomSearch(Algorithm[RandomOptions]):
    """Draws every design uniformly, and learns nothing."""

    options_type = RandomOptions

    def __init__(self, task: Task, options: RandomOptions, generator: np.random.Generator) -> None:
        super().__init__(task, options, generator)
        self._archive = CrowdingArchive(options.archive, task.empty_population())
        self._tickets = Tickets()

    def ready(self) -> int:
        return _BATCH

    def propose(self, count: int) -> Proposal:
        return self._tickets.issue(self.task.encoding.sample(count, self.generator))

    def observe(self, tickets: Sequence[int], objectives: FloatArray, violations: FloatArray) -> None:
        self.immigrate(Population(self._tickets.redeem(tickets), objectives, violations))

    def abandon(self, tickets: Sequence[int]) -> None:
        self._tickets.redeem(tickets)

    def immigrate(self, immigrants: Population) -> None:
        for solution in immigrants:
            self._archive.add(solution)

    def result(self) -> Population:
        return self._archive.members()

    def save(self) -> State:
        return {
            "generator": save_generator(self.generator),
            "archive": self._archive.members().save(),
            "tickets": self._tickets.save(),
        }

    def restore(self, state: State) -> None:
        restore_generator(self.generator, state["generator"])
        self._archive = CrowdingArchive(self.options.archive, Population(**state["archive"]))
        self._tickets.restore(state["tickets"])
