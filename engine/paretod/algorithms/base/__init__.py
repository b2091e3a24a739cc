"""What every algorithm is: a state machine that proposes designs and learns their results in any order."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from paretod.arrays import FloatArray
from paretod.operators.breeding import Breeder
from paretod.population import Population
from paretod.problems.compiled import Kernel
from paretod.search import Method, Options, OptionsT, ProblemInfo
from paretod.space.encoding import Encoding
from paretod.state import State

MAX_SCREENED_VARIABLES = 500
MAX_SCREENED_PENDING = 64  # beyond that a model knows too little of what is coming, and an ask would take too long
MAX_INITIAL_DESIGNS = 20  # by default

Probability = Annotated[float, Field(ge=0, le=1)]
DistributionIndex = Annotated[float, Field(ge=0, le=1000)]


class Proposal(NamedTuple):
    tickets: Sequence[int]
    x: FloatArray


class Normalising(Options):
    """The option of every method whose paper works on raw objectives."""

    normalise: bool = Field(
        False, description="Scale objectives by their ranges. On in studies, off in `minimize`."
    )

    @classmethod
    def defaults(cls, setting: ProblemInfo) -> dict[str, Any]:
        return super().defaults(setting) | {"normalise": setting.any_units}


class Variation(Options):
    """The options of every method that breeds by crossover and mutation."""

    crossover_probability: Probability = Field(1.0, description="The share of pairs that are crossed.")
    crossover_index: DistributionIndex = Field(20.0, description="SBX's distribution index.")
    mutation_probability: Probability | None = Field(
        None, description="Each variable's chance to mutate; by default one over their number."
    )
    mutation_index: DistributionIndex = Field(20.0, description="Polynomial mutation's distribution index.")

    def breeder(self, encoding: Encoding, generator: np.random.Generator) -> Breeder:
        rates = self.crossover_probability, self.crossover_index, self.mutation_probability, self.mutation_index
        return Breeder.of(encoding, generator, *rates)


class Algorithm(Method[OptionsT]):
    """A method as a state machine: it proposes designs with tickets, and takes each one's result once.

    Driven `ready()` designs at a time it is the published method. With more pending, it still never waits.
    """

    @abstractmethod
    def ready(self) -> int:
        """How many designs can be proposed without running ahead of the published order; 1 at least."""

    @abstractmethod
    def propose(self, count: int) -> Proposal:
        """Exactly `count` designs, each with a ticket that was never used before."""

    @abstractmethod
    def observe(self, tickets: Sequence[int], objectives: FloatArray, violations: FloatArray) -> None:
        """Take finite results for tickets that are out, in any order and any grouping."""

    @property
    def curious(self) -> bool:
        """Whether `witness` is worth calling."""
        return False

    def witness(self, x: FloatArray, objectives: FloatArray, margins: FloatArray) -> None:
        """See evaluations in full, whoever proposed them, before `observe`, `abandon` or `immigrate` gets them.

        The objectives of one that failed are NaN. Margins are each constraint's excess, below 0 where it has room.
        """

    def advance(self, problem: Kernel, limit: int) -> int:
        """Make up to `limit` evaluations of a compiled problem without returning to Python, and say how many.

        The outcome must be that of `propose` and `observe`. Only a method that takes one child at a time gains.
        """
        return 0

    @abstractmethod
    def abandon(self, tickets: Sequence[int]) -> None:
        """Forget tickets whose results will never come."""

    @abstractmethod
    def immigrate(self, immigrants: Population) -> None:
        """Take results for designs that came from elsewhere."""

    @abstractmethod
    def result(self) -> Population:
        """The non-dominated solutions that the method would report if it stopped now."""

    @abstractmethod
    def save(self) -> State:
        """The whole state, random generator included."""

    @abstractmethod
    def restore(self, state: State) -> None:
        """Continue from a saved state. The task and the options must be the ones it was saved with."""

    @property
    def _has_compiled_loop(self) -> bool:
        """Whether `advance` is worth compiling a user's function for."""
        return False

    def _anew(self) -> "Algorithm[Any]":
        """The same method knowing nothing. It goes on with this one's random numbers."""
        return type(self)(self.task, self.options, self.generator)

    def _take_over(self, proposed: int) -> None:
        """Follow a lost search that had proposed so many designs."""
