"""A bounded archive of non-dominated solutions, pruned by crowding (Nebro et al. 2008, Section III-C)."""

import numpy as np

from paretod.arrays import FloatArray, IntArray, argmin, assign, equal
from paretod.jit import jit, jit_no_refcount
from paretod.population import Population, Solution
from paretod.population.dominance import BETTER, WORSE, compare
from paretod.selection.crowding import add_gaps, crowding_distance


class CrowdingArchive:
    def __init__(self, capacity: int, members: Population) -> None:
        """`members` must fit, and not dominate one another."""
        rows = capacity + 1  # a newcomer is stored before the most crowded member leaves
        self._size = len(members)
        self._x = np.resize(members.x, (rows, members.x.shape[1]))
        self._f = np.resize(members.f, (rows, members.f.shape[1]))
        self._violation = np.resize(members.violation, rows)
        self._orders = np.tile(np.arange(rows), (members.f.shape[1], 1))  # by each objective, at the last pruning

    def add(self, solution: Solution) -> None:
        self._size = _insert(self._x, self._f, self._violation, self._orders, self._size, *solution)

    def dominates(self, solution: Solution) -> bool:
        return _dominates(self._f, self._violation, self._size, solution.f, solution.violation)

    def members(self) -> Population:
        return Population(self._x, self._f, self._violation)[np.arange(self._size)]

    def least_crowded(self, count: int) -> Population:
        members = self.members()
        return members[np.argsort(-crowding_distance(members.f), kind="stable")[:count]]


@jit_no_refcount
def _dominates(fs: FloatArray, violations: FloatArray, size: int, f: FloatArray, violation: float) -> bool:
    dominated = False
    for row in range(size):
        dominated = dominated or compare(f, violation, fs[row], violations[row]) == WORSE
    return dominated


@jit_no_refcount
def _insert(
    xs: FloatArray,
    fs: FloatArray,
    violations: FloatArray,
    orders: IntArray,
    size: int,
    x: FloatArray,
    f: FloatArray,
    violation: float,
) -> int:
    """Add a solution to the first `size` rows unless it is dominated or there already; return the new size."""
    for row in range(size - 1, -1, -1):
        relation = compare(f, violation, fs[row], violations[row])
        if relation == BETTER:
            size -= 1
            _store(xs, fs, violations, row, xs[size], fs[size], violations[size])
        elif relation == WORSE or equal(f, fs[row]):
            return size
    _store(xs, fs, violations, size, x, f, violation)
    if size + 1 < len(xs):
        return size + 1
    _store(xs, fs, violations, _most_crowded(fs, orders), xs[size], fs[size], violations[size])
    return size


@jit
def _most_crowded(fs: FloatArray, orders: IntArray) -> int:
    distance = np.zeros(len(fs))
    for objective in range(len(orders)):
        _insertion_sort(orders[objective], fs, objective)
        add_gaps(fs, objective, orders[objective], distance)
    return argmin(distance)


@jit_no_refcount
def _insertion_sort(order: IntArray, fs: FloatArray, objective: int) -> None:
    """Sort `order` again after a few rows have changed. Ties go by row, so that the old order does not matter."""
    for start in range(1, len(order)):
        row, i = order[start], start
        while i and (fs[order[i - 1], objective], order[i - 1]) > (fs[row, objective], row):
            order[i] = order[i - 1]
            i -= 1
        order[i] = row


@jit_no_refcount
def _store(
    xs: FloatArray, fs: FloatArray, violations: FloatArray, row: int, x: FloatArray, f: FloatArray, violation: float
) -> None:
    assign(xs[row], x)
    assign(fs[row], f)
    violations[row] = violation
