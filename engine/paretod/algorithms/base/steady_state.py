"""The loop of methods that make one child at a time and insert it at once."""

from abc import abstractmethod

import numpy as np

from paretod.algorithms.base import Proposal
from paretod.algorithms.base.evolutionary import Evolutionary, OptionsT
from paretod.arrays import FloatArray, IntArray
from paretod.population import Population, Solution


class Incremental(Evolutionary[OptionsT]):
    """A method whose population takes in each result as it comes, once a population's worth has arrived."""

    @property
    def size(self) -> int:
        return self.options.population

    def begin(self) -> None:
        """Called once the first population is in place."""

    @abstractmethod
    def _children(self, count: int) -> FloatArray:
        """A row for each: its genes, and then its notes if it has any."""

    @abstractmethod
    def _insert_all(self, newcomers: Population, notes: FloatArray) -> None: ...

    def ready(self) -> int:
        return 1 if self.population else max(1, self.size - len(self._arrived) - len(self._tickets))

    def propose(self, count: int) -> Proposal:
        rows = self._children(count) if self.population and count else self.first_designs(count)
        return self._tickets.issue(self.with_blank_notes(rows), self.encoding.width)

    def receive(self, newcomers: Population, notes: FloatArray) -> None:
        if not self.population:
            wanted = self.size - len(self._arrived)
            self._arrived += newcomers[:wanted]
            newcomers, notes = newcomers[wanted:], notes[wanted:]
            if len(self._arrived) == self.size:
                self.population, self._arrived = self._arrived, self.task.empty_population()
                self.begin()
        self._insert_all(newcomers, notes)

    def result(self) -> Population:
        return (self.population + self._arrived).best()


class SteadyState(Incremental[OptionsT]):
    """A steady-state method. It draws at random until a population's worth of results has arrived."""

    @abstractmethod
    def child(self) -> FloatArray:
        """One row: a child's genes, and then its notes if it has any."""

    @abstractmethod
    def insert(self, solution: Solution, note: FloatArray) -> None:
        """Take one result, with its child's notes. They are NaN for a design that `child` did not make."""

    def replace(self, rows: int | IntArray, solution: Solution) -> None:
        """Put a solution in these rows of the population."""
        members = self.population
        members.x[rows], members.f[rows], members.violation[rows] = solution

    def _children(self, count: int) -> FloatArray:
        rows = np.vstack([self.child() for _ in range(count)], dtype=np.float64)
        self._check_shape(rows, "child")
        return rows

    def _insert_all(self, newcomers: Population, notes: FloatArray) -> None:
        for solution, note in zip(newcomers, notes, strict=True):
            self.insert(solution, note)
