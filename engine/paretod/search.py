"""The interface of a search: given the observations and the pending designs, suggest some more."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from paretod.arrays import BoolArray, FloatArray
from paretod.population import Population
from paretod.space.encoding import Encoding
from paretod.validation import Model, Whole, whole


@dataclass(frozen=True)
class Task:
    """The shape of what is optimised."""

    encoding: Encoding
    objectives: int
    allows: Callable[[FloatArray], BoolArray] = lambda x: np.ones(len(x), np.bool_)
    """Which rows keep a study's rules. An algorithm may ignore this: the study abandons any other proposal."""
    snap: Callable[[FloatArray], FloatArray] = lambda design: design
    """A design as it would be simulated, with its values rounded."""

    def empty_population(self) -> Population:
        return Population.empty(self.encoding.width, self.objectives)


class ProblemInfo(NamedTuple):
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
    def defaults(cls, setting: ProblemInfo) -> dict[str, Any]:
        """Those that differ from the fields' own. A study fixes them when it is created."""
        return {}

    def check(self, setting: ProblemInfo) -> None:
        """Refuse values that do not suit the setting."""
