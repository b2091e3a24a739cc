"""The loop that generational methods share, turned inside out so that it never waits."""

import copy
from abc import abstractmethod
from typing import ClassVar

import numpy as np

from paretod.algorithms.base import Proposal
from paretod.algorithms.base.evolutionary import Evolutionary, OptionsT
from paretod.arrays import FloatArray, IntArray
from paretod.population import Candidates, Population
from paretod.search import Task
from paretod.selection.tournament import binary_tournament


class Generational(Evolutionary[OptionsT]):
    """A generational method. It breeds on demand, and selects whenever a generation's worth has arrived.

    A result counts towards the generation in which it arrives, however long ago it was bred.
    """

    SAVED: ClassVar[tuple[str, ...]] = ("brood", "arrived_notes")

    def __init__(self, task: Task, options: OptionsT, generator: np.random.Generator) -> None:
        super().__init__(task, options, generator)
        self.brood = self.with_blank_notes(self.population.x)
        """The offspring that wait to be proposed."""
        self.arrived_notes = np.empty((0, self.note_width))

    @abstractmethod
    def select(self, candidates: Candidates) -> IntArray:
        """The rows that make the next population. The candidates are the last one, and then the children.

        Children come in the order of their results, so only `candidates.notes` can tell how one was bred.
        """

    def mates(self, count: int) -> IntArray:
        """The parents' rows. By default they win tournaments in the order that `select` gave."""
        return binary_tournament(np.arange(len(self.population)), count, self.generator)

    def breed(self, count: int) -> FloatArray:
        """Children of the population, with `note_width` notes after their genes."""
        return self.breeder.breed(self.population.x, self.mates(count + count % 2))[:count]

    def after_selection(self, candidates: Candidates, survivors: IntArray, notes: FloatArray) -> None:
        """Learn from a selection. `notes` are those of the children, who are the last of the candidates."""

    def ready(self) -> int:
        return max(1, self.options.population - len(self._arrived) - len(self._tickets))

    def propose(self, count: int) -> Proposal:
        size = self.options.population
        while len(self.brood) < count:
            more = self.breed(size) if self.population else self.first_designs(size)
            self._check_shape(more, "breed")
            more = self.with_blank_notes(more)
            self.brood = np.concatenate((self.brood, more)) if len(self.brood) else more
        rows, self.brood = self.brood[:count], self.brood[count:]
        return self._tickets.issue(rows, self.encoding.width)

    def receive(self, newcomers: Population, notes: FloatArray) -> None:
        size = self.options.population
        if len(newcomers) == size and not self._arrived:
            self._end_generation(newcomers, notes)
            return
        arrived, notes = self._arrived + newcomers, np.concatenate((self.arrived_notes, notes))
        while len(notes) >= size:
            self._end_generation(arrived[:size], notes[:size])
            arrived, notes = arrived[size:], notes[size:]
        self._arrived, self.arrived_notes = arrived, notes

    def result(self) -> Population:
        if not self._arrived:
            return self.population.best()
        final = copy.deepcopy(self)  # selecting draws random numbers, and looking must change nothing
        final._end_generation(self._arrived, self.arrived_notes)
        return final.population.best()

    def _end_generation(self, children: Population, notes: FloatArray) -> None:
        candidates = Candidates.joining(self.population, children)
        candidates.notes = notes
        survivors = self.select(candidates)
        self.population = candidates.take(survivors)
        self.brood = self.brood[:0]  # its parents are out of date
        self.after_selection(candidates, survivors, notes)
