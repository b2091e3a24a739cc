"""MOEA/D: Zhang and Li, IEEE Transactions on Evolutionary Computation 11(6), 2007."""

from abc import abstractmethod
from functools import cached_property
from typing import Annotated, ClassVar, Literal, NamedTuple, TypeVar

import numpy as np
from pydantic import BeforeValidator, Field

from paretod.algorithms.base import DistributionIndex, Probability
from paretod.algorithms.base.evolutionary import VectorOptions
from paretod.algorithms.base.steady_state import Incremental
from paretod.arrays import FloatArray, assign
from paretod.jit import jit, jit_no_refcount
from paretod.operators.arithmetic import binomial_crossover, blend, de_mutation, quadratic_curve
from paretod.operators.breeding import Rates, child_near, child_of
from paretod.population import Population
from paretod.population.reference_vectors import reference_vectors
from paretod.population.scaling import smoothed_ranges
from paretod.problems.compiled import Fill, Kernel
from paretod.rng import RngState, rng_state_of, uniform
from paretod.search import Task
from paretod.selection.angles import unit_vectors
from paretod.selection.decomposition import (
    ASF,
    TCHEBYCHEFF,
    Brood,
    Subproblems,
    nearest_vectors,
    neighbouring_mates,
    offer,
    scope_of,
    take_turn,
)
from paretod.space.encoding import Genes
from paretod.state import State
from paretod.validation import Whole, as_whole, whole
from paretod_common.errors import unexpected


def _check_neighbours(given: object) -> object:
    read = as_whole(given)
    if not ((type(read) is int and 2 <= read <= 2000) or (isinstance(read, float) and 0 < read < 1)):
        raise unexpected(given, "a whole number from 2 to 2000, or a share between 0 and 1")
    return read


Neighbours = Annotated[int | float, BeforeValidator(_check_neighbours)]
Scalarising = Literal["pbi", "tchebycheff", "asf"]
_NEIGHBOURS = "The nearest vectors, which mate: their number, or their share of all."
_LOCAL_MATING = "The share of children that are bred among neighbours, and not among all."


class DecompositionOptions(VectorOptions):
    scalarising: Scalarising = Field("pbi", description="How a vector makes one objective of all.")
    penalty: float = Field(5.0, ge=0, description="PBI's weight on the distance from the vector.")
    neighbours: Neighbours = Field(20, description=_NEIGHBOURS)
    local_mating: Probability = Field(1.0, description=_LOCAL_MATING)
    batch: Annotated[Whole, whole(1, 2000)] = Field(
        1, description="In `minimize` and campaigns: the children that are evaluated at once. The paper has 1."
    )


class SharingOptions(DecompositionOptions):
    """Of the methods in which a child may take the places of many neighbours."""

    replacements: Annotated[Whole, whole(1)] | None = Field(
        None, description="The most places that one child takes."
    )


class ManyObjectiveOptions(DecompositionOptions):
    """The settings that MOEA/DD and MOEA/D-DU have in common."""

    crossover_index: DistributionIndex = Field(30.0, description="SBX's distribution index.")
    neighbours: Neighbours = Field(0.1, description=_NEIGHBOURS)
    local_mating: Probability = Field(0.9, description=_LOCAL_MATING)


OptionsT = TypeVar("OptionsT", bound=DecompositionOptions)


class Decomposition(Incremental[OptionsT]):
    """The loop of MOEA/D, with the variation and the update left open."""

    SAVED: ClassVar[tuple[str, ...]] = ("ideal", "scale", "turn", "taken", "stream")

    def __init__(self, task: Task, options: OptionsT, generator: np.random.Generator) -> None:
        self.vectors = reference_vectors(task.objectives, options.population)
        super().__init__(task, options, generator)
        count = options.neighbours if options.neighbours > 1 else max(2, options.neighbours * self.size + 1e-9)
        self.neighbours = nearest_vectors(self.vectors, int(count))
        self._directions = np.ascontiguousarray(unit_vectors(self.vectors).T)
        self.ideal = np.full(task.objectives, np.inf)
        self.scale = np.full(task.objectives, np.nan if options.normalise else 1.0)
        self.turn = self.taken = 0
        self.stream = rng_state_of(generator)
        self._subproblems: Subproblems | None = None

    @property
    def size(self) -> int:
        return len(self.vectors)

    @property
    def note_width(self) -> int:
        return 1

    @property
    def subproblems(self) -> Subproblems:
        if self._subproblems is None:
            members, options = self.population, self.options
            penalty = {"tchebycheff": TCHEBYCHEFF, "asf": ASF}.get(options.scalarising, float(options.penalty))
            vectors = self.vectors, self._directions, self.neighbours, float(options.local_mating)
            judging = self.ideal, self.scale, penalty, getattr(options, "replacements", None) or self.size
            room = np.full(self.size, np.nan), np.empty(self.size, np.int64)
            self._subproblems = Subproblems(members.x, members.f, members.violation, *vectors, *judging, *room)
        return self._subproblems

    @property
    def breeding(self) -> tuple[Genes, Rates, RngState]:
        """The last arguments of every kernel that breeds."""
        return self.breeder.genes, self.breeder.rates, self.stream

    @abstractmethod
    def vary(self, brood: Brood) -> None:
        """Fill in children and their notes, one for each vector, starting with the one whose turn it is."""

    @abstractmethod
    def accept(self, brood: Brood) -> None:
        """Take in results, one after the other."""

    @abstractmethod
    def run_compiled(self, count: int, problem: Kernel, one: Brood) -> int:
        """So many times: `vary`, evaluate and `accept` a brood of one. Return how many did not fail."""

    def begin(self) -> None:
        self.update_scaling()

    def ready(self) -> int:
        return max(1, self.options.batch - len(self._tickets)) if self.population else super().ready()

    def advance(self, problem: Kernel, limit: int) -> int:
        if not (self.population and self._has_compiled_loop):
            return 0
        count = min(limit, self._left_in_generation)
        taken = self.run_compiled(count, problem, self._brood(1)._replace(violation=problem.violation))
        self.turn = (self.turn + count) % self.size
        self.evaluations += count
        self._count_taken(taken)
        return count

    def restore(self, state: State) -> None:
        super().restore(state)
        self._subproblems = None

    @property
    def _has_compiled_loop(self) -> bool:
        return self.options.batch == 1

    def _brood(self, count: int) -> Brood:
        widths = self.encoding.width, self.note_width, self.task.objectives
        x, notes, f = (np.empty((count, width)) for width in widths)
        return Brood(x, notes, f, np.empty(count))

    def _children(self, count: int) -> FloatArray:
        self.vary(brood := self._brood(count))
        self.turn = (self.turn + count) % self.size
        return np.concatenate((brood.x, brood.notes), axis=1)

    def _insert_all(self, newcomers: Population, notes: FloatArray) -> None:
        columns = [np.ascontiguousarray(each) for each in (newcomers.x, notes, newcomers.f, newcomers.violation)]
        while count := min(len(columns[0]), self._left_in_generation):
            self.accept(Brood(*(each[:count] for each in columns)))
            self._count_taken(count)
            columns = [each[count:] for each in columns]

    @property
    def _left_in_generation(self) -> int:
        return self.size - self.taken % self.size

    def _count_taken(self, count: int) -> None:
        self.taken += count
        if count and self.taken % self.size == 0:
            self.update_scaling()

    def update_scaling(self) -> None:
        """Called once in each generation."""
        members, violation = self.population, self.population.violation.min()
        least = members.f[members.violation == violation].min(axis=0)
        self.ideal = least if violation > 0 else np.minimum(self.ideal, least)
        if self.options.normalise:
            self.scale = smoothed_ranges(members, self.ideal, self.scale)
        self._subproblems = None


class MOEADOptions(SharingOptions):
    variation: Literal["sbx", "blx", "de", "hop"] = Field("sbx", description="What makes a child, before mutation.")
    blend_alpha: float = Field(0.5, ge=0, le=10, description="BLX: how far past its parents a child may lie.")
    scale_factor: float = Field(0.5, gt=0, le=2, description="DE and HOP: F, the difference's weight.")
    crossover_rate: Probability = Field(1.0, description="DE and HOP: Cr, each variable's chance to change.")
    curve_probability: Probability = Field(0.25, description="HOP: the share of children on a parabola.")
    curve_inside: Probability = Field(0.75, description="HOP: the share of those that lie among their parents.")


class MOEAD(Decomposition[MOEADOptions]):
    """Solves one weighted problem for each of many directions, and lets neighbouring ones share designs."""

    options_type = MOEADOptions

    def vary(self, brood: Brood) -> None:
        _vary(self.subproblems, self.turn, brood, self._parameters, *self.breeding)

    def accept(self, brood: Brood) -> None:
        _accept(self.subproblems, brood, self.stream)

    def run_compiled(self, count: int, problem: Kernel, one: Brood) -> int:
        fill, settings, _ = problem
        return _run(self.subproblems, self.turn, count, fill, settings, one, self._parameters, *self.breeding)

    @cached_property
    def _parameters(self) -> "_Parameters":
        numbers = (float(getattr(self.options, name)) for name in _Parameters._fields[1:])
        return _Parameters(_VARIATIONS[self.options.variation], *numbers)


_SBX, _BLX, _DE, _HOP = range(4)
_VARIATIONS = {"sbx": _SBX, "blx": _BLX, "de": _DE, "hop": _HOP}


class _Parameters(NamedTuple):
    """The options, as kernels take them."""

    variation: int
    blend_alpha: float
    scale_factor: float
    crossover_rate: float
    curve_probability: float
    curve_inside: float


@jit
def _vary(
    subproblems: Subproblems,
    turn: int,
    brood: Brood,
    parameters: _Parameters,
    genes: Genes,
    rates: Rates,
    rng: RngState,
) -> None:
    x = subproblems.x
    for child in range(len(brood.x)):
        vector, scope = take_turn(subproblems, turn + child, brood.notes[child], rng)
        mates = neighbouring_mates(subproblems, scope, rng)
        first, second = x[mates[0]], x[mates[1]]
        if parameters.variation == _SBX:
            assign(brood.x[child], child_of(first, second, genes, rates, rng)[0])
            continue
        if parameters.variation == _BLX:
            point = blend(first, second, parameters.blend_alpha, rng)
        else:
            if parameters.variation == _HOP and uniform(rng) < parameters.curve_probability:
                donor = quadratic_curve(x, mates, parameters.curve_inside, rng)
            else:
                donor = de_mutation(x[vector], parameters.scale_factor, first, second)
            point = binomial_crossover(x[vector], donor, parameters.crossover_rate, rng)
        assign(brood.x[child], child_near(point, x[vector], first, genes, rates, rng)[0])


@jit_no_refcount
def _accept(subproblems: Subproblems, brood: Brood, rng: RngState) -> None:
    for child in range(len(brood.x)):
        offer(subproblems, scope_of(subproblems, brood, child), brood, child, rng)


@jit_no_refcount
def _run(
    subproblems: Subproblems,
    first: int,
    count: int,
    fill: Fill,
    settings: FloatArray,
    one: Brood,
    parameters: _Parameters,
    genes: Genes,
    rates: Rates,
    rng: RngState,
) -> int:
    taken = 0
    for turn in range(first, first + count):
        _vary(subproblems, turn, one, parameters, genes, rates, rng)
        fill(one.x, one.f, settings)
        if not np.isnan(one.violation[0]):
            _accept(subproblems, one, rng)
            taken += 1
    return taken
