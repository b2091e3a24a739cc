"""MOEA/D: Zhang and Li, IEEE Transactions on Evolutionary Computation 11(6), 2007."""

from abc import abstractmethod
from functools import cached_property
from typing import Annotated, ClassVar, Literal, NamedTuple, TypeVar

import numpy as np
from pydantic import BeforeValidator, Field

from paretod.algorithms.base import DistributionIndex, Probability
from paretod.algorithms.base.evolutionary import VectorOptions
from paretod.algorithms.base.steady_state import SteadyState
from paretod.arrays import FloatArray
from paretod.jit import jit
from paretod.operators.arithmetic import binomial_crossover, blend, de_mutation, quadratic_curve
from paretod.operators.breeding import Rates, child_near, child_of
from paretod.population import Solution
from paretod.population.reference_vectors import reference_vectors
from paretod.population.scaling import smoothed_ranges
from paretod.problems.compiled import CompiledProblem, Fill
from paretod.rng import RngState, rng_state_of, uniform
from paretod.search import Task
from paretod.selection.angles import unit_vectors
from paretod.selection.decomposition import (
    ASF,
    TCHEBYCHEFF,
    Subproblems,
    draw_scope,
    nearest_lines,
    nearest_vectors,
    neighbouring_mates,
    offer,
)
from paretod.space.encoding import Genes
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


class Decomposition(SteadyState[OptionsT]):
    """The loop of MOEA/D, with the variation left open. A child's first note is the scope that it was bred in."""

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

    @property
    def size(self) -> int:
        return len(self.vectors)

    @property
    def note_width(self) -> int:
        return 1

    @property
    def subproblems(self) -> Subproblems:
        members, options = self.population, self.options
        penalty = {"tchebycheff": TCHEBYCHEFF, "asf": ASF}.get(options.scalarising, float(options.penalty))
        vectors = self.vectors, self._directions, self.neighbours, float(options.local_mating)
        replacements = getattr(options, "replacements", None) or self.size
        return Subproblems(
            members.x, members.f, members.violation, *vectors, self.ideal, self.scale, penalty, replacements
        )

    @property
    def breeding(self) -> tuple[Genes, Rates, RngState]:
        """The last arguments of every kernel that breeds."""
        return self.breeder.genes, self.breeder.rates, self.stream

    @abstractmethod
    def vary(self, vector: int, scope: int) -> tuple[FloatArray, list[float]]:
        """A child for a vector, bred among the neighbours of `scope`; and its further notes."""

    @abstractmethod
    def accept(self, scope: int, solution: Solution, note: FloatArray) -> None:
        """Take in a solution that was bred in a scope, or else lies nearest to that vector."""

    @abstractmethod
    def run_compiled(self, count: int, problem: CompiledProblem) -> None:
        """`vary`, evaluate and `accept` for so many vectors, starting with the one whose turn it is."""

    def begin(self) -> None:
        self.update_scaling()

    def child(self) -> FloatArray:
        vector, self.turn = self.turn, (self.turn + 1) % self.size
        scope = draw_scope(vector, float(self.options.local_mating), self.stream)
        x, notes = self.vary(vector, scope)
        return np.concatenate((x, [[scope, *notes]]), axis=1)

    def insert(self, solution: Solution, note: FloatArray) -> None:
        scope = nearest_lines(self.subproblems, solution.f, 1)[0] if np.isnan(note[0]) else note[0]
        self.accept(int(scope), solution, note)
        self._count_taken(1)

    def advance(self, problem: CompiledProblem, limit: int) -> int:
        if not self.population:
            return 0
        count = min(limit, self.size - self.taken % self.size)
        self.run_compiled(count, problem)
        self.turn = (self.turn + count) % self.size
        self.evaluations += count
        self._count_taken(count)
        return count

    def _count_taken(self, count: int) -> None:
        self.taken += count
        if self.taken % self.size == 0:
            self.update_scaling()

    def update_scaling(self) -> None:
        """Called once in each generation."""
        members = self.population
        least = members.f[members.violation == members.violation.min()].min(axis=0)
        self.ideal = least if members.violation.min() > 0 else np.minimum(self.ideal, least)
        if self.options.normalise:
            self.scale = smoothed_ranges(members, self.ideal, self.scale)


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

    def vary(self, vector: int, scope: int) -> tuple[FloatArray, list[float]]:
        return _vary(self.subproblems, vector, scope, self._parameters, *self.breeding), []

    def accept(self, scope: int, solution: Solution, note: FloatArray) -> None:
        offer(self.subproblems, scope, *solution, self.stream)

    def run_compiled(self, count: int, problem: CompiledProblem) -> None:
        fill, settings = problem.pointer, problem.settings
        _run_compiled(self.subproblems, self.turn, count, fill, settings, self._parameters, *self.breeding)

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
    vector: int,
    scope: int,
    parameters: _Parameters,
    genes: Genes,
    rates: Rates,
    rng: RngState,
) -> FloatArray:
    x, mates = subproblems.x, neighbouring_mates(subproblems, scope, rng)
    first, second = x[mates[0]], x[mates[1]]
    if parameters.variation == _SBX:
        return child_of(first, second, genes, rates, rng)
    if parameters.variation == _BLX:
        point = blend(first, second, parameters.blend_alpha, rng)
    else:
        if parameters.variation == _HOP and uniform(rng) < parameters.curve_probability:
            donor = quadratic_curve(x, mates, parameters.curve_inside, rng)
        else:
            donor = de_mutation(x[vector], parameters.scale_factor, first, second)
        point = binomial_crossover(x[vector], donor, parameters.crossover_rate, rng)
    return child_near(point, x[vector], first, genes, rates, rng)


@jit
def _run_compiled(
    subproblems: Subproblems,
    first: int,
    count: int,
    fill: Fill,
    settings: FloatArray,
    parameters: _Parameters,
    genes: Genes,
    rates: Rates,
    rng: RngState,
) -> None:
    f = np.empty((1, len(subproblems.ideal)))
    for turn in range(first, first + count):
        vector = turn % len(subproblems.x)
        scope = draw_scope(vector, subproblems.local_mating, rng)
        x = _vary(subproblems, vector, scope, parameters, genes, rates, rng)
        fill(x, f, settings)
        offer(subproblems, scope, x[0], f[0], 0.0, rng)
