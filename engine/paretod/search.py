"""The interface of a search: given the observations and the pending designs, suggest some more."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, ClassVar, Generic, NamedTuple, Self, TypeVar

import moocore
import numpy as np
from pydantic import Field

from paretod.arrays import BoolArray, FloatArray, IntArray
from paretod.population import Population
from paretod.preferences import Preferences
from paretod.selection.subset import well_spread
from paretod.space.encoding import Encoding
from paretod.state import State, restore_generator, save_generator
from paretod.validation import LARGEST_BOUND, Model, Whole, whole
from paretod_common.errors import invalid


@dataclass(frozen=True)
class Task:
    """What is searched: designs as rows of genes, and the number of objectives."""

    encoding: Encoding
    objectives: int
    allows: Callable[[FloatArray], BoolArray] = lambda x: np.ones(len(x), np.bool_)
    """Which rows keep a study's rules. An algorithm may ignore this: the study abandons any other proposal."""
    snap: Callable[[FloatArray], FloatArray] = lambda x: x
    """The rows as they would be simulated, with their values rounded and their inactive genes pinned."""
    noisy: bool = False
    """Whether the same design gives other results each time."""
    has_catalogue: bool = False
    """Whether some variable is an ordered choice."""
    preferences: Preferences | None = None

    def admits(self, x: FloatArray) -> BoolArray:
        """Which rows are designs that could be proposed. After a revision, an observation may be none."""
        admitted = self.encoding.contains(x)
        admitted[admitted] = self.allows(x[admitted])
        return admitted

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
    """A method's options, as pydantic fields.

    A study stores them all. One that was stored before an option existed gets the field's default, so that should
    be the earlier behaviour; `defaults` can give new studies another.
    """

    screening: bool = Field(False, description="Have a model of the results pick the designs worth simulating.")
    screened_trials: Annotated[Whole, whole(1)] = Field(
        1000, description="With screening or bayes: after so many designs, the algorithm goes on alone."
    )
    initial_designs: Annotated[Whole, whole(1, 10_000)] | None = Field(
        None, description="With screening or bayes: designs spread over the space first; by default 8 to 20."
    )

    @classmethod
    def defaults(cls, setting: ProblemInfo) -> dict[str, Any]:
        """Those that differ from the fields' own. A study fixes them when it is created."""
        return {}

    def check(self, setting: ProblemInfo) -> None:
        """Refuse values that do not suit the setting."""


@dataclass(frozen=True, eq=False)
class Observations:
    """Evaluations that have ended, one row each, oldest first. A design that was run twice has two."""

    x: FloatArray
    """The designs, as genes. Those from before a revision may lie beyond the bounds, or between whole numbers."""
    f: FloatArray
    """The objectives, all to be minimised. NaN where the evaluation failed."""
    g: FloatArray
    """The constraint values: above 0 by how much one is broken, and below 0 where it has room."""

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, rows: IntArray | BoolArray | slice) -> Self:
        return type(self)(self.x[rows], self.f[rows], self.g[rows])

    @cached_property
    def failed(self) -> BoolArray:
        """Which evaluations gave no result."""
        failed: BoolArray = np.isnan(self.f[:, 0])
        return failed

    @cached_property
    def solutions(self) -> Population:
        """Those that did not fail, each with its total violation."""
        return Population(self.x, self.f, self.g.clip(0).sum(axis=1).clip(max=LARGEST_BOUND))[~self.failed]

    @cached_property
    def feasible(self) -> IntArray:
        """The rows that have a result and break no constraint."""
        return np.flatnonzero(~self.failed & (self.g <= 0).all(axis=1))

    @cached_property
    def front(self) -> IntArray:
        """The feasible rows that no other dominates. Of equal ones, the first."""
        if not len(f := self.f[self.feasible]):
            return self.feasible
        return self.feasible[moocore.is_nondominated(f) if f.shape[1] > 1 else [f.argmin()]]

    def latest_and_best(self, count: int) -> BoolArray:
        """Marks so many of the latest rows, and as many at most from the front."""
        wanted = np.arange(len(self)) >= len(self) - count
        wanted[self.front[well_spread(self.f[self.front], count)]] = True
        return wanted


class ObservationBuffer:
    """Observations that grow at a constant cost for each row."""

    def __init__(self, width: int, objectives: int, constraints: int) -> None:
        self._columns = [np.empty((0, count)) for count in (width, objectives, constraints)]
        self._size = 0

    def add(self, x: FloatArray, f: FloatArray, g: FloatArray) -> None:
        start, self._size = self._size, self._size + len(x)
        if self._size > len(self._columns[0]):
            room = self._size * 5 // 4 + 64 - start
            self._columns = [np.pad(each[:start], ((0, room), (0, 0))) for each in self._columns]
        for column, rows in zip(self._columns, (x, f, g), strict=True):
            column[start : self._size] = rows

    def view(self) -> Observations:
        views = [column[: self._size] for column in self._columns]
        for view in views:
            view.flags.writeable = False
        return Observations(*views)


OptionsT = TypeVar("OptionsT", bound=Options)


class Method(ABC, Generic[OptionsT]):
    """What a `Search` and an `Algorithm` have in common."""

    options_type: ClassVar[type[Options]] = Options
    STATE_VERSION: ClassVar[int] = 1
    """Raised when `restore` can no longer read what `save` once wrote."""

    def __init__(self, task: Task, options: OptionsT, generator: np.random.Generator) -> None:
        self.task = task
        self.options = options
        self.generator = generator

    def _versions(self) -> dict[str, int]:
        """The version of each component that has a part in the saved state."""
        return {"algorithm": self.STATE_VERSION}


class Search(Method[OptionsT]):
    """A method that suggests designs. Only `suggest` has to be written.

    It resumes exactly if it draws all its random numbers from `generator`, and adds to `save` and `restore`
    whatever else it carries from one call to the next.
    """

    @abstractmethod
    def suggest(self, observations: Observations, pending: FloatArray, count: int) -> FloatArray:
        """Up to `count` designs, and at least one, as rows of genes. `pending` are those that have not ended yet.

        Each is moved to the nearest design of the space. A study drops any that it knows already or that breaks a
        rule, and asks again.
        """

    def save(self) -> State:
        """The whole state, as JSON values and arrays."""
        return {"generator": save_generator(self.generator)}

    def restore(self, state: State) -> None:
        """Continue from a saved state."""
        restore_generator(self.generator, state["generator"])

    def _follow(self, proposed: int) -> None:
        """Take the place of a lost search that had suggested so many designs."""

    @property
    def _is_cheap(self) -> bool:
        """Whether a suggestion costs so little, and says so little, that it is worth asking many times."""
        return False


def suggestions(search: Search[Any], observations: Observations, pending: FloatArray, count: int) -> FloatArray:
    """What a search suggests, as designs of its space; or an error that names it."""
    encoding, name = search.task.encoding, f"{type(search).__name__}.suggest"
    x = np.asarray(search.suggest(observations, pending, count), np.float64)
    if x.ndim != 2 or x.shape[1] != encoding.width or not 1 <= len(x) <= count:
        raise invalid(f"{name} returned the shape {x.shape}, expected 1 to {count} rows of {encoding.width} genes")
    if not np.isfinite(x).all():
        raise invalid(f"{name} returned NaN or an infinity, expected finite genes")
    return encoding.nearest(x)
