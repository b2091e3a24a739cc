"""What generational and steady-state methods share: a population, tickets, and notes on each child."""

import zlib
from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from paretod.algorithms.base import Algorithm, Normalising, Variation
from paretod.algorithms.base.tickets import Tickets
from paretod.arrays import FloatArray, IntArray
from paretod.population import Population
from paretod.population.reference_vectors import usual_count
from paretod.search import Options, ProblemInfo, Task
from paretod.state import State, restore_generator, save_generator
from paretod.validation import Whole, whole
from paretod_common.errors import invalid

PopulationSize = Annotated[Whole, whole(2, 2000)]  # most methods compare all pairs

_STATE_VERSION = 1  # of what the base classes save, which a subclass's own version does not cover
_ROWS = 2**20  # a parent's note is the checksum of its genes times this, plus its row


class PopulationOptions(Variation):
    population: PopulationSize = Field(100, description="The population's size.")
    space_filling: bool = Field(False, description="Start from a Latin hypercube, not from random designs.")


class VectorOptions(Normalising, PopulationOptions):
    population: PopulationSize = Field(
        100, description="The most reference vectors: 91, 210, 156, 275 and 135 for 3, 5, 8, 10 and 15 objectives."
    )

    @classmethod
    def defaults(cls, setting: ProblemInfo) -> dict[str, Any]:
        return super().defaults(setting) | {"population": usual_count(setting.objectives)}


OptionsT = TypeVar("OptionsT", bound=PopulationOptions)


class Evolutionary(Algorithm[OptionsT]):
    """A child may carry notes, which are numbers that its result brings back. Others' notes are NaN."""

    options_type: ClassVar[type[Options]] = PopulationOptions
    SAVED: ClassVar[tuple[str, ...]] = ()
    """The attributes that a subclass adds to the state, each an array or a number."""

    def __init__(self, task: Task, options: OptionsT, generator: np.random.Generator) -> None:
        super().__init__(task, options, generator)
        self.encoding = task.encoding
        self.breeder = options.breeder(task.encoding, generator)
        self.population = task.empty_population()
        self.evaluations = 0
        self._arrived = task.empty_population()  # results that are not in the population yet
        self._tickets = Tickets()
        self._plan = self.population.x  # what is left of the Latin hypercube

    @property
    def note_width(self) -> int:
        return 0

    @abstractmethod
    def receive(self, newcomers: Population, notes: FloatArray) -> None: ...

    def observe(self, tickets: Sequence[int], objectives: FloatArray, violations: FloatArray) -> None:
        if len(tickets):
            rows, width = self._tickets.redeem(tickets), self.encoding.width
            self.evaluations += len(tickets)
            self.receive(Population(np.ascontiguousarray(rows[:, :width]), objectives, violations), rows[:, width:])

    def abandon(self, tickets: Sequence[int]) -> None:
        self._tickets.redeem(tickets)
        self.evaluations += len(tickets)

    def immigrate(self, immigrants: Population) -> None:
        self.receive(immigrants, np.full((len(immigrants), self.note_width), np.nan))

    def cross(self, first: ArrayLike, second: ArrayLike) -> FloatArray:
        """A child of each row of `first` and the same row of `second`, as the crossover options say.

        Numbers get simulated binary crossover, choices uniform crossover and permutations order crossover.
        """
        a, b = self._designs(first, "cross"), self._designs(second, "cross")
        if len(a) != len(b):
            raise invalid(f"cross got {len(a)} and {len(b)} rows, expected as many of each")
        return self.breeder.cross(np.hstack((a, b)).reshape(-1, self.encoding.width))[::2]

    def mutate(self, x: ArrayLike) -> FloatArray:
        """A mutant of each row, as the mutation options say. Numbers get polynomial mutation."""
        return self.breeder.mutate(self._designs(x, "mutate"))

    def _designs(self, given: ArrayLike, method: str) -> FloatArray:
        """Kernels check no index, so they must get designs of the space."""
        x = np.array(given, np.float64, ndmin=2)
        if x.ndim != 2 or x.shape[1] != self.encoding.width:
            raise invalid(f"{method} got the shape {x.shape}, expected rows of {self.encoding.width} genes")
        return np.ascontiguousarray(self.encoding.nearest(x))

    def parent_notes(self, rows: ArrayLike) -> FloatArray:
        """A note for each of these members, by which `parent_rows` finds it when its child's result arrives."""
        rows = np.atleast_1d(rows)
        checksums = np.array(_checksums(self.population.x[rows]), np.float64)
        return np.asarray(checksums * _ROWS + rows % len(self.population))

    def parent_rows(self, notes: ArrayLike) -> IntArray:
        """Each noted member's row in the population as it is now; -1 if it has left, or if the note is NaN."""
        members = _checksums(self.population.x)
        moved = {checksum: row for row, checksum in enumerate(members)}
        noted = (divmod(int(note), _ROWS) for note in np.nan_to_num(np.ravel(notes), nan=-1))
        rows = [row if members[row : row + 1] == [checksum] else moved.get(checksum, -1) for checksum, row in noted]
        return np.array(rows, np.int64)

    def first_designs(self, count: int) -> FloatArray:
        if not self.options.space_filling:
            return self.encoding.sample(count, self.generator)
        while len(self._plan) < count:
            self._plan = np.concatenate((self._plan, self.encoding.fill(self.options.population, self.generator)))
        designs, self._plan = self._plan[:count], self._plan[count:]
        return designs

    def _check_shape(self, bred: FloatArray, method: str) -> None:
        genes, notes = self.encoding.width, self.note_width
        if bred.ndim != 2 or not len(bred) or not genes <= bred.shape[1] <= genes + notes:
            expected = f"rows of {genes} genes and then note_width = {notes} notes"
            raise invalid(f"{type(self).__name__}.{method} returned the shape {bred.shape}, expected {expected}")

    def with_blank_notes(self, rows: FloatArray) -> FloatArray:
        missing = self.encoding.width + self.note_width - rows.shape[1]
        return np.concatenate((rows, np.full((len(rows), missing), np.nan)), axis=1) if missing else rows

    def save(self) -> State:
        own = {name: getattr(self, name) for name in self._saved_names()}
        return {
            "generator": save_generator(self.generator),
            "population": self.population.save(),
            "evaluations": self.evaluations,
            "arrived": self._arrived.save(),
            "tickets": self._tickets.save(),
            "plan": self._plan,
            "own": {name: value.copy() if isinstance(value, np.ndarray) else value for name, value in own.items()},
        }

    def restore(self, state: State) -> None:
        restore_generator(self.generator, state["generator"])
        self.population = Population(**state["population"])
        self.evaluations = state["evaluations"]
        self._arrived = Population(**state["arrived"])
        self._tickets.restore(state["tickets"])
        self._plan = state["plan"]
        for name in self._saved_names():
            setattr(self, name, state["own"][name])

    def _versions(self) -> dict[str, int]:
        return super()._versions() | {"evolutionary": _STATE_VERSION}

    def _take_over(self, proposed: int) -> None:
        self.evaluations = proposed

    def _saved_names(self) -> list[str]:
        return [name for kind in type(self).__mro__ for name in vars(kind).get("SAVED", ())]


def _checksums(x: FloatArray) -> list[int]:
    return [zlib.crc32(design.tobytes()) for design in x]
