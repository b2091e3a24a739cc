"""The Nelder-Mead improvement method of AbYSS's Experiment 1 (Nebro et al. 2008, Section IV-C)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from paretod.algorithms.abyss.improvement import Improvement
from paretod.arrays import FloatArray
from paretod.population import Population, Solution
from paretod.population.dominance import BETTER, NEITHER, WORSE, compare
from paretod.population.scaling import normalise
from paretod.selection.crowding_archive import CrowdingArchive

# Where a vertex goes, in multiples of its offset from the others' centroid, after the last move's outcome.
_REFLECT, _EXPAND, _CONTRACT = -1.0, 2.0, 0.5
_NEXT_MOVE = {NEITHER: _REFLECT, BETTER: _EXPAND, WORSE: _CONTRACT}


@dataclass(slots=True)
class _Simplex:
    iterations_left: int
    latest: Solution | None = None
    vertices: Population | None = None
    """Sorted, so that the first is the one being moved."""


class SimplexSearch(Improvement[_Simplex]):
    """Nelder-Mead on the solution and members of the archive. The best vertex moves unless that makes it worse."""

    def start(self, x: FloatArray) -> None:
        self._open(x, 1, lambda: _Simplex(self._iterations))

    def unfinished(self) -> Iterator[Solution]:
        return (simplex.latest for simplex in self._chains.values() if simplex.latest)

    def _advance(
        self, key: int, first: bool, solution: Solution | None, archive: CrowdingArchive
    ) -> Solution | None:
        simplex, relation = self._chains[key], NEITHER
        if simplex.vertices is None:
            if solution is not None:
                simplex.vertices = Population.of(solution) + archive.least_crowded(self._encoding.width)
        else:
            moved = next(iter(simplex.vertices))
            relation = compare(solution.f, solution.violation, moved.f, moved.violation) if solution else WORSE
            if solution is not None and relation != WORSE:
                simplex.vertices = Population.of(solution) + simplex.vertices[1:]
        if solution is not None and relation != WORSE:
            if simplex.latest is not None:
                archive.add(simplex.latest)
            simplex.latest = solution
        if simplex.vertices is None or len(simplex.vertices) < 2 or simplex.iterations_left == 0:
            del self._chains[key]
            return simplex.latest
        simplex.iterations_left -= 1
        simplex.vertices = vertices = _sorted(simplex.vertices)
        centroid = vertices.x[1:].mean(axis=0)
        design = centroid + _NEXT_MOVE[relation] * (vertices.x[:1] - centroid)
        self._continue(key, self._encoding.repair(design, lambda: self._mutate(vertices.x[:1])))
        return None

    def _save_chain(self, chain: _Simplex) -> Any:
        latest, vertices = chain.latest, chain.vertices
        return [chain.iterations_left, latest and list(latest), vertices and vertices.save()]

    def _restore_chain(self, saved: Any) -> _Simplex:
        iterations_left, latest, vertices = saved
        return _Simplex(iterations_left, latest and Solution(*latest), vertices and Population(**vertices))


def _sorted(vertices: Population) -> Population:
    """Sorted by the plain sum of the objectives, each scaled by its range."""
    return vertices[np.lexsort((normalise(vertices.f).sum(axis=1), vertices.violation))]
