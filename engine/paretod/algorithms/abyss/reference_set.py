"""Scatter search's reference set: its update and subset generation methods (Nebro et al. 2008)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from paretod.arrays import FloatArray, IntArray, equal
from paretod.jit import jit_no_refcount
from paretod.population import Population, Solution
from paretod.population.dominance import BETTER, WORSE, compare
from paretod.population.scaling import normalise
from paretod.selection.spea2_fitness import distances_between, strength_fitness
from paretod.space.encoding import Encoding, squared_distance
from paretod.state import State

_DIVERSE_PAIRS_AHEAD = 2


@dataclass(eq=False)
class Tier:
    """One half of the reference set."""

    capacity: int
    members: Population
    combined: int = 0
    """The first so many members have been in a subset. Newcomers join at the end."""

    @property
    def full(self) -> bool:
        return len(self.members) >= self.capacity

    def add(self, solution: Solution) -> None:
        self.members += Population.of(solution)

    def keep(self, rows: IntArray) -> None:
        self.combined = int(rows.searchsorted(self.combined))
        self.members = self.members.take(rows)

    def new_pairs(self, *, every: bool = False) -> FloatArray:
        """Each member that has not been in a subset yet, paired with the first member, or with `every` other.

        The paper's text says all pairs, but its authors' code (jMetal) marks a member at its first use, which
        comes to the first alone. With all pairs the inner loop hardly ever runs dry, the restart never feeds the
        archive back, and the paper's tables are missed by far.
        """
        newcomers = range(max(self.combined, 1), len(self.members))
        rows = [row for new in newcomers for partner in range(new if every else 1) for row in (partner, new)]
        self.combined = len(self.members)
        return self.members.x.take(rows, 0)

    def save(self) -> State:
        return {"capacity": self.capacity, "members": self.members.save(), "combined": self.combined}

    @classmethod
    def restore(cls, state: State) -> Self:
        return cls(state["capacity"], Population(**state["members"]), state["combined"])


@dataclass(eq=False)
class ReferenceSet:
    encoding: Encoding
    best: Tier
    """RefSet1: solutions of high quality."""
    diverse: Tier
    """RefSet2: solutions far from the others."""

    def __post_init__(self) -> None:
        self._rows = np.empty(self.best.capacity, np.int64)  # for `_compare_to_members` to fill in

    @classmethod
    def build(cls, initial_set: Population, p: int, q: int, encoding: Encoding) -> Self:
        """Figure 3, lines 3 to 6: the p fittest, and then q times the one farthest from all those taken."""
        fitness = strength_fitness(initial_set, distances_between(normalise(initial_set.f)))
        best = np.argsort(fitness, kind="stable")[:p]
        distances = encoding.squared_distances(initial_set.x)
        np.fill_diagonal(distances, -1)
        gap = distances[best].min(axis=0)
        diverse = np.empty(min(q, len(initial_set) - len(best)), np.int64)
        for i in range(len(diverse)):
            diverse[i] = gap.argmax()
            gap = np.minimum(gap, distances[diverse[i]])
        return cls(encoding, Tier(p, initial_set[best]), Tier(q, initial_set[diverse]))

    def update(self, solution: Solution) -> None:
        """Figure 4. Its line 12 is the caller's, who offers every solution to the archive."""
        best = self.best.members
        kept, dominated, known = _compare_to_members(best.x, best.f, best.violation, *solution, self._rows)
        if kept < len(best):
            self.best.keep(self._rows[:kept])
        if dominated:
            self._update_diverse(solution)
        elif not self.best.full and not known:
            self.best.add(solution)

    def _update_diverse(self, solution: Solution) -> None:
        """Admit a solution that lies farther from the reference set than RefSet2's closest member does."""
        diverse = self.diverse.members
        everyone = np.concatenate((diverse.x, self.best.members.x))
        gap, closest = _least_gaps(solution.x, everyone, len(diverse), self.encoding.scales, self.encoding.kinds)
        if self.diverse.full and closest >= 0:
            self.diverse.keep((np.arange(len(diverse)) != closest).nonzero()[0])
        if gap > 0 and not self.diverse.full:
            self.diverse.add(solution)

    def new_subsets(self, *, across: bool = False, every: bool = False, running_ahead: bool = False) -> FloatArray:
        """Section III-B4: new pairs within each half, and `across` them if asked, as consecutive rows.

        With results pending, every round is bred from older knowledge than in the published order. To make up
        for that, RefSet2 then gives only the first few of its pairs, which brings the next restart forward.
        """
        allowed = None if not running_ahead else 0 if self.diverse.combined else 2 * _DIVERSE_PAIRS_AHEAD
        mixed = self._pairs_across(every) if across else self.best.members.x[:0]
        diverse = np.concatenate((mixed, self.diverse.new_pairs(every=every)))[:allowed]
        return np.concatenate((self.best.new_pairs(every=every), diverse))

    def _pairs_across(self, every: bool) -> FloatArray:
        best, diverse = self.best, self.diverse
        pairs = [
            (best.members.x[i], diverse.members.x[j])
            for i in range(len(best.members))
            for j in range(len(diverse.members))
            if (j >= diverse.combined and (every or i == 0)) or (i >= best.combined and every)
        ]
        return np.array(pairs).reshape(-1, self.encoding.width)


@jit_no_refcount
def _compare_to_members(
    xs: FloatArray,
    fs: FloatArray,
    violations: FloatArray,
    x: FloatArray,
    f: FloatArray,
    violation: float,
    rows: IntArray,
) -> tuple[int, bool, bool]:
    """List in `rows` the members that a solution does not dominate, and return their number.

    Also say whether one of them dominates it, and whether one has the same design.
    """
    kept, dominated, known = 0, False, False
    for row in range(len(xs)):
        relation = compare(f, violation, fs[row], violations[row])
        if relation != BETTER:
            rows[kept], kept = row, kept + 1
            dominated |= relation == WORSE
            known |= equal(x, xs[row])
    return kept, dominated, known


@jit_no_refcount
def _least_gaps(
    x: FloatArray, everyone: FloatArray, rivals: int, scales: FloatArray, kinds: IntArray
) -> tuple[float, int]:
    """A design's gap to everyone; and which of the first so many has the least gap, if that is less, or else -1."""
    gap = np.inf
    for other in everyone:
        gap = min(gap, squared_distance(x, other, scales, kinds, gap))
    closest, least = -1, gap
    for row in range(rivals):
        for later in range(row + 1, len(everyone)):
            distance = squared_distance(everyone[row], everyone[later], scales, kinds, least)
            if distance < least:
                closest, least = row, distance
    return gap, closest
