"""MOEA/D: Zhang and Li, IEEE Transactions on Evolutionary Computation 11(6), 2007."""

from abc import abstractmethod
from functools import cached_property
from typing import Annotated, Literal, NamedTuple, TypeVar

import numpy as np
from pydantic import Field

from paretod.algorithms.base import Probability
from paretod.algorithms.base.evolutionary import VectorOptions
from paretod.algorithms.base.steady_state import SteadyState
from paretod.arrays import FloatArray
from paretod.jit import jit
from paretod.operators.arithmetic import binomial, blend, displaced, quadratic_curve
from paretod.operators.breeding import Rates, child_at, child_of
from paretod.population import Solution
from paretod.population.reference_vectors import reference_vectors
from paretod.population.scaling import steady_ranges
from paretod.problems.compiled import CompiledProblem, Fill
from paretod.rng import RngState, rng_state_of, uniform
from paretod.search import Task
from paretod.selection.decomposition import TCHEBYCHEFF, Subproblems, nearest_vectors, neighbouring_mates, offer
from paretod.space.encoding import Genes
from paretod.validation import Whole, whole


class DecompositionOptions(VectorOptions):
    scalarising: Literal["pbi", "tchebycheff"] = Field(
        "pbi", description="How a vector makes one objective of all."
    )
    penalty: float = Field(5.0, ge=0, description="PBI's weight on the distance from the vector.")
    neighbours: Annotated[Whole, whole(2, 2000)] = Field(
        20, description="The nearest vectors, which mate and share."
    )
    replacements: Annotated[Whole, whole(1)] | None = Field(
        None, description="The most places that one child takes."
    )


OptionsT = TypeVar("OptionsT", bound=DecompositionOptions)


class Decomposition(SteadyState[OptionsT]):
    """The loop of MOEA/D, with the variation left open. A child's first note is the vector that it was bred for."""

    SAVED = ("ideal", "scale", "turn", "taken", "stream")

    def __init__(self, task: Task, options: OptionsT, generator: np.random.Generator) -> None:
        self.vectors = reference_vectors(task.objectives, options.population)
        super().__init__(task, options, generator)
        self.neighbours = nearest_vectors(self.vectors, options.neighbours)
        self.ideal, self.scale = (
            np.full(task.objectives, np.inf),
            np.full(task.objectives, np.nan if options.normalise else 1.0),
        )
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
        penalty = float(options.penalty) if options.scalarising == "pbi" else TCHEBYCHEFF
        scalars = self.vectors, self.neighbours, self.ideal, self.scale, penalty
        return Subproblems(members.x, members.f, members.violation, *scalars, options.replacements or self.size)

    @abstractmethod
    def vary(self, own: int) -> tuple[FloatArray, list[float]]:
        """A child for a vector, and its further notes."""

    @abstractmethod
    def accept(self, own: int, solution: Solution, note: FloatArray) -> None:
        """Offer a solution to a vector's neighbours."""

    @abstractmethod
    def take_turns(self, count: int, formula: CompiledProblem) -> None:
        """`vary`, evaluate and `accept` for so many vectors, starting with the one whose turn it is."""

    def begin(self) -> None:
        self._survey()

    def child(self) -> FloatArray:
        own, self.turn = self.turn, (self.turn + 1) % self.size
        x, notes = self.vary(own)
        return np.concatenate((x, [[own, *notes]]), axis=1)

    def take_in(self, solution: Solution, note: FloatArray) -> None:
        self.accept(self._nearest_vector(solution.f) if np.isnan(note[0]) else int(note[0]), solution, note)
        self._count_taken(1)

    def advance(self, formula: CompiledProblem, most: int) -> int:
        if not self.population:
            return 0
        count = min(most, self.size - self.taken % self.size)
        self.take_turns(count, formula)
        self.turn = (self.turn + count) % self.size
        self.evaluations += count
        self._count_taken(count)
        return count

    def _count_taken(self, count: int) -> None:
        self.taken += count
        if self.taken % self.size == 0:
            self._survey()

    def _survey(self) -> None:
        members = self.population
        least = members.f[members.violation == members.violation.min()].min(axis=0)
        self.ideal = least if members.violation.min() > 0 else np.minimum(self.ideal, least)
        if self.options.normalise:
            self.scale = steady_ranges(members, self.ideal, self.scale)

    @np.errstate(over="ignore", invalid="ignore")  # any home will do for a design that is out of all scale
    def _nearest_vector(self, f: FloatArray) -> int:
        """The home of a design that was not bred for any vector."""
        return int(
            np.argmax(
                self.vectors @ (f / self.scale - self.ideal / self.scale) / np.linalg.norm(self.vectors, axis=1)
            )
        )


class MOEADOptions(DecompositionOptions):
    variation: Literal["sbx", "blx", "de", "hop"] = Field("sbx", description="What makes a child, before mutation.")
    blend_alpha: float = Field(0.5, ge=0, le=10, description="BLX: how far past its parents a child may lie.")
    scale_factor: float = Field(0.5, gt=0, le=2, description="DE and HOP: F, the difference's weight.")
    crossover_rate: Probability = Field(1.0, description="DE and HOP: Cr, each variable's chance to change.")
    curve_probability: Probability = Field(0.25, description="HOP: the share of children on a parabola.")
    curve_inside: Probability = Field(0.75, description="HOP: the share of those that lie among their parents.")


class MOEAD(Decomposition[MOEADOptions]):
    """Solves one weighted problem for each of many directions, and lets neighbouring ones share designs."""

    options_type = MOEADOptions

    def vary(self, own: int) -> tuple[FloatArray, list[float]]:
        return _vary(self.subproblems, own, self._recipe, self.breeder.genes, self.breeder.rates, self.stream), []

    def accept(self, own: int, solution: Solution, note: FloatArray) -> None:
        offer(self.subproblems, own, *solution, self.stream)

    def take_turns(self, count: int, formula: CompiledProblem) -> None:
        breeding = self._recipe, self.breeder.genes, self.breeder.rates, self.stream
        _take_turns(self.subproblems, self.turn, count, formula.pointer, formula.settings, *breeding)

    @cached_property
    def _recipe(self) -> "_Recipe":
        numbers = (float(getattr(self.options, name)) for name in _Recipe._fields[1:])
        return _Recipe(_VARIATIONS[self.options.variation], *numbers)


_SBX, _BLX, _DE, _HOP = range(4)
_VARIATIONS = {"sbx": _SBX, "blx": _BLX, "de": _DE, "hop": _HOP}


class _Recipe(NamedTuple):
    """The options, as kernels take them."""

    variation: int
    blend_alpha: float
    scale_factor: float
    crossover_rate: float
    curve_probability: float
    curve_inside: float


@jit
def _vary(
    subproblems: Subproblems, own: int, recipe: _Recipe, genes: Genes, rates: Rates, stream: RngState
) -> FloatArray:
    x, mates = subproblems.x, neighbouring_mates(subproblems, own, stream)
    first, second = x[mates[0]], x[mates[1]]
    if recipe.variation == _SBX:
        return child_of(first, second, genes, rates, stream)
    if recipe.variation == _BLX:
        point = blend(first, second, recipe.blend_alpha, stream)
    else:
        if recipe.variation == _HOP and uniform(stream) < recipe.curve_probability:
            donor = quadratic_curve(x, mates, recipe.curve_inside, stream)
        else:
            donor = displaced(x[own], recipe.scale_factor, first, second)
        point = binomial(x[own], donor, recipe.crossover_rate, stream)
    return child_at(point, x[own], first, genes, rates, stream)


@jit
def _take_turns(
    subproblems: Subproblems,
    first: int,
    count: int,
    fill: Fill,
    settings: FloatArray,
    recipe: _Recipe,
    genes: Genes,
    rates: Rates,
    stream: RngState,
) -> None:
    f = np.empty((1, len(subproblems.ideal)))
    for turn in range(first, first + count):
        own = turn % len(subproblems.x)
        x = _vary(subproblems, own, recipe, genes, rates, stream)
        fill(x, f, settings)
        offer(subproblems, own, x[0], f[0], 0.0, stream)
