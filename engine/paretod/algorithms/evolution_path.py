"""MOEA/D-EP and NSGA-III-EP: He, Zhou and Chen, IEEE Transactions on Evolutionary Computation 23(1), 2019.

These are the paper's Algorithms 3 and 4. The operator itself is `operators.evolution_path`.
"""

import math
from functools import cached_property
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import Field

from paretod.algorithms.base.evolutionary import Evolutionary, PopulationOptions
from paretod.algorithms.horizon import HorizonOptions
from paretod.algorithms.moead import Decomposition, SharingOptions
from paretod.algorithms.nsga3 import NSGA3, NSGA3Options
from paretod.arrays import FloatArray, IntArray, assign
from paretod.jit import jit, jit_no_refcount
from paretod.operators.breeding import Rates, child_near
from paretod.operators.evolution_path import Paths, follow, remember, reproduce, start_paths
from paretod.population import Candidates
from paretod.problems.compiled import Fill, Kernel
from paretod.rng import RngState, randint, rng_state_of, shuffle, uniform
from paretod.selection.decomposition import (
    Brood,
    Subproblems,
    nearest_vectors,
    neighbouring_mates,
    offer,
    scope_of,
    take_turn,
    vector_gaps,
)
from paretod.selection.niching import leaders, members_near
from paretod.space.encoding import Genes
from paretod.state import State
from paretod.validation import Whole, whole

_MEMORY_FRACTION = 0.1  # of the population
_GLOBAL_MATING = 0.1


class PathOptions(HorizonOptions, PopulationOptions):
    paths: Annotated[Whole, whole(2, 4)] = Field(4, description="S: the paths of each reference vector.")
    memory: Annotated[Whole, whole(1, 1000)] | None = Field(
        None, description="HL: successful parameters kept for each vector; by default a tenth of the population."
    )
    reach: Literal["shrinking", "growing"] = Field(
        "shrinking", description="How far ahead the paths are followed as time passes: the text's, or equation 5's."
    )


OptionsT = TypeVar("OptionsT", bound=PathOptions)


class FollowsPaths(Evolutionary[OptionsT]):
    """The mixin that holds the evolution paths. A child's last two notes are its F and Cr."""

    vectors: FloatArray
    paths: Paths  # from the first population on

    def start_paths(self) -> None:
        entries = self.options.memory or math.ceil(_MEMORY_FRACTION * len(self.population))
        self.paths = start_paths(self.population.x, len(self.vectors), self.options.paths, entries, self.generator)

    def reach(self, evaluations: Any) -> Any:
        """How far ahead to extrapolate, from 0 to 1, after a number of evaluations or an array of them."""
        spent = self.options.spent(evaluations)
        return spent if self.options.reach == "growing" else 1 - spent

    def save(self) -> State:
        paths = {name: array.copy() for name, array in self.paths._asdict().items()} if self.population else None
        return super().save() | {"paths": paths}

    def restore(self, state: State) -> None:
        super().restore(state)
        if state["paths"]:
            self.paths = Paths(**state["paths"])


class MOEADPathOptions(SharingOptions, PathOptions):
    pass


class MOEADWithPaths(FollowsPaths[MOEADPathOptions], Decomposition[MOEADPathOptions]):
    """MOEA/D whose children are extrapolated from where each direction's designs have been heading."""

    options_type = MOEADPathOptions

    @property
    def note_width(self) -> int:
        return super().note_width + 2

    def begin(self) -> None:
        super().begin()
        self.start_paths()  # line 8

    def vary(self, brood: Brood) -> None:
        _vary(self.subproblems, self.paths, self.turn, brood, self.reach(self.evaluations), *self.breeding)

    def accept(self, brood: Brood) -> None:
        _accept(self.subproblems, self.paths, brood, self.stream)

    def run_compiled(self, count: int, problem: Kernel, one: Brood) -> int:
        reaches, (fill, settings, _) = self.reach(self.evaluations + np.arange(count)), problem
        return _run(self.subproblems, self.paths, self.turn, reaches, fill, settings, one, *self.breeding)


@jit
def _vary(
    subproblems: Subproblems,
    paths: Paths,
    turn: int,
    brood: Brood,
    reach: float,
    genes: Genes,
    rates: Rates,
    rng: RngState,
) -> None:
    """Algorithm 3, lines 11 to 13."""
    x = subproblems.x
    for child in range(len(brood.x)):
        notes = brood.notes[child]
        vector, scope = take_turn(subproblems, turn + child, notes, rng)
        first, second, _ = neighbouring_mates(subproblems, scope, rng)
        point, notes[1], notes[2] = reproduce(paths, vector, x[vector], x[first], x[second], reach, rng)
        assign(brood.x[child], child_near(point, x[vector], x[first], genes, rates, rng)[0])


@jit_no_refcount
def _accept(subproblems: Subproblems, paths: Paths, brood: Brood, rng: RngState) -> None:
    """Algorithm 3, lines 15 to 22."""
    for child in range(len(brood.x)):
        for row in subproblems.rows[: offer(subproblems, scope_of(subproblems, brood, child), brood, child, rng)]:
            follow(paths, row, brood.x[child])
            remember(paths, row, brood.notes[child, 1], brood.notes[child, 2])


@jit_no_refcount
def _run(
    subproblems: Subproblems,
    paths: Paths,
    first: int,
    reaches: FloatArray,
    fill: Fill,
    settings: FloatArray,
    one: Brood,
    genes: Genes,
    rates: Rates,
    rng: RngState,
) -> int:
    taken = 0
    for turn in range(len(reaches)):
        _vary(subproblems, paths, first + turn, one, reaches[turn], genes, rates, rng)
        fill(one.x, one.f, settings)
        if not np.isnan(one.violation[0]):
            _accept(subproblems, paths, one, rng)
            taken += 1
    return taken


class NSGA3PathOptions(NSGA3Options, PathOptions):
    mating_pool: Annotated[Whole, whole(1, 2000)] = Field(
        10, description="The fewest mates, made up from the nearest vectors. With 1, a vector's own, as printed."
    )
    mating: Literal["pool", "own"] = Field(
        "pool",
        description="Two different mates from that pool, or any two of a vector's own, as the authors' code has.",
    )


class NSGA3WithPaths(FollowsPaths[NSGA3PathOptions], NSGA3[NSGA3PathOptions]):
    """NSGA-III whose children are extrapolated from where each direction's designs have been heading."""

    options_type = NSGA3PathOptions

    @property
    def note_width(self) -> int:
        return 2

    @cached_property
    def _surroundings(self) -> tuple[IntArray, FloatArray]:
        return nearest_vectors(self.vectors, len(self.vectors)), vector_gaps(self.vectors)

    def breed(self, count: int) -> FloatArray:
        own = self.options.mating == "own"
        pools, sizes = members_near(self.niche, *self._surroundings, 1 if own else self.options.mating_pool)
        x, reach = self.population.x, self.reach(self.evaluations)
        breeding = self.breeder.genes, self.breeder.rates, rng_state_of(self.generator)
        return _breed(x, self.niche, pools, sizes, own, self.paths, reach, *breeding)[:count]

    def after_selection(self, candidates: Candidates, survivors: IntArray, notes: FloatArray) -> None:
        if len(candidates) == len(notes):  # the first population: lines 4 to 8
            self.start_paths()
            self.niche[:] = 0
            return
        parameters = np.full((len(candidates), 2), np.nan)
        parameters[-len(notes) :] = notes[:, :2]
        leading = leaders(self.niche, candidates.ranks[survivors], self.distance, len(self.vectors))
        _learn(self.paths, leading, self.population.x, parameters.take(survivors, 0))


@jit
def _breed(
    x: FloatArray,
    niche: IntArray,
    pools: IntArray,
    sizes: IntArray,
    own: bool,
    paths: Paths,
    reach: float,
    genes: Genes,
    rates: Rates,
    rng: RngState,
) -> FloatArray:
    """Algorithm 4, lines 12 to 19: a child of each member, in random order, with its F and Cr after its genes."""
    children, order = np.empty((len(x), x.shape[1] + 2)), np.arange(len(x))
    shuffle(order, len(x), rng)
    for row, member in enumerate(order):
        first, second = _mates(x, pools[niche[member], : sizes[niche[member]]], own, rng)
        point, scale, rate = reproduce(paths, niche[member], x[member], first, second, reach, rng)
        assign(children[row], child_near(point, x[member], first, genes, rates, rng)[0])
        children[row, -2], children[row, -1] = scale, rate
    return children


@jit
def _mates(x: FloatArray, pool: IntArray, own: bool, rng: RngState) -> tuple[FloatArray, FloatArray]:
    """With `own` both are often one design. The child is then only extrapolated and mutated."""
    if not own:
        shuffle(pool, 2, rng)
        return x[pool[0]], x[pool[1 % len(pool)]]
    if uniform(rng) < _GLOBAL_MATING:
        return x[randint(len(x), rng)], x[randint(len(x), rng)]
    return x[pool[randint(len(pool), rng)]], x[pool[randint(len(pool), rng)]]


@jit_no_refcount
def _learn(paths: Paths, leading: IntArray, x: FloatArray, parameters: FloatArray) -> None:
    """Algorithm 4, lines 34 to 42."""
    for vector, leader in enumerate(leading):
        if leader >= 0:
            follow(paths, vector, x[leader])
            remember(paths, vector, parameters[leader, 0], parameters[leader, 1])
