"""What every algorithm is: a state machine that proposes designs and learns their results in any order."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
from pydantic import Field

from paretod.arrays import Flags, Floats
from paretod.encoding import Encoding
from paretod.operators.breeding import Breeder, Rates
from paretod.population import Population
from paretod.problems.formula import Formula
from paretod.state import State
from paretod.validation import Model, Whole, whole

MOST_SCREENED_VARIABLES = 500
MOST_SCREENED_OUT = 64  # beyond that a model knows too little of what is coming, and an ask would take too long
MOST_INITIAL_DESIGNS = 20  # by default

Probability = Annotated[float, Field(ge=0, le=1)]
DistributionIndex = Annotated[float, Field(ge=0, le=1000)]


@dataclass(frozen=True)
class Task:
    """The shape of what is optimised."""

    encoding: Encoding
    objectives: int
    allows: Callable[[Floats], Flags] = lambda x: np.ones(len(x), np.bool_)
    """Which rows keep a study's rules. An algorithm may ignore this: the study abandons any other proposal."""
    snap: Callable[[Floats], Floats] = lambda design: design
    """A design as it would be simulated, with its values rounded."""

    def nobody(self) -> Population:
        return Population.empty(self.encoding.width, self.objectives)


class Proposal(NamedTuple):
    tickets: Sequence[int]
    x: Floats


class Setting(NamedTuple):
    """What a method's defaults may depend on."""

    objectives: int = 2
    budget: int | None = None
    any_units: bool = False
    """True in a study, whose objectives are a user's and may differ by orders of magnitude."""
    population: int | None = None
    variables: int = 1
    designs: int | None = None
    """How many there are, if no variable is continuous."""
    workers: int = 1


class Options(Model):
    screening: bool = Field(False, description="Have a model of the results pick the designs worth simulating.")
    screened_trials: Annotated[Whole, whole(1)] = Field(
        1000, description="With screening: after so many designs, the algorithm goes on alone."
    )
    initial_designs: Annotated[Whole, whole(1, 10_000)] | None = Field(
        None, description="With screening: designs spread over the space first; by default 8 to 20."
    )

    @classmethod
    def defaults(cls, setting: Setting) -> dict[str, Any]:
        """Those that differ from the fields' own. A study fixes them when it is created."""
        return {}

    def check(self, setting: Setting) -> None:
        """Refuse values that do not suit the setting."""


class Normalising(Options):
    """The option of every method whose paper works on raw objectives."""

    normalise: bool = Field(
        False, description="Scale objectives by their ranges. On in studies, off in `minimize`."
    )

    @classmethod
    def defaults(cls, setting: Setting) -> dict[str, Any]:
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
        mutation = (
            1 / max(encoding.free_genes, 1) if self.mutation_probability is None else self.mutation_probability
        )
        rates = self.crossover_probability, self.crossover_index, mutation, self.mutation_index
        return Breeder(encoding.genes, Rates(*map(float, rates)), generator)


OptionsT = TypeVar("OptionsT", bound=Options)


class Algorithm(ABC, Generic[OptionsT]):
    """Driven `ready()` designs at a time it is the published method. With more out, it still never waits."""

    options_type: ClassVar[type[Options]] = Options
    STATE_VERSION: ClassVar[int] = 1
    """Raised when `restore` can no longer read what `save` once wrote."""

    def __init__(self, task: Task, options: OptionsT, generator: np.random.Generator) -> None:
        self.task = task
        self.options = options
        self.generator = generator

    @abstractmethod
    def ready(self) -> int:
        """How many designs can be proposed without running ahead of the published order; 1 at least."""

    @abstractmethod
    def propose(self, count: int) -> Proposal:
        """Exactly `count` designs, each with a ticket that was never used before."""

    @abstractmethod
    def observe(self, tickets: Sequence[int], objectives: Floats, violations: Floats) -> None:
        """Take finite results for tickets that are out, in any order and any grouping."""

    @property
    def curious(self) -> bool:
        """Whether `witness` is worth calling."""
        return False

    def witness(self, x: Floats, objectives: Floats, margins: Floats) -> None:
        """See evaluations in full, whoever proposed them, before `observe`, `abandon` or `immigrate` gets them.

        The objectives of one that failed are NaN. Margins are each constraint's excess, below 0 where it has room.
        """

    def advance(self, formula: Formula, most: int) -> int:
        """Make up to `most` evaluations of a compiled problem without returning to Python, and say how many.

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
