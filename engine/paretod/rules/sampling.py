"""Sampling designs that keep the rules, even where those are a speck of the space. Every search is bounded."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from paretod.arrays import FloatArray
from paretod.operators.breeding import Breeder
from paretod.rules import Rules
from paretod.rules.linear import Polytope
from paretod.space import Params
from paretod_common.errors import invalid

_MAX_ENUMERATED = 200_000  # a space is enumerated if its designs hold no more values than this
_POPULATION, _GENERATIONS, _ATTEMPTS = 40, 150, 4
_FULL_EFFORT_WIDTH = 500  # wider designs get fewer generations
_READS_PER_VALUE = 10  # beyond that, judging a design takes longer than making it


class FeasibleSampler:
    def __init__(self, rules: Rules, start: Sequence[Params]) -> None:
        """`start` are designs that are known to keep the rules."""
        self._rules = rules
        self._space = rules.space
        self._start = start
        self._cost = max(self._space.encoding.width, rules.size // _READS_PER_VALUE)

    @cached_property
    def enumerated(self) -> list[Params] | None:
        """Every design that keeps the rules, if the space is small."""
        if self._space.size is None or self._space.size * self._cost > _MAX_ENUMERATED:
            return None
        return [*filter(self._rules.allow, self._space.enumerate())]

    @cached_property
    def examples(self) -> Sequence[Params]:
        """At least one design that keeps the rules, or else they are refused."""
        if known := self._start or self.enumerated:
            return known
        generator, nearest = np.random.default_rng(0), list[Params]()
        for _ in range(_ATTEMPTS):
            for designs in self._generations(self._first_population(generator), generator):
                if self._rules.allow(best := min(designs, key=self._rules.excess)):
                    return [best]
                nearest = [min([*nearest, best], key=self._rules.excess)]
        broken = f"The nearest breaks {self._rules.broken_by(nearest[0])}"
        if self.enumerated is not None:
            raise invalid(f"no design keeps them all. {broken}", "rules")
        hint = "If you know one, put it in start"
        raise invalid(f"no design was found that keeps them all. {broken}. {hint}", "rules")

    def draws(self, generator: np.random.Generator) -> Iterator[Params]:
        """Designs that keep the rules, with repeats, for as long as the caller asks or the effort lasts."""
        if self.enumerated is not None:
            yield from (self.enumerated[index] for index in generator.permutation(len(self.enumerated)))
            return
        for from_examples in (False, True):
            x = self._first_population(generator)
            if from_examples:
                x[:] = self._space.encode(self.examples[int(generator.integers(len(self.examples)))])
            for designs in self._generations(x, generator):
                yield from filter(self._rules.allow, designs)

    @cached_property
    def _polytope(self) -> Polytope:
        return Polytope(self._rules.trees, self._space)

    def _first_population(self, generator: np.random.Generator) -> FloatArray:
        region = self._polytope if self._polytope.is_thin else self._space.encoding
        return region.sample(_POPULATION, generator)

    def _generations(self, x: FloatArray, generator: np.random.Generator) -> Iterator[list[Params]]:
        """The children of a genetic algorithm that minimises the excess. The younger win ties, so it wanders."""
        encoding = self._space.encoding
        breeder = Breeder.of(encoding, generator, crossover_index=2, mutation_index=5)
        parents, excess = x[:0], np.empty(0)
        for _ in range(min(_GENERATIONS, _GENERATIONS * _FULL_EFFORT_WIDTH // self._cost)):
            yield (designs := self._space.decode(x))
            excess = np.concatenate(([*map(self._rules.excess, designs)], excess))
            best = excess.argsort(kind="stable")[: _POPULATION // 2]
            parents, excess = np.concatenate((x, parents))[best], excess[best]
            a, b, c = generator.integers(len(parents), size=(3, _POPULATION // 2))
            bred = breeder.breed(parents, a)
            # Steps between two parents run along a narrow region, whichever way it lies.
            stepped = parents[a] + generator.uniform(0.3, 1, (len(a), 1)) * (parents[b] - parents[c])
            x = np.concatenate((bred, encoding.repair(stepped, bred.copy)))
